"""The channel frequency response (CFR) on every carrier, from the preamble's pilots.

The preamble sends on every third carrier. Dividing by what it sent gives the least-squares estimate

    z = h[pilots] + CN(0, sigma^2),

and the empty carriers between the pilots give sigma^2. The power delay profile of z shows which
span of T samples holds the channel's paths. The estimate is the linear minimum mean square error
(Wiener) one for a channel of power P that is spread evenly over that span:

    h = R[:, pilots] (R[pilots, pilots] + sigma^2 / P I)^-1 z,    R[k, l] = sinc((k - l) T / N),

with the span's centre taken off z first, and put back on h. That removes the noise outside the
span. It knows where the pilots end, so it holds at the band's edges, where a plain DFT rings.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wimaxbr._phy_kernels import mean_square
from wimaxbr._phy_kernels import vector_times_matrix as _product
from wimaxbr.errors import InputError
from wimaxbr.phy.delay import delay_ramp, radians_per_sample
from wimaxbr.phy.ofdm import early_margin_samples
from wimaxbr.phy.preamble import PREAMBLE_AMPLITUDE, pilot_positions, pilot_response
from wimaxbr.phy.profile import Profile

# Noise alone passes this at one of the prefix's 65 delays in 2% of preambles.
_PATH_OVER_NOISE = 8.0
# Spans are rounded up to this, so that few interpolators serve them all.
_SPAN_STEP_SAMPLES = 2
# Chosen: a path 15 dB under the strongest counts as the first. The taper's sidelobes are 31 under.
_FIRST_PATH_SHARE = 0.03
# Floors: single precision's rounding as a share of the power, and the signal's share of the noise.
_LEAST_NOISE_SHARE, _LEAST_SIGNAL_SHARE = 1e-6, 0.1


class ChannelEstimate(NamedTuple):
    """`cfr` is by position. `power` is its mean square over the band, and 0 without a signal."""

    cfr: np.ndarray
    error_variance: float
    power: float


class _Interpolator(NamedTuple):
    eigenvalues: np.ndarray  # (rank,) of R[pilots, pilots]
    analysis: np.ndarray  # (pilots, rank) its eigenvectors
    synthesis: np.ndarray  # (rank, positions)


class _Span(NamedTuple):
    centre_samples: float
    width_samples: int


@lru_cache(maxsize=256)
def _interpolator(profile: Profile, span_samples: int) -> _Interpolator:
    """The eigenvectors of the pilots' covariance, and their extension to every position."""
    pilots = pilot_positions(profile)
    distances = np.arange(profile.fft_size)[:, None] - pilots
    covariance = np.sinc(distances * span_samples / profile.fft_size)
    eigenvalues, vectors = np.linalg.eigh(covariance[pilots])
    kept = eigenvalues > 1e-7 * eigenvalues[-1]
    eigenvalues, vectors = eigenvalues[kept], vectors[:, kept]
    synthesis = covariance @ vectors / eigenvalues
    matrices = (np.ascontiguousarray(matrix, np.complex64) for matrix in (vectors, synthesis.T))
    return _Interpolator(eigenvalues.astype(np.float32), *matrices)


def prepare_every_span(profile: Profile) -> None:
    """For a live station. Each interpolator takes several frames' time to make at its first use."""
    for steps in range(profile.prefix_samples // _SPAN_STEP_SAMPLES + 1):
        _interpolator(profile, (steps + 1) * _SPAN_STEP_SAMPLES)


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
        noise = max(noise, _LEAST_NOISE_SHARE * power)
        centre_samples, span_samples = self._delay_span(response, noise)
        eigenvalues, analysis, synthesis = _interpolator(profile, span_samples)
        centring, restoring = _ramps(profile, centre_samples)

        wiener_gains = eigenvalues / (
            eigenvalues + noise / max(power - noise, _LEAST_SIGNAL_SHARE * noise)
        )
        coefficients = wiener_gains * _product(response * centring, analysis)
        rank, count = sum(wiener_gains.tolist()), len(response)
        cfr = _product(coefficients, synthesis) * restoring
        return ChannelEstimate(
            cfr, noise * rank / count, mean_square(coefficients) * len(wiener_gains) / count
        )

    def _delay_span(self, response: np.ndarray, noise: float) -> _Span:
        sizes = np.abs(_product(response, self._to_delays))
        paths = (sizes > math.sqrt(_PATH_OVER_NOISE * noise)).nonzero()[0].tolist() or [
            int(sizes.argmax())
        ]
        centre_samples = (paths[0] + paths[-1]) / 2 - early_margin_samples(self._profile)
        steps = (paths[-1] - paths[0]) // _SPAN_STEP_SAMPLES + 1
        return _Span(centre_samples, steps * _SPAN_STEP_SAMPLES)


def first_path_samples(profile: Profile, spectrum: np.ndarray) -> int:
    """The delay of the earliest peak of a preamble's power delay profile that is no noise."""
    powers = np.abs(_product(pilot_response(profile, spectrum), _delay_transform(profile))) ** 2
    noise = np.median(powers) / math.log(2)
    least = min(max(_FIRST_PATH_SHARE * powers.max(), 2 * _PATH_OVER_NOISE * noise), powers.max())
    falling = np.append(powers[1:] <= powers[:-1], True)
    return int(np.argmax(falling & (powers >= least))) - early_margin_samples(profile)
