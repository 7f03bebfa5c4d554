"""The channel frequency response (CFR) on every carrier, from the preamble's pilots.

The delay profile of the pilots shows which span of delays holds the channel. A Wiener
interpolator for a channel spread evenly over that span then removes the noise outside it.
It knows where the pilots end, so it holds at the band edges, where a plain DFT rings.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wimaxbr._phy_kernels import vector_times_matrix as _product
from wimaxbr.errors import InputError
from wimaxbr.phy.delay import delay_ramp, radians_per_sample
from wimaxbr.phy.ofdm import early_margin_samples
from wimaxbr.phy.preamble import PREAMBLE_AMPLITUDE, pilot_positions, pilot_response
from wimaxbr.phy.profile import Profile

_PATH_OVER_NOISE = 8.0
_SPAN_STEP_SAMPLES = 2


class ChannelEstimate(NamedTuple):
    """`cfr` is by position. `power` is its mean square over the band, and 0 without a signal."""

    cfr: np.ndarray
    error_variance: float
    power: float


class _Interpolator(NamedTuple):
    strengths: np.ndarray
    analysis: np.ndarray
    synthesis: np.ndarray


@lru_cache(maxsize=256)
def _interpolator(profile: Profile, span_samples: int) -> _Interpolator:
    """The eigenvectors of the pilots' covariance, and their extension to every position."""
    pilots = pilot_positions(profile)
    distances = np.arange(profile.fft_size)[:, None] - pilots
    covariance = np.sinc(distances * span_samples / profile.fft_size)
    strengths, vectors = np.linalg.eigh(covariance[pilots])
    kept = strengths > 1e-7 * strengths[-1]
    strengths, vectors = strengths[kept], vectors[:, kept]
    synthesis = covariance @ vectors / strengths
    matrices = (np.ascontiguousarray(matrix, np.complex64) for matrix in (vectors, synthesis.T))
    return _Interpolator(strengths.astype(np.float32), *matrices)


@lru_cache(maxsize=512)
def _ramps(profile: Profile, centre_samples: float) -> tuple[np.ndarray, np.ndarray]:
    """What takes a delay off the pilots, and what puts it back on every position."""
    ramp = delay_ramp(radians_per_sample(profile.fft_size), centre_samples)
    return ramp[pilot_positions(profile)].conj(), ramp


@lru_cache(maxsize=16)
def _delay_transform(profile: Profile) -> np.ndarray:
    """From the pilots to each whole delay in the prefix, tapered, with a noise gain of 1."""
    teeth, dc = np.array(profile.preamble_positions), profile.fft_size // 2
    delays = np.arange(profile.prefix_samples + 1) - early_margin_samples(profile)
    taper = np.hanning(len(teeth) + 2)[1:-1]
    transform = np.exp(1j * np.outer(delays, radians_per_sample(profile.fft_size)[teeth])) * taper
    # A tooth on DC is not sent. The hole would smear the profile, so its neighbours stand in.
    transform[:, abs(teeth - dc) == 3] += transform[:, teeth == dc].sum(axis=1, keepdims=True) / 2
    return np.ascontiguousarray(transform.T[teeth != dc] / np.linalg.norm(taper), np.complex64)


class CfrEstimator:
    """Call it with the spectrum of one received preamble."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._gaps = np.add.outer([1, 2], pilot_positions(profile)).ravel()
        self._to_delays = _delay_transform(profile)

    def __call__(self, spectrum: np.ndarray) -> ChannelEstimate:
        profile, size = self._profile, self._profile.fft_size
        spectrum = np.asarray(spectrum, dtype=np.complex64)
        if spectrum.shape != (size,):
            raise InputError(f"the preamble has shape {spectrum.shape}; give {size} carriers")
        if not 0 < mean_square(spectrum) < np.inf:
            return ChannelEstimate(np.zeros(size, np.complex64), 0.0, 0.0)

        response = pilot_response(profile, spectrum)
        power = mean_square(response)
        noise = mean_square(spectrum.take(self._gaps)) / PREAMBLE_AMPLITUDE**2
        noise = max(noise, 1e-6 * power)
        centre_samples, span_samples = self._delay_span(response, noise)
        strengths, analysis, synthesis = _interpolator(profile, span_samples)
        centring, restoring = _ramps(profile, centre_samples)

        shrink = strengths / (strengths + noise / max(power - noise, 0.1 * noise))
        coefficients = shrink * _product(response * centring, analysis)
        rank, count = sum(shrink.tolist()), len(response)
        cfr = _product(coefficients, synthesis) * restoring
        return ChannelEstimate(
            cfr, noise * rank / count, mean_square(coefficients) * len(shrink) / count
        )

    def _delay_span(self, response: np.ndarray, noise: float) -> tuple[float, int]:
        sizes = np.abs(_product(response, self._to_delays))
        paths = (sizes > math.sqrt(_PATH_OVER_NOISE * noise)).nonzero()[0].tolist() or [
            int(sizes.argmax())
        ]
        centre_samples = (paths[0] + paths[-1]) / 2 - early_margin_samples(self._profile)
        return centre_samples, (
            (paths[-1] - paths[0]) // _SPAN_STEP_SAMPLES + 1
        ) * _SPAN_STEP_SAMPLES


def mean_square(values: np.ndarray) -> float:
    return float(np.vdot(values, values).real) / len(values)
