"""The channel frequency response (CFR) on every carrier, from the preamble's pilots.

The delay profile of the pilots shows which span of delays holds the channel. A Wiener
interpolator for a channel spread evenly over that span then removes the noise outside it.
It knows where the pilots end, so it holds at the band edges, where a plain DFT rings.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft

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
    return _Interpolator(strengths, vectors.T.astype(np.complex64), synthesis.astype(np.complex64))


class CfrEstimator:
    """Call it with the spectrum of one received preamble."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._pilots = pilot_positions(profile)
        self._gaps = np.concatenate([self._pilots + 1, self._pilots + 2])
        self._frequencies = radians_per_sample(profile.fft_size)
        teeth = profile.preamble_positions
        taper = np.zeros(profile.fft_size, np.float32)
        taper[teeth] = np.hanning(len(teeth) + 2)[1:-1]
        self._taper = taper / np.linalg.norm(taper)
        self._delays = np.arange(profile.prefix_samples + 1) - early_margin_samples(profile)

    def __call__(self, spectrum: np.ndarray) -> ChannelEstimate:
        size = self._profile.fft_size
        spectrum = np.asarray(spectrum, dtype=np.complex64)
        if spectrum.shape != (size,):
            raise InputError(f"the preamble has shape {spectrum.shape}; give {size} carriers")
        if not 0 < np.vdot(spectrum, spectrum).real < np.inf:
            return ChannelEstimate(np.zeros(size, np.complex64), 0.0, 0.0)

        response = pilot_response(self._profile, spectrum)
        power = _mean_square(response)
        noise = max(_mean_square(spectrum[self._gaps]) / PREAMBLE_AMPLITUDE**2, 1e-6 * power)
        signal = max(power - noise, 0.1 * noise)
        centre_samples, span_samples = self._delay_span(response, noise)
        strengths, analysis, synthesis = _interpolator(self._profile, span_samples)

        ramp = delay_ramp(self._frequencies, centre_samples)
        shrink = (strengths / (strengths + noise / signal)).astype(np.float32)
        coefficients = shrink * (analysis @ (response * ramp[self._pilots].conj()))
        cfr = (synthesis @ coefficients) * ramp
        error_variance = noise * float(shrink.sum()) / len(response)
        return ChannelEstimate(cfr, error_variance, _mean_square(cfr[self._pilots]))

    def _delay_span(self, response: np.ndarray, noise: float) -> tuple[float, int]:
        comb = np.zeros(self._profile.fft_size, np.complex64)
        comb[self._pilots] = response
        dc = len(comb) // 2  # If a pilot is missing there, the hole would smear the delay profile.
        comb[dc] = (comb[dc - 3] + comb[dc + 3]) / 2
        comb *= self._taper
        power = np.abs(scipy.fft.ifft(comb, norm="forward", overwrite_x=True)[self._delays]) ** 2
        paths = self._delays[power >= min(_PATH_OVER_NOISE * noise, power.max())]
        first, last = int(paths[0]), int(paths[-1])
        return (first + last) / 2, ((last - first) // _SPAN_STEP_SAMPLES + 1) * _SPAN_STEP_SAMPLES


def _mean_square(values: np.ndarray) -> float:
    return float(np.vdot(values, values).real) / len(values)
