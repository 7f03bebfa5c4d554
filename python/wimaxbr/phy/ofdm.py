"""OFDM symbols to samples and back, between clocks that need not agree.

A grid is (symbols, positions). The transforms are unitary, so noise has one variance in both.
"""

import math
from collections.abc import Callable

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


def rotate_twin(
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
    windows = _rotate(
        samples, period, symbols, size, mixer * window, mixer * period, mixer + math.pi, 0
    )
    spectra = scipy.fft.fft(windows, norm="ortho", overwrite_x=True)
    lead, growth = (
        math.tau * (offset_samples + profile.prefix_samples - window),
        math.tau * drift * period,
    )
    return _rotate(spectra, size, symbols, size, -lead / 2, -growth / 2, lead / size, growth / size)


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
    spectra = _rotate(grid, size, len(grid), size, lag / 2, 0, -lag / size, 0)
    starts = scipy.fft.ifft(spectra, norm="ortho", overwrite_x=True)
    symbols = np.concatenate([starts, starts[:, :prefix]], axis=1)
    mixer = math.tau * cfo_cycles
    return _rotate(
        symbols, period, len(grid), period, 0, mixer * period, mixer + math.pi, 0
    ).ravel()
