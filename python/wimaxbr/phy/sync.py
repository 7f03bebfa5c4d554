"""Finds a preamble in samples, and measures the offsets of one that is nearly in place.

The preamble has a known sign on every third carrier of an FFT of size N. With those signs taken
off, pilot k holds H_k = sum(a exp(-2 pi i 3 k d / N)), over the paths of gain a and delay d.
Neighbouring pilots see nearly the same channel, so the differential correlation of P pilots,

    c = sum(u_k conj(u_(k+1))) / sqrt(P - 1),    u = H / |H|,

is large through any channel and at any gain. Its angle is 2 pi 3 d / N for the mean delay d. On
noise c is close to CN(0, 1), so |c| passes a threshold t with probability exp(-t^2).

`acquire` takes three steps:

    1  coarse     c for each window of the samples and each whole number of carriers of offset
    2  coherent   a matched filter around the best, for the sample and the quarter carrier
    3  fine       `residual_cfo` and `strongest_path_samples` in turn, for the fractions
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from wimaxbr._phy_kernels import pilot_sums
from wimaxbr.phy.delay import radians_per_sample, refine_delay
from wimaxbr.phy.ofdm import SampleReader, demodulate, early_margin_samples, modulate
from wimaxbr.phy.preamble import pilot_inverses, pilot_positions, pilot_response, preamble_spectrum
from wimaxbr.phy.profile import Profile

# Chosen: 394 kHz, which is 170 ppm of 2.3 GHz.
MAX_OFFSET_CARRIERS = 36
_PILOT_SPACING = 3
# Thresholds of |c|, chosen by the chance that noise passes them. Among the 16,000 cells of a
# frame's search that gives 0.3 false candidates. The other two are passed at 2e-8 and 1e-4 a try.
_SEARCH_THRESHOLD = 3.3
_CONFIRM_THRESHOLD = 4.2
_PRESENT_THRESHOLD = 3.0
# Chosen: how much of the demodulator's early margin the mean delay may take up. What is left over,
# a quarter, is also kept clear at the late end of the prefix.
_EARLY_SHARE = 0.75
# Each third of a whole preamble gives 1/3 of the match, and a missing third 0. This is between.
_MIN_SHARE_OF_A_THIRD = 0.15
# Chosen: windows to a symbol in step 1, the candidates that go on, the offsets tried within one
# carrier either way in step 2, and the passes of step 3.
_WINDOWS_PER_SYMBOL, _CANDIDATES, _COHERENT_OFFSETS, _FINE_PASSES = 4, 4, 9, 4
# Chosen: the error of timing by which a whole preamble may seem to overhang the samples.
_OVERHANG_SAMPLES = 2
# A guard: H / |H| needs |H| > 0.
_MIN_MAGNITUDE = np.float32(1e-30)


class Acquisition(NamedTuple):
    """The strongest path of a preamble starts at `offset_samples` in the searched samples."""

    offset_samples: float
    cfo_cycles: float


class CfoEstimate(NamedTuple):
    """A carrier frequency offset in cycles per sample, and the variance of its error."""

    cycles: float
    variance: float


def _unit(values: np.ndarray) -> np.ndarray:
    """Only the phases count, so that a DC offset or a spur cannot outweigh the preamble."""
    return values / (np.abs(values) + _MIN_MAGNITUDE)


def _differential_correlation(profile: Profile, spectrum: np.ndarray) -> complex:
    """c, for the spectrum (N,) of one symbol."""
    pilots, signs = _pilots(profile)
    return pilot_sums(spectrum, pilots, signs)[0] / math.sqrt(len(pilots) - 1)


def is_present(profile: Profile, spectrum: np.ndarray) -> bool:
    """Whether `spectrum` is the preamble, with its paths inside the prefix."""
    if not cmath.isfinite(spectrum[0]):  # The transform spreads a bad sample over every bin.
        return False
    correlation = _differential_correlation(profile, spectrum)
    mean_delay_samples = cmath.phase(correlation) * profile.fft_size / (_PILOT_SPACING * math.tau)
    early = early_margin_samples(profile)
    latest = profile.prefix_samples - (2 - _EARLY_SHARE) * early
    in_place = -_EARLY_SHARE * early < mean_delay_samples < latest
    return bool(in_place and abs(correlation) > _PRESENT_THRESHOLD)


@lru_cache(maxsize=16)
def _pilots(profile: Profile) -> tuple[np.ndarray, np.ndarray]:
    return pilot_positions(profile), np.sign(pilot_inverses(profile).real).astype(np.float32)


def residual_cfo(profile: Profile, spectrum: np.ndarray) -> CfoEstimate:
    """A carrier offset well under one spacing, from the spectrum Y (N,) of the preamble.

    An offset of e spacings leaks about e Y_k into the empty carrier below pilot k, and -e Y_k into
    the one above, each times a known turn. With E = sum |Y_k|^2, least squares gives

        e = Re sum(conj(Y_k) (Y_(k-1) - Y_(k+1))) / (2 E),    variance = noise / (4 E),

    up to that turn. The noise is measured on the empty carriers.
    """
    pilots, signs = _pilots(profile)
    _, below, above, energy, below_energy = pilot_sums(spectrum, pilots, signs)
    # The demodulator has turned each carrier to make up for its early window.
    turn = cmath.rect(1, math.tau * early_margin_samples(profile) / profile.fft_size)
    leak = turn * below - above / turn
    carriers, noise = leak.real / (2 * energy), below_energy / len(pilots)
    return CfoEstimate(carriers / profile.fft_size, noise / (4 * energy) / profile.fft_size**2)


def strongest_path_samples(profile: Profile, spectrum: np.ndarray) -> float:
    """The delay of the strongest path, among the third of the symbol that pilots tell apart.

    It is the d that maximises |sum(u_k exp(2 pi i 3 k d / N))|: by half samples, and then refined.
    """
    size, pilots = profile.fft_size, pilot_positions(profile)
    response = _unit(pilot_response(profile, spectrum))
    comb = np.zeros(2 * size, np.complex64)
    comb[pilots] = response
    half_samples = np.arange(-size // 3, size // 3)
    best = half_samples[np.abs(scipy.fft.ifft(comb)[half_samples]).argmax()]
    return refine_delay(response, radians_per_sample(size)[pilots], best / 2, steps=3)


@lru_cache(maxsize=16)
def _pair_templates(profile: Profile) -> np.ndarray:
    """Products of neighbouring pilots, for each whole carrier offset. No channel changes them."""
    signs = np.sign(preamble_spectrum(profile).real)
    pairs = signs[_PILOT_SPACING:] * signs[:-_PILOT_SPACING]
    shifts = range(-MAX_OFFSET_CARRIERS, MAX_OFFSET_CARRIERS + 1)
    templates = np.stack([np.roll(pairs, shift) for shift in shifts], axis=1)
    return (templates / np.linalg.norm(pairs)).astype(np.float32)


def acquire(profile: Profile, samples: np.ndarray) -> Acquisition | None:
    """Finds the strongest whole preamble in `samples`, at any gain and carrier offset."""
    size, hop = profile.fft_size, profile.fft_size // _WINDOWS_PER_SYMBOL
    samples = np.where(np.isfinite(samples), samples, 0).astype(np.complex64)
    largest = np.abs(samples.view(np.float32)).max(initial=0)
    if len(samples) < profile.symbol_samples or largest == 0:
        return None
    samples /= largest
    padded = np.pad(samples - samples.mean(), size)

    # 1. Coarse. `scores` is |c|, of shape (windows, offsets).
    windows = np.lib.stride_tricks.sliding_window_view(padded, size)[::hop]
    spectra = _unit(scipy.fft.fftshift(scipy.fft.fft(windows), axes=1))
    pairs = spectra[:, _PILOT_SPACING:] * spectra[:, :-_PILOT_SPACING].conj()
    parts = np.stack([pairs.real, pairs.imag]) @ _pair_templates(profile)
    scores = np.hypot(parts[0], parts[1])

    for _ in range(_CANDIDATES):
        window, shift = np.unravel_index(scores.argmax(), scores.shape)
        if scores[window, shift] < _SEARCH_THRESHOLD:
            break
        # The windows that overlap this one hold the same candidate.
        scores[max(window - _WINDOWS_PER_SYMBOL + 1, 0) : window + _WINDOWS_PER_SYMBOL] = 0
        found = _confirm(profile, padded, int(window) * hop, int(shift) - MAX_OFFSET_CARRIERS)
        if found is not None:
            offset_samples = found.offset_samples - size
            margin = min(offset_samples, len(samples) - profile.symbol_samples - offset_samples)
            if margin > size / 3 or (
                margin >= -_OVERHANG_SAMPLES and _is_whole(profile, padded, found)
            ):
                return Acquisition(offset_samples, found.cfo_cycles)
    return None


def _is_whole(profile: Profile, samples: np.ndarray, found: Acquisition) -> bool:
    """The preamble repeats every third of a symbol, so a cut one also matches a third away."""
    start = math.floor(found.offset_samples)
    grid = preamble_spectrum(profile)[None]
    template = modulate(profile, grid, found.offset_samples - start, found.cfo_cycles)
    thirds = (samples[start : start + len(template)] * template.conj()).reshape(3, -1).sum(axis=1)
    return bool((thirds / thirds.sum()).real.min() > _MIN_SHARE_OF_A_THIRD)


def _confirm(
    profile: Profile, samples: np.ndarray, window_start: int, offset_carriers: int
) -> Acquisition | None:
    """Steps 2 and 3: settles a candidate's timing and carrier offset, or rejects it."""
    size = profile.fft_size
    first = max(window_start - size, 0)
    segment = samples[first : first + 3 * size]
    template = modulate(profile, preamble_spectrum(profile)[None])
    offsets = (offset_carriers + np.linspace(-1, 1, _COHERENT_OFFSETS)) / size
    templates = template * np.exp(2j * np.pi * np.outer(offsets, np.arange(len(template))))
    products = scipy.fft.fft(segment, 4 * size) * scipy.fft.fft(templates, 4 * size).conj()
    matches = np.abs(scipy.fft.ifft(products)[:, : 2 * size])
    best, lag = np.unravel_index(matches.argmax(), matches.shape)

    read = array_reader(samples)
    start, fraction, cfo_cycles = first + int(lag), 0.0, float(offsets[best])
    for _ in range(_FINE_PASSES):
        grid = demodulate(profile, read, start, 1, fraction, cfo_cycles)
        if grid is None or abs(_differential_correlation(profile, grid[0])) < _CONFIRM_THRESHOLD:
            return None
        cfo_cycles += residual_cfo(profile, grid[0]).cycles
        fraction += strongest_path_samples(profile, grid[0])
    return Acquisition(start + fraction, cfo_cycles)


def array_reader(samples: np.ndarray) -> SampleReader:
    def read(start_sample: int, count: int) -> np.ndarray | None:
        inside = start_sample >= 0 and start_sample + count <= len(samples)
        return samples[start_sample : start_sample + count] if inside else None

    return read
