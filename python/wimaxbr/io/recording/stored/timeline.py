"""Where stored samples lie in time, when some between them were lost."""

import bisect
from array import array
from typing import NamedTuple

from wimaxbr.errors import InputError
from wimaxbr.phy.profile import FRAMES_PER_SECOND

_SHORTEST_TIMED_GAP_S = 1e-3  # A host's clock is no better than this.
_LAST_POSITION = 2**62


class Capture(NamedTuple):
    """A run of samples with no gap. `file_sample` counts stored samples, from the first.

    A gap before it shows in the radio's count `global_index`, in `elapsed_s` since the start of the
    previous capture by the radio's clock, or in `time_s` by the host's.
    """

    file_sample: int = 0
    header_bytes: int = 0
    global_index: int | None = None
    time_s: float | None = None
    time_resolution_s: float = 0.0
    frequency_hz: float | None = None
    elapsed_s: float | None = None


class Timeline:
    """A position counts samples at the file's rate from the first, lost ones included."""

    def __init__(self, first: Capture, rate_hz: float, first_global_index: int) -> None:
        self._rate_hz, self._last = rate_hz, first
        self._anchor_index = first_global_index  # The global index of position 0.
        self._file_samples, self._positions = array("q", [0]), array("q", [0])

    @property
    def has_gaps(self) -> bool:
        return len(self._positions) > 1

    def add(self, capture: Capture) -> None:
        """Takes the captures in order. One that it has had before changes nothing."""
        if capture.file_sample <= self._last.file_sample:
            return
        position = self.position(capture.file_sample)
        lost = self._lost_samples(capture, position)
        if not abs(position + lost) < _LAST_POSITION:
            raise InputError("the captures span over 2^62 samples; check their indices and times")
        lost = round(lost)
        if lost < 0:  # The radio's count restarted. Go forward, by whole frames.
            frame_samples = round(self._rate_hz / FRAMES_PER_SECOND)
            lost = lost % frame_samples + frame_samples
        if capture.global_index is not None:
            self._anchor_index = capture.global_index - position - lost
        if lost:
            self._file_samples.append(capture.file_sample)
            self._positions.append(position + lost)
        self._last = capture

    def _lost_samples(self, capture: Capture, position: int) -> float:
        before = self._last
        stored = capture.file_sample - before.file_sample
        if capture.global_index is not None:
            return capture.global_index - self._anchor_index - position
        if capture.elapsed_s is not None:
            return capture.elapsed_s * self._rate_hz - stored
        if capture.time_s is not None and before.time_s is not None:
            lost_s = capture.time_s - before.time_s - stored / self._rate_hz
            doubt_s = capture.time_resolution_s + before.time_resolution_s
            if lost_s > max(doubt_s, _SHORTEST_TIMED_GAP_S):
                return lost_s * self._rate_hz
        return 0

    def position(self, file_sample: int) -> int:
        run = bisect.bisect_right(self._file_samples, file_sample) - 1
        return self._positions[run] + file_sample - self._file_samples[run]

    def file_sample(self, position: int) -> int:
        """For a position within a gap, the first sample after the gap."""
        run = bisect.bisect_right(self._positions, position) - 1
        ends = self._file_samples[run + 1 : run + 2]
        return min([self._file_samples[run] + position - self._positions[run], *ends])
