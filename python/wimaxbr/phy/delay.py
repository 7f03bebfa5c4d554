"""Delays as phase slopes across carriers."""

import cmath
import math
from functools import lru_cache

import numpy as np

from wimaxbr._phy_kernels import inner_product
from wimaxbr.phy.subcarriers import read_only

# Carriers this far apart tell delays apart over twice the cyclic prefix.
NEIGHBOUR_CARRIERS = 4


@lru_cache(maxsize=4)
def radians_per_sample(fft_size: int) -> np.ndarray:
    """The angular frequency of every position."""
    return read_only(2 * np.pi * (np.arange(fft_size) - fft_size // 2) / fft_size)


def phasors(angles_rad: np.ndarray) -> np.ndarray:
    """exp(j angle) in single precision, several times faster than `np.exp`."""
    angles = np.asarray(angles_rad, dtype=np.float32)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


def delay_ramp(frequencies: np.ndarray, delay_samples: float) -> np.ndarray:
    """What a delay multiplies carriers by, for `frequencies` in radians per sample."""
    return phasors(frequencies * -delay_samples)


def refine_delay(
    response: np.ndarray, frequencies: np.ndarray, delay_samples: float, steps: int = 2
) -> float:
    """Climbs to the nearest peak of the delay profile of `response`, by Newton's method."""
    for _ in range(steps):
        aligned = response * delay_ramp(frequencies, -delay_samples)
        weighted = aligned * frequencies
        peak, first, second = aligned.sum(), weighted.sum(), weighted @ frequencies
        curvature = (peak.conjugate() * second).real - abs(first) ** 2
        if not curvature > 0:
            break
        delay_samples -= min(max((peak.conjugate() * first).imag / curvature, -0.4), 0.4)
    return float(delay_samples)


def neighbour_correlation(cfr: np.ndarray) -> complex:
    """Of a channel on successive carriers. It can be averaged over time."""
    return inner_product(cfr[NEIGHBOUR_CARRIERS:], cfr[:-NEIGHBOUR_CARRIERS])


def mean_delay_samples(correlation: complex, fft_size: int) -> float:
    """The centroid of the power delay profile that has this `neighbour_correlation`."""
    return cmath.phase(correlation) * fft_size / (math.tau * NEIGHBOUR_CARRIERS)
