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

from wimaxbr._ofdm_kernels import smooth_channel, survey_preamble
from wimaxbr._phy_kernels import mean_square
from wimaxbr.errors import InputError
from wimaxbr.phy.ofdm import early_margin_samples
from wimaxbr.phy.preamble import PREAMBLE_AMPLITUDE, pilot_inverses, pilot_positions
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
    parts = eigenvalues, vectors, synthesis.T
    return _Interpolator(*(np.ascontiguousarray(part, np.float32) for part in parts))


def prepare_every_span(profile: Profile) -> None:
    """For a live station. Each interpolator takes several frames' time to make at its first use."""
    for steps in range(profile.prefix_samples // _SPAN_STEP_SAMPLES + 1):
        _interpolator(profile, (steps + 1) * _SPAN_STEP_SAMPLES)


@lru_cache(maxsize=16)
def _survey_tables(profile: Profile) -> tuple[np.ndarray, np.ndarray, np.ndarray, int, int]:
    """The pilots, a taper with a noise gain of 1, and the whole delays in the prefix."""
    taper = np.zeros(profile.fft_size, np.float32)
    taper[profile.preamble_positions] = np.hanning(len(profile.preamble_positions) + 2)[1:-1]
    pilots = pilot_positions(profile), np.array(pilot_inverses(profile).real, np.float32)
    delays = -early_margin_samples(profile), profile.prefix_samples + 1
    return *pilots, taper / np.linalg.norm(taper), *delays


class CfrEstimator:
    """Call it with the spectrum of one received preamble."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self._tables = profile, _survey_tables(profile)

    def __call__(self, spectrum: np.ndarray) -> ChannelEstimate:
        profile, size = self._profile, self._profile.fft_size
        if spectrum.shape != (size,):
            raise InputError(f"the preamble has shape {spectrum.shape}; give {size} carriers")
        if not 0 < mean_square(spectrum) < math.inf:
            return ChannelEstimate(np.zeros(size, np.complex64), 0.0, 0.0)

        pilots, inverses, _, earliest_samples, _ = self._tables
        power, gap_power, sizes = survey_preamble(spectrum, *self._tables)
        noise = max(gap_power / PREAMBLE_AMPLITUDE**2, _LEAST_NOISE_SHARE * power)
        paths = (sizes > np.float32(math.sqrt(_PATH_OVER_NOISE * noise))).tobytes()
        first, last = (paths.find(1), paths.rfind(1)) if 1 in paths else [int(sizes.argmax())] * 2
        span_samples = ((last - first) // _SPAN_STEP_SAMPLES + 1) * _SPAN_STEP_SAMPLES
        cfr, rank, energy = smooth_channel(
            spectrum,
            pilots,
            inverses,
            *_interpolator(profile, span_samples),
            earliest_samples + (first + last) / 2,
            noise / max(power - noise, _LEAST_SIGNAL_SHARE * noise),
        )
        return ChannelEstimate(cfr, noise * rank / len(pilots), energy / len(pilots))


def first_path_samples(profile: Profile, spectrum: np.ndarray) -> int:
    """The delay of the earliest peak of a preamble's power delay profile that is no noise."""
    powers = survey_preamble(spectrum, *_survey_tables(profile))[2] ** 2
    noise = np.median(powers) / math.log(2)
    least = min(max(_FIRST_PATH_SHARE * powers.max(), 2 * _PATH_OVER_NOISE * noise), powers.max())
    falling = np.append(powers[1:] <= powers[:-1], True)
    return int(np.argmax(falling & (powers >= least))) - early_margin_samples(profile)
