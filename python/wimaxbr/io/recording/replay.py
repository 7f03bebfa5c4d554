"""Feeds a recording to a receiver, and explains when the frames are wrong or missing."""

from collections.abc import Callable, Iterator

import numpy as np

from wimaxbr.errors import InputError
from wimaxbr.io.recording.diagnosis import find_mistake, preamble_contradicts_timing
from wimaxbr.io.recording.reader import Recording
from wimaxbr.phy.profile import FRAMES_PER_SECOND

_FRAME_MS = 1000 // FRAMES_PER_SECOND
_CHECKED_FRAMES = 5
_PATIENCE_FRAMES = FRAMES_PER_SECOND


class Replay:
    """Checks the start of `recording` at once. `frame_start` is the timing that can be trusted."""

    def __init__(self, recording: Recording, warn: Callable[[str], None]) -> None:
        self._recording, self._warn = recording, warn
        self._frame_samples = recording.profile.frame_samples
        self._pass_on_warnings()
        self._rest = recording.chunks()
        self._read_ahead = []
        self._sample_count = self._end_sample = 0
        self._last_frame_start: int | None = None
        for chunk in self._rest:
            self._read_ahead.append(chunk)
            self._count(*chunk)
            if self._sample_count >= _CHECKED_FRAMES * self._frame_samples:
                break
        if mistake := find_mistake(recording, thorough=False):
            raise InputError(mistake)
        self.frame_start = recording.frame_start
        if preamble_contradicts_timing(recording):
            problem = "the preamble's timing or carrier disagrees with"
            if recording.options.frame_start is None:
                warn(f"{problem} the metadata; following the preamble")
                self.frame_start = None
            else:
                warn(f"{problem} --frame-start; leave it out to follow the preamble")

    def _count(self, start_sample: int, samples: np.ndarray) -> None:
        self._sample_count += len(samples)
        self._end_sample = start_sample + len(samples)

    def chunks(self) -> Iterator[tuple[int, np.ndarray]]:
        """The recording's chunks. A mistake is reported early, as a pipe may never end."""
        yield from self._read_ahead
        patient = True
        for chunk in self._rest:
            self._count(*chunk)
            yield chunk
            if patient and self._sample_count > _PATIENCE_FRAMES * self._frame_samples:
                patient = False
                if self._last_frame_start is None:
                    self._raise_any_mistake()
                    self._warn("no frame in the first second; still searching")

    def note_frame(self, start_sample: int) -> None:
        self._last_frame_start = start_sample

    def finish(self) -> None:
        """Warns of a truncated file, and raises `InputError` if there was no frame."""
        self._pass_on_warnings()
        truncated = self._recording.dataset.is_truncated
        if self._last_frame_start is None:
            self._raise_any_mistake()
            raise InputError(f"no frame found: {self._likely_cause()}")
        left_samples = self._end_sample - self._last_frame_start - self._frame_samples
        if left_samples >= self._frame_samples:
            frames = left_samples // self._frame_samples
            self._warn(f"no frame found in the last {frames * _FRAME_MS} ms")
        elif left_samples > self._recording.profile.symbol_samples and not truncated:
            self._warn("the recording is truncated in mid-frame; using its whole frames")

    def _pass_on_warnings(self) -> None:
        while self._recording.warnings:
            self._warn(self._recording.warnings.pop(0))

    def _raise_any_mistake(self) -> None:
        if mistake := find_mistake(self._recording, thorough=True):
            raise InputError(f"no frame found: {mistake}")

    def _likely_cause(self) -> str:
        if not self._sample_count:
            return "the recording is empty; check how it was made"
        if self._sample_count < 2 * self._frame_samples:
            length_ms = self._sample_count / self._frame_samples * _FRAME_MS
            return (
                f"the recording lasts {length_ms:.3g} ms, and it takes {2 * _FRAME_MS} ms to be "
                "sure of a whole frame; record for longer, or check --rate and --format"
            )
        if self.frame_start is not None:
            return "gaps cut every frame; record with fewer overflows"
        return (
            f"there is no preamble of this {self._recording.profile.bandwidth_mhz} MHz profile "
            f"with a whole frame after it, at {self._recording.rate_hz / 1e6:g} MS/s; check "
            "--rate, --format and --profile, or give --frame-start if the downlink is missing"
        )
