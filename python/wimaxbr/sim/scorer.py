"""Compares what the base station detected with what the stations sent."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from wimaxbr.phy.profile import FRAMES_PER_SECOND
from wimaxbr.sim.truth import FrameTruth

_TOTALS = (
    "sent",
    "missed",
    "false",
    "deferred",
    "collisions",
    "power_limited",
    "dropped_bursts",
    "requests",
    "granted",
    "failed",
)
_RUNNING_DECAY = 0.9
_STALE_FRAMES = 20
_PERCENTILES = {"p50": 50, "p95": 95, "p99": 99, "max": 100}


class Scorer:
    """Give it each frame's truth, from one source or several, before that frame's detection."""

    def __init__(self) -> None:
        self.frames = self.stations = self.ranged = 0
        self._truths: dict[int, list[FrameTruth]] = {}
        self._totals: Counter[str] = Counter()
        self._delays_frames: Counter[int] = Counter()
        self._running, self._idle_frames = np.zeros(6), np.zeros(3, int)

    def add_truth(self, truth: FrameTruth) -> None:
        self._truths.setdefault(truth.frame, []).append(truth)

    def score(self, frame: int, detected: Iterable[int]) -> dict[str, Any] | None:
        """The record of this frame, or None if it is not scored."""
        truths = self._truths.get(frame, [])
        self._truths = {key: value for key, value in self._truths.items() if key > frame}
        self.stations = sum(truth.stations for truth in truths)
        self.ranged = sum(truth.ranged for truth in truths)
        if not truths or not all(truth.scored for truth in truths):
            return None

        senders = Counter(code for truth in truths for code in truth.codes)
        codes = set(map(int, detected))
        missed, false = senders.keys() - codes, codes - senders.keys()
        self._totals.update(
            sent=len(senders),
            missed=len(missed),
            false=len(false),
            collisions=sum(count for count in senders.values() if count > 1),
        )
        delays = [delay for truth in truths for delay in self._add_requests(truth)]
        latest = len(missed), len(senders), len(false), 1, sum(delays), len(delays)
        self._running = _RUNNING_DECAY * self._running + latest
        self._idle_frames = np.where(latest[1::2], 0, self._idle_frames + 1)
        self.frames += 1
        return {
            "type": "frame",
            "frame": self.frames - 1,
            "codes": sorted(codes),
            "sent_codes": sorted(senders),
            "missed_codes": sorted(missed),
            "false_codes": sorted(false),
        }

    def _add_requests(self, truth: FrameTruth) -> list[int]:
        """Returns the delays, in frames, of the requests that were granted."""
        delays = [outcome.delay_frames for outcome in truth.outcomes if outcome.status == "granted"]
        self._delays_frames.update(delays)
        self._totals.update(
            deferred=truth.deferred,
            power_limited=truth.power_limited,
            dropped_bursts=truth.dropped_bursts,
            requests=truth.offered,
            granted=len(delays),
            failed=len(truth.outcomes) - len(delays),
        )
        return delays

    def running_figures(self) -> np.ndarray:
        """Over the last ten frames or so: percent missed, false codes a frame, and delay in ms.

        A figure is 0 once nothing has been sent, or granted, for 20 frames.
        """
        ratios = self._running[::2] / np.maximum(self._running[1::2], 1e-9)
        return (self._idle_frames < _STALE_FRAMES) * ratios * (100, 1, 1000 / FRAMES_PER_SECOND)

    @property
    def pending(self) -> int:
        return self._totals["requests"] - self._totals["granted"] - self._totals["failed"]

    def summary(self) -> dict[str, Any]:
        totals = {name: self._totals[name] for name in _TOTALS}
        ended = totals["granted"] + totals["failed"]
        return {
            "type": "summary",
            "frames": self.frames,
            "stations": self.stations,
            "ranged": self.ranged,
            **totals,
            "pending": self.pending,
            "success_rate": totals["granted"] / ended if ended else None,
            "delay_ms": delay_percentiles_ms(self._delays_frames),
        }


def delay_percentiles_ms(counts_by_frames: Counter[int]) -> dict[str, float | None]:
    if not counts_by_frames:
        return dict.fromkeys(_PERCENTILES)
    delays, counts = zip(*sorted(counts_by_frames.items()), strict=True)
    percents = 100 * np.cumsum(counts)
    return {
        name: 1000 * delays[np.searchsorted(percents, percent * sum(counts))] / FRAMES_PER_SECOND
        for name, percent in _PERCENTILES.items()
    }
