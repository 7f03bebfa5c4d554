"""OFDM symbols to samples and back, between clocks that need not agree.

A grid is (symbols, positions). The transforms are unitary, so noise has one variance in both.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from wimaxbr._phy_kernels import rotate as _rotate
from wimaxbr.errors import InputError
from wimaxbr.phy.profile import Profile

# read(start_sample, count) gives a radio's samples, or None if it no longer has them all.
SampleReader = Callable[[int, int], np.ndarray | None]


def early_margin_samples(profile: Profile) -> int:
    """How much of the prefix is kept for paths that come before the timing reference."""
    return 3 * profile.prefix_samples // 8


class _Phase(NamedTuple):
    """An angle that is linear in the row and in the column, in radians."""

    first: float
    per_row: float
    per_column: float
    per_both: float = 0.0


def rotate_reference(
    values: np.ndarray, row_step: int, rows: int, columns: int, *phase_rad: float
) -> np.ndarray:
    """What the kernel `rotate` computes. Every mixer and phase slope here is one such plane."""
    first, per_row, per_column, per_both = phase_rad
    row, column = np.ogrid[:rows, :columns]
    angles = first + per_row * row + (per_column + per_both * row) * column
    return values.ravel()[row * row_step + column] * np.exp(1j * angles)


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
    mixer = -math.tau * cfo_cycles
    # Half a turn a sample puts DC in the middle of the spectrum.
    mixing = _Phase(first=mixer * window, per_row=mixer * period, per_column=mixer + math.pi)
    windows = _rotate(samples, period, symbols, size, *mixing)
    spectra = scipy.fft.fft(windows, norm="ortho", overwrite_x=True)
    lead = math.tau * (offset_samples + profile.prefix_samples - window)
    growth = math.tau * drift * period
    slope = _Phase(
        first=-lead / 2, per_row=-growth / 2, per_column=lead / size, per_both=growth / size
    )
    return _rotate(spectra, size, symbols, size, *slope)


def modulate(
    profile: Profile, grid: np.ndarray, delay_samples: float = 0.0, cfo_cycles: float = 0.0
) -> np.ndarray:
    """The samples of `grid`, with prefixes, delayed by a fraction of a sample."""
    size, prefix, period = profile.fft_size, profile.prefix_samples, profile.symbol_samples
    grid = np.ascontiguousarray(grid, dtype=np.complex64)
    if grid.ndim != 2 or grid.shape[1] != size or not len(grid):
        raise InputError(f"the grid has shape {grid.shape}; give (symbols, {size})")
    # A further delay of one prefix makes the symbol's end a copy of the transform's start.
    lag = math.tau * (delay_samples + prefix)
    slope = _Phase(first=lag / 2, per_row=0, per_column=-lag / size)
    spectra = _rotate(grid, size, len(grid), size, *slope)
    starts = scipy.fft.ifft(spectra, norm="ortho", overwrite_x=True)
    symbols = np.concatenate([starts, starts[:, :prefix]], axis=1)
    mixer = math.tau * cfo_cycles
    mixing = _Phase(first=0, per_row=mixer * period, per_column=mixer + math.pi)
    return _rotate(symbols, period, len(grid), period, *mixing).ravel()
