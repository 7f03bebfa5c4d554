"""Turns a live node's reports into events, and keeps its totals."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from wimaxbr.mac.control import FRAME_NUMBERS
from wimaxbr.node.base_station.mac import BaseStationReport
from wimaxbr.node.judgement.evidence import OVERLOAD
from wimaxbr.node.subscriber.mac import SubscriberReport

_LOST_AFTER_FRAMES = 100  # Longer than a fade at walking speed.
_STATES = ("searching", "ranging", "holdover", "ranged")


class _Reporter:
    """`emit` and `fault` each take a name and keyword fields."""

    def __init__(self, emit: Callable[..., None], fault: Callable[..., None], *totals: str) -> None:
        self._emit, self._fault = emit, fault
        self.totals = Counter(dict.fromkeys(("frames", "dropped_frames", *totals), 0))
        self._frame: int | None = None

    def _count_frame(self, frame: int | None) -> None:
        if frame is not None and self._frame is not None and frame > self._frame + 1:
            self.totals["dropped_frames"] += frame - self._frame - 1
            self._emit("dropped", first_frame=self._frame + 1, last_frame=frame - 1)
        self._frame = frame
        self.totals["frames"] += 1


class BaseStationReporter(_Reporter):
    def __init__(self, emit: Callable[..., None], fault: Callable[..., None]) -> None:
        super().__init__(
            emit,
            fault,
            "codes",
            "grants",
            "ranging_codes",
            "expired_answers",
            "invalid_frames",
            "hurried_frames",
        )
        self._stations = 0
        self._causes: dict[int, str] = {}

    def note_invalid(self, frame: int, cause: str) -> None:
        """The detector's thread calls it, ahead of that frame's report."""
        self._causes[frame] = cause

    def add(self, report: BaseStationReport) -> None:
        self._count_frame(report.frame)
        cause = self._causes.pop(report.frame, None)
        self._emit(
            "frame", frame=report.frame, codes=list(report.codes), valid=not cause, cause=cause
        )
        if cause == OVERLOAD:
            self.totals["hurried_frames"] += 1
        elif cause:
            self.totals["invalid_frames"] += 1
            if self.totals["invalid_frames"] == 1:
                message = f"frame {report.frame} is not valid ({cause}); see docs/damage.md"
                self._emit("warning", warning="invalid_frame", message=message)
        for request in report.requests:
            self._emit("grant", frame=report.frame, cid=request.cid, bytes=request.byte_count)
        if report.stations < self._stations:
            self._fault("peer_lost", frame=report.frame, stations=report.stations)
        self._stations = report.stations
        totals = self.totals
        totals["codes"] += len(report.codes)
        totals["grants"] += len(report.requests)
        totals["ranging_codes"] += report.ranging_codes
        totals["expired_answers"] = report.expired_answers

    def status(self) -> dict[str, Any]:
        return {**self.totals, "frame": self._frame, "stations": self._stations}


class SubscriberReporter(_Reporter):
    """For one station or many. Frames have the base station's numbers, as far as it sends them."""

    def __init__(self, emit: Callable[..., None], fault: Callable[..., None]) -> None:
        names = "codes", "granted", "failed", "deferred", "power_limited", "bad_control_bursts"
        super().__init__(emit, fault, *names)
        self._last: dict[int, SubscriberReport] = {}
        self._unheard_frames = 0

    def add(self, reports: Mapping[int, SubscriberReport]) -> None:
        """The reports of one frame, by station."""
        codes: dict[int, list[int]] = {}
        for station, report in reports.items():
            last = self._last.get(station)
            if last is None or (last.state, last.cid) != (report.state, report.cid):
                self._emit("state", station=station, state=report.state, cid=report.cid)
            self._last = {**self._last, station: report}  # `status` reads it from another thread.
            if report.code is not None and report.frame is not None:
                codes.setdefault(report.frame % FRAME_NUMBERS, []).append(report.code)
            self._count(station, report)
        for frame, sent in codes.items():
            self._emit("sent", frame=frame, codes=sorted(sent))
        if 0 in reports:
            self._follow_cell(reports[0])

    def _count(self, station: int, report: SubscriberReport) -> None:
        totals = self.totals
        totals["codes"] += report.code is not None
        totals["deferred"] += report.deferred
        totals["power_limited"] += report.power_limited
        totals["bad_control_bursts"] += report.dropped_burst
        for outcome in report.outcomes:
            totals["granted" if outcome.status == "granted" else "failed"] += 1
            self._emit("outcome", station=station, **outcome._asdict())

    def _follow_cell(self, report: SubscriberReport) -> None:
        in_cell = report.cid is not None and report.frame is not None
        self._count_frame((report.frame or 0) % FRAME_NUMBERS if in_cell else None)
        unheard = all(last.state == "holdover" for last in self._last.values())
        self._unheard_frames = self._unheard_frames + 1 if unheard else 0
        if self._unheard_frames == _LOST_AFTER_FRAMES:
            self._fault("peer_lost", frame=self._frame)

    def status(self) -> dict[str, Any]:
        reports = list(self._last.values())
        first = self._last.get(0)
        return {
            **self.totals,
            "frame": self._frame,
            "state": min(
                (report.state for report in reports), key=_STATES.index, default=_STATES[0]
            ),
            "ranged": sum(report.cid is not None for report in reports),
            "late_allocations": sum(report.late_allocations for report in reports),
            "advance_samples": round(first.advance_samples, 2) if first else 0.0,
            "power_db": round(first.power_db, 1) if first else 0.0,
        }
