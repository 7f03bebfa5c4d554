"""A receiver's DC offset, which a carrier correction would move onto a carrier."""

import math
from dataclasses import dataclass

import numpy as np

from wimaxbr.phy.ofdm import SampleReader

_MEMORY_SAMPLES = 100_000
_LEARN_EVERY = 8


@dataclass(slots=True)
class DcFreeReader:
    """A `SampleReader` that takes `offset` off what `raw` gives."""

    raw: SampleReader
    offset: complex

    def __call__(self, start_sample: int, count: int) -> np.ndarray | None:
        samples = self.raw(start_sample, count)
        return None if samples is None else samples - np.complex64(self.offset)


class DcRemover:
    def __init__(self) -> None:
        self._offset = 0j
        self._weight_samples = self._windows = 0

    def around(self, read: SampleReader) -> DcFreeReader:
        return DcFreeReader(read, self._offset)

    def learn(self, read: SampleReader, start_sample: int, count: int) -> None:
        """From many symbols, as the mean of one is mostly signal. Once settled, it reads seldom."""
        self._windows += 1
        if self._weight_samples >= _MEMORY_SAMPLES and self._windows % _LEARN_EVERY:
            return
        if (samples := read(start_sample, count)) is None:
            return
        with np.errstate(invalid="ignore", over="ignore"):
            mean = complex(samples.sum()) / count
        if math.isfinite(abs(mean)):
            self._weight_samples = min(self._weight_samples, _MEMORY_SAMPLES) + count
            self._offset += (mean - self._offset) * count / self._weight_samples
