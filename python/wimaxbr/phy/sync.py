"""Finds a preamble in samples, and measures the offsets of one that is nearly in place."""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from wimaxbr.phy.delay import radians_per_sample, refine_delay
from wimaxbr.phy.ofdm import SampleReader, demodulate, early_margin_samples, modulate
from wimaxbr.phy.preamble import pilot_positions, pilot_response, preamble_spectrum
from wimaxbr.phy.profile import Profile

MAX_OFFSET_CARRIERS = 36
# In units of the rms that noise gives. A search tries 16,000 cells, a check only one.
_SEARCH_THRESHOLD = 3.3
_CONFIRM_THRESHOLD = 4.2
_PRESENT_THRESHOLD = 3.0
_LEAST_SHARE_OF_A_THIRD = 0.15
_CANDIDATES = 4
_TINY = np.float32(1e-30)


class Acquisition(NamedTuple):
    """The strongest path of a preamble starts at `offset_samples` in the searched samples."""

    offset_samples: float
    cfo_cycles: float


def _unit(values: np.ndarray) -> np.ndarray:
    """Only the phases count, so that a DC offset or a spur cannot outweigh the preamble."""
    return values / (np.abs(values) + _TINY)


def _coherence(profile: Profile, spectrum: np.ndarray) -> complex:
    """How well neighbouring pilots agree. Its angle is the channel's mean delay."""
    response = _unit(pilot_response(profile, spectrum))
    return complex(np.vdot(response[1:], response[:-1])) / math.sqrt(len(response) - 1)


def is_present(profile: Profile, spectrum: np.ndarray) -> bool:
    """Whether `spectrum` is the preamble, with its paths inside the prefix."""
    if not cmath.isfinite(spectrum[0]):  # The transform spreads a bad sample over every bin.
        return False
    coherence = _coherence(profile, spectrum)
    mean_delay_samples = cmath.phase(coherence) * profile.fft_size / (3 * math.tau)
    early = early_margin_samples(profile)
    in_place = -0.75 * early < mean_delay_samples < profile.prefix_samples - 1.25 * early
    return bool(in_place and abs(coherence) > _PRESENT_THRESHOLD)


@lru_cache(maxsize=16)
def _pilots_and_neighbours(profile: Profile) -> np.ndarray:
    return np.add.outer([0, -1, 1], pilot_positions(profile))


def residual_cfo(profile: Profile, spectrum: np.ndarray) -> tuple[float, float]:
    """A small carrier offset in cycles per sample, and its variance.

    An offset leaks each pilot into its two empty neighbours, with opposite signs.
    """
    sent, below, above = spectrum.take(_pilots_and_neighbours(profile))
    # The demodulator has turned each carrier to make up for its early window.
    turn = cmath.rect(1, math.tau * early_margin_samples(profile) / profile.fft_size)
    energy = float(np.vdot(sent, sent).real)
    leak = turn * complex(np.vdot(sent, below)) - complex(np.vdot(sent, above)) / turn
    carriers, noise = leak.real / (2 * energy), float(np.vdot(below, below).real) / len(sent)
    return carriers / profile.fft_size, noise / (4 * energy) / profile.fft_size**2


def strongest_path_samples(profile: Profile, spectrum: np.ndarray) -> float:
    """The delay of the strongest path, among the third of the symbol that pilots tell apart."""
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
    pairs = signs[3:] * signs[:-3]
    shifts = range(-MAX_OFFSET_CARRIERS, MAX_OFFSET_CARRIERS + 1)
    templates = np.stack([np.roll(pairs, shift) for shift in shifts], axis=1)
    return (templates / np.linalg.norm(pairs)).astype(np.float32)


def acquire(profile: Profile, samples: np.ndarray) -> Acquisition | None:
    """Finds the strongest whole preamble in `samples`, at any gain and carrier offset."""
    size, hop = profile.fft_size, profile.fft_size // 4
    samples = np.where(np.isfinite(samples), samples, 0).astype(np.complex64)
    largest = np.abs(samples.view(np.float32)).max(initial=0)
    if len(samples) < profile.symbol_samples or largest == 0:
        return None
    samples /= largest
    padded = np.pad(samples - samples.mean(), size)
    windows = np.lib.stride_tricks.sliding_window_view(padded, size)[::hop]
    spectra = _unit(scipy.fft.fftshift(scipy.fft.fft(windows), axes=1))
    pairs = spectra[:, 3:] * spectra[:, :-3].conj()
    parts = np.stack([pairs.real, pairs.imag]) @ _pair_templates(profile)
    scores = np.hypot(parts[0], parts[1])

    for _ in range(_CANDIDATES):
        window, shift = np.unravel_index(scores.argmax(), scores.shape)
        if scores[window, shift] < _SEARCH_THRESHOLD:
            break
        scores[max(window - 3, 0) : window + 4] = 0
        found = _confirm(profile, padded, int(window) * hop, int(shift) - MAX_OFFSET_CARRIERS)
        if found is not None:
            offset_samples = found.offset_samples - size
            margin = min(offset_samples, len(samples) - profile.symbol_samples - offset_samples)
            if margin > size / 3 or (margin >= -2 and _is_whole(profile, padded, found)):
                return Acquisition(offset_samples, found.cfo_cycles)
    return None


def _is_whole(profile: Profile, samples: np.ndarray, found: Acquisition) -> bool:
    """The preamble repeats every third of a symbol, so a cut one also matches a third away."""
    start = math.floor(found.offset_samples)
    grid = preamble_spectrum(profile)[None]
    template = modulate(profile, grid, found.offset_samples - start, found.cfo_cycles)
    thirds = (samples[start : start + len(template)] * template.conj()).reshape(3, -1).sum(axis=1)
    return bool((thirds / thirds.sum()).real.min() > _LEAST_SHARE_OF_A_THIRD)


def _confirm(
    profile: Profile, samples: np.ndarray, window_start: int, offset_carriers: int
) -> Acquisition | None:
    """Settles a candidate's timing and carrier offset by coherent correlation."""
    size = profile.fft_size
    first = max(window_start - size, 0)
    segment = samples[first : first + 3 * size]
    template = modulate(profile, preamble_spectrum(profile)[None])
    offsets = (offset_carriers + np.linspace(-1, 1, 9)) / size
    templates = template * np.exp(2j * np.pi * np.outer(offsets, np.arange(len(template))))
    products = scipy.fft.fft(segment, 4 * size) * scipy.fft.fft(templates, 4 * size).conj()
    matches = np.abs(scipy.fft.ifft(products)[:, : 2 * size])
    best, lag = np.unravel_index(matches.argmax(), matches.shape)

    read = array_reader(samples)
    start, fraction, cfo_cycles = first + int(lag), 0.0, float(offsets[best])
    for _ in range(4):
        grid = demodulate(profile, read, start, 1, fraction, cfo_cycles)
        if grid is None or abs(_coherence(profile, grid[0])) < _CONFIRM_THRESHOLD:
            return None
        cfo_cycles += residual_cfo(profile, grid[0])[0]
        fraction += strongest_path_samples(profile, grid[0])
    return Acquisition(start + fraction, cfo_cycles)


def array_reader(samples: np.ndarray) -> SampleReader:
    def read(start_sample: int, count: int) -> np.ndarray | None:
        inside = start_sample >= 0 and start_sample + count <= len(samples)
        return samples[start_sample : start_sample + count] if inside else None

    return read
