"""OFDM symbols to samples and back, between clocks that need not agree.

A grid is (symbols, positions). The transforms are unitary, so noise has one variance in both.
"""

from collections.abc import Callable

import numpy as np
import scipy.fft

from wimaxbr.errors import InputError
from wimaxbr.phy.delay import delay_ramp, phasors, radians_per_sample
from wimaxbr.phy.profile import Profile

# read(start_sample, count) gives a radio's samples, or None if it no longer has them all.
SampleReader = Callable[[int, int], np.ndarray | None]


def early_margin_samples(profile: Profile) -> int:
    """How much of the prefix is kept for paths that come before the timing reference."""
    return 3 * profile.prefix_samples // 8


def _mixer(count: int, cfo_cycles: float, first_index: float) -> np.ndarray:
    return phasors(2 * np.pi * cfo_cycles * (np.arange(count) + first_index))


def _turns(profile: Profile, symbols: int, cfo_cycles: float) -> np.ndarray:
    """The carrier's phase at the start of each symbol."""
    return phasors(2 * np.pi * cfo_cycles * profile.symbol_samples * np.arange(symbols))[:, None]


def demodulate(
    profile: Profile,
    read: SampleReader,
    start_sample: int,
    symbols: int,
    offset_samples: float = 0.0,
    cfo_cycles: float = 0.0,
    drift: float = 0.0,
) -> np.ndarray | None:
    """The grid of symbols whose first prefix begins `offset_samples` after `start_sample`.

    `cfo_cycles` is the carrier offset in cycles per sample, with phase 0 at `start_sample`.
    The symbols are 1 + `drift` times their nominal length.
    """
    size, period = profile.fft_size, profile.symbol_samples
    window = round(offset_samples) + profile.prefix_samples - early_margin_samples(profile)
    samples = read(start_sample + window, (symbols - 1) * period + size)
    if samples is None:
        return None
    windows = np.lib.stride_tricks.as_strided(
        samples, (symbols, size), (period * samples.strides[0], samples.strides[0])
    )
    frequencies = radians_per_sample(size)
    lead_samples = offset_samples + profile.prefix_samples - window
    mixer = _mixer(size, -cfo_cycles, window)
    mixer[1::2] *= -1  # Puts DC in the middle without a copy.
    with np.errstate(invalid="ignore", over="ignore"):  # NaN stays within its own symbol.
        grid = scipy.fft.fft(windows * mixer, norm="ortho", overwrite_x=True)
        grid *= delay_ramp(frequencies, -lead_samples)
        if symbols > 1 and (cfo_cycles or drift):
            per_symbol = frequencies * (drift * period) - 2 * np.pi * (cfo_cycles * period % 1)
            grid *= _powers(phasors(per_symbol), symbols)
    return grid


def _powers(base: np.ndarray, count: int) -> np.ndarray:
    """Rows base**0 to base**(count - 1), by doubling."""
    rows = np.empty((count, len(base)), base.dtype)
    rows[0] = 1
    done = 1
    while done < count:
        more = min(done, count - done)
        np.multiply(rows[:more], base, out=rows[done : done + more])
        base = base * base
        done += more
    return rows


def modulate(
    profile: Profile, grid: np.ndarray, delay_samples: float = 0.0, cfo_cycles: float = 0.0
) -> np.ndarray:
    """The samples of `grid`, with prefixes, delayed by a fraction of a sample."""
    size, prefix = profile.fft_size, profile.prefix_samples
    grid = np.atleast_2d(np.asarray(grid, dtype=np.complex64))
    if grid.ndim != 2 or grid.shape[1] != size:
        raise InputError(f"the grid has shape {grid.shape}; give (symbols, {size})")
    if delay_samples:
        grid = grid * delay_ramp(radians_per_sample(size), delay_samples)
    bodies = scipy.fft.ifft(scipy.fft.ifftshift(grid, axes=1), norm="ortho", overwrite_x=True)
    symbols = np.concatenate([bodies[:, -prefix:], bodies], axis=1)
    if cfo_cycles:
        symbols *= _mixer(profile.symbol_samples, cfo_cycles, 0)
        symbols *= _turns(profile, len(symbols), cfo_cycles)
    return symbols.ravel()
