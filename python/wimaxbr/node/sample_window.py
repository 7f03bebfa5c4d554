"""The recent part of a stream of samples, read by sample time."""

import numpy as np

from wimaxbr.phy.profile import Profile

_KEPT_FRAMES = 2.25
_CAPACITY_FRAMES = 10


class SampleWindow:
    def __init__(self, profile: Profile) -> None:
        self._kept = int(_KEPT_FRAMES * profile.frame_samples)
        self._buffer = np.empty(_CAPACITY_FRAMES * profile.frame_samples, np.complex64)
        self.restart(0)

    def restart(self, first_sample: int) -> None:
        self._first_sample = self.end_sample = first_sample

    def append(self, samples: np.ndarray) -> int:
        """Takes as many of the samples as fit in one go, and counts them."""
        held = self.end_sample - self._first_sample
        if held == len(self._buffer):
            self._buffer[: self._kept] = self._buffer[-self._kept :]
            self._first_sample, held = self.end_sample - self._kept, self._kept
        count = min(len(samples), len(self._buffer) - held)
        self._buffer[held : held + count] = samples[:count]
        self.end_sample += count
        return count

    def read(self, start_sample: int, count: int) -> np.ndarray | None:
        """A view that holds until the next `append`, or None if a part is missing."""
        if start_sample < self._first_sample or start_sample + count > self.end_sample:
            return None
        first = start_sample - self._first_sample
        return self._buffer[first : first + count]
