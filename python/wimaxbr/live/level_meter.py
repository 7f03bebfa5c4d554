"""Measures a receiver's level, to tell a user of clipping or of a dead input."""

import math
import threading
from collections import deque

import numpy as np

from wimaxbr._phy_kernels import mean_square, peaks

_CLIP_LEVEL = 0.98  # Chosen: a radio's filters leave a clipped sample a little short of 1.
_SILENCE_DBFS = -120.0  # Stands for zero, which JSON could not hold in dB.
_REMEMBERED_BURSTS = 64  # More than a node can have waiting in its radio.


def _dbfs(power: float) -> float:
    return round(10 * math.log10(power), 1) if 0 < power < math.inf else _SILENCE_DBFS


class LevelMeter:
    """The level of what a radio hears while it is not sending, when it would hear itself."""

    def __init__(self) -> None:
        self._sending: deque[range] = deque(maxlen=_REMEMBERED_BURSTS)
        self._lock = threading.Lock()
        self._count, self._clipped, self._energy, self._peak = 0, 0, 0.0, 0.0

    def ignore(self, span: range) -> None:
        with self._lock:
            self._sending.append(span)

    def add(self, start_sample: int, samples: np.ndarray) -> None:
        with self._lock:
            while self._sending and self._sending[0].stop <= start_sample:
                self._sending.popleft()
            first = 0
            for span in self._sending:
                if span.start >= start_sample + len(samples):
                    break
                self._measure(samples[first : max(span.start - start_sample, 0)])
                first = max(span.stop - start_sample, first)
            self._measure(samples[first:])

    def restart(self) -> None:
        with self._lock:
            self._sending.clear()

    def _measure(self, samples: np.ndarray) -> None:
        if len(samples):
            peak = peaks(samples)[0]
            if peak >= _CLIP_LEVEL:
                rails = samples.view(np.float32)
                self._clipped += int(np.count_nonzero(np.abs(rails) >= _CLIP_LEVEL))
            self._count += len(samples)
            self._energy += mean_square(samples) * len(samples)
            self._peak = max(self._peak, peak)

    def take(self) -> dict[str, float]:
        """The levels since the last call."""
        with self._lock:
            count = max(self._count, 1)
            levels = {
                "rms_dbfs": _dbfs(self._energy / count),
                "peak_dbfs": _dbfs(self._peak**2),
                "clipped_share": self._clipped / (2 * count),
            }
            self._count, self._clipped, self._energy, self._peak = 0, 0, 0.0, 0.0
        return levels
