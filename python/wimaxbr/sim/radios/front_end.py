"""What a radio's analogue side and converters do to samples."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.special

from wimaxbr import _sim_kernels  # type: ignore[attr-defined]
from wimaxbr.phy.delay import phasors

CONVERTER_LEVELS = 2**11
PHASE_NOISE_RMS_RAD = math.radians(1.0)
PHASE_NOISE_CORNER_HZ = 10e3
_TRACE_SAMPLES = 2**18
_NO_PHASE_NOISE = np.ones(_sim_kernels.BLOCK_SAMPLES, np.complex64)


@lru_cache(maxsize=1)
def _normal_quantiles() -> np.ndarray:
    return scipy.special.ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)


def phase_noise_trace(rng: np.random.Generator, sample_rate_hz: int) -> np.ndarray:
    """A periodic trace with a synthesiser's spectrum: flat to the corner, then falling."""
    frequencies_hz = np.fft.rfftfreq(_TRACE_SAMPLES, 1 / sample_rate_hz)
    white = np.fft.rfft(rng.standard_normal(_TRACE_SAMPLES))
    phase = np.fft.irfft(white / (1 + 1j * frequencies_hz / PHASE_NOISE_CORNER_HZ))
    return phasors(phase * PHASE_NOISE_RMS_RAD / phase.std())


@dataclass
class FrontEnd:
    """One direction of one radio. Its noise is a function of the sample's index.

    `key` moves the index, so that no two front ends share noise or phase noise.
    """

    key: int
    phase_noise: np.ndarray | None = None
    noise_rms: float = 0.0
    dc_offset: complex = 0j
    levels: int = 0

    def _arguments(self, first_sample: int) -> tuple:
        trace = _NO_PHASE_NOISE if self.phase_noise is None else self.phase_noise
        noise_per_rail = self.noise_rms / math.sqrt(2)
        index = self.key + first_sample
        return index, trace, _normal_quantiles(), noise_per_rail, self.dc_offset, self.levels

    def impair(self, samples: np.ndarray, first_sample: int) -> int:
        """Changes complex64 `samples` in place, and counts the rails that clipped."""
        return _sim_kernels.impair(samples, *self._arguments(first_sample))

    def impair_reference(self, samples: np.ndarray, first_sample: int) -> np.ndarray:
        """What the kernel computes."""
        first, trace, normal, noise_per_rail, dc_offset, levels = self._arguments(first_sample)
        index = np.uint64(first) + np.arange(len(samples), dtype=np.uint64)
        bits = index // np.uint64(2) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
        draws = bits.astype("<u8").view("<u2").reshape(-1, 2, 2)
        noise = normal[draws[np.arange(len(samples)), index % np.uint64(2)]] @ [1, 1j]
        result = samples * trace[index % np.uint64(len(trace))] + dc_offset + noise_per_rail * noise
        if levels:
            steps = np.clip(np.rint(result.view(float) * levels), -levels, levels - 1)
            result = (steps / levels).view(complex)
        return result
