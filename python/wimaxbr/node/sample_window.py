"""The recent part of a stream of samples, read by sample time."""

from collections import deque

import numpy as np

from wimaxbr.phy.profile import Profile

_KEPT_FRAMES = 2.25
_CAPACITY_FRAMES = 10
_NO_SAMPLES = np.zeros(0, np.complex64)


class SampleWindow:
    """It reads the caller's samples where they lie, and copies only what outlasts the loan."""

    def __init__(self, profile: Profile) -> None:
        self._kept = int(_KEPT_FRAMES * profile.frame_samples)
        self._buffer = np.empty(_CAPACITY_FRAMES * profile.frame_samples, np.complex64)
        self.restart(0)

    def restart(self, first_sample: int) -> None:
        self._first_sample = self._copied_end = self.end_sample = first_sample
        self._lent, self._lent_first = _NO_SAMPLES, first_sample

    def borrow(self, samples: np.ndarray) -> None:
        """They follow on from `end_sample`, and `advance` reveals them. Call `settle` after."""
        self._lent, self._lent_first = samples, self.end_sample
        held = self._copied_end - self._first_sample
        if held + 2 * self._kept > len(self._buffer):  # Reads may copy so many, and `settle` too.
            self._buffer[: self._kept] = self._buffer[held - self._kept : held]
            self._first_sample = self._copied_end - self._kept

    def advance(self, count: int) -> None:
        self.end_sample += count

    def settle(self, oldest_sample: int | None = None) -> None:
        """Ends the loan. No later read starts before `oldest_sample`, if that is given."""
        first_sample = self.end_sample - self._kept
        if oldest_sample is not None:
            first_sample = min(max(first_sample, oldest_sample), self.end_sample)
        if first_sample > self._copied_end:
            self._first_sample = self._copied_end = first_sample
        self._copy_until(self.end_sample)
        self._lent, self._lent_first = _NO_SAMPLES, self.end_sample

    def _copy_until(self, end_sample: int) -> None:
        held = self._copied_end - self._first_sample
        samples = self._lent[self._copied_end - self._lent_first : end_sample - self._lent_first]
        self._buffer[held : held + len(samples)] = samples
        self._copied_end += len(samples)

    def read(self, start_sample: int, count: int) -> np.ndarray | None:
        """A view that holds until the next `advance`, or None if a part is missing or too old."""
        end_sample = start_sample + count
        if start_sample < self.end_sample - self._kept or end_sample > self.end_sample:
            return None
        if start_sample >= self._lent_first:
            return self._lent[start_sample - self._lent_first : end_sample - self._lent_first]
        return self._read_from_earlier(start_sample, end_sample)

    def _read_from_earlier(self, start_sample: int, end_sample: int) -> np.ndarray | None:
        if end_sample > self._copied_end:
            self._copy_until(self.end_sample)
        first = start_sample - self._first_sample
        return self._buffer[first : end_sample - self._first_sample] if first >= 0 else None


class ChunkWindow(SampleWindow):
    """For samples that nobody will change. It copies only a read that spans several loans."""

    def restart(self, first_sample: int) -> None:
        super().restart(first_sample)
        self._earlier: deque[np.ndarray] = deque()  # From `_first_sample` on.

    def borrow(self, samples: np.ndarray) -> None:
        self._lent, self._lent_first = samples, self.end_sample

    def settle(self, oldest_sample: int | None = None) -> None:
        earlier = self._earlier
        if self.end_sample > self._lent_first:
            earlier.append(self._lent[: self.end_sample - self._lent_first])
        while earlier and self._first_sample + len(earlier[0]) <= self.end_sample - self._kept:
            self._first_sample += len(earlier.popleft())
        self._lent, self._lent_first = _NO_SAMPLES, self.end_sample

    def _read_from_earlier(self, start_sample: int, end_sample: int) -> np.ndarray | None:
        if start_sample < self._first_sample:
            return None
        pieces, first = [], self._first_sample
        for chunk in (*self._earlier, self._lent):
            if first < end_sample and start_sample < first + len(chunk):
                pieces.append(chunk[max(start_sample - first, 0) : end_sample - first])
            first += len(chunk)
        return pieces[0] if len(pieces) == 1 else np.concatenate([_NO_SAMPLES, *pieces])
