"""What simulated stations did in one frame. It goes to the scorer, and never to a receiver."""

from collections.abc import Sequence
from typing import NamedTuple

from wimaxbr.mac import Outcome
from wimaxbr.node import SubscriberReport


class FrameTruth(NamedTuple):
    """`codes` has one entry for each station that sent. `scored` is False while a crowd ranges."""

    frame: int
    scored: bool
    stations: int
    ranged: int
    offered: int
    codes: tuple[int, ...]
    deferred: int
    power_limited: int
    dropped_bursts: int
    outcomes: tuple[Outcome, ...]

    @classmethod
    def of(
        cls, frame: int, scored: bool, offered: int, reports: Sequence[SubscriberReport]
    ) -> "FrameTruth":
        return cls(
            frame=frame,
            scored=scored,
            stations=len(reports),
            ranged=sum(report.cid is not None for report in reports),
            offered=offered,
            codes=tuple(report.code for report in reports if report.code is not None),
            deferred=sum(report.deferred for report in reports),
            power_limited=sum(report.power_limited for report in reports),
            dropped_bursts=sum(report.dropped_burst for report in reports),
            outcomes=tuple(outcome for report in reports for outcome in report.outcomes),
        )
