"""OFDM symbols to samples and back, between clocks that need not agree.

A grid is (symbols, positions). The transforms are unitary, so noise has one variance in both.
Every mixer and phase slope is a `Phase` of references/ofdm.py.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from wimaxbr import _ofdm_kernels  # type: ignore[attr-defined]
from wimaxbr.errors import InputError
from wimaxbr.phy.profile import Profile

# read(start_sample, count) gives a radio's samples, or None if it no longer has them all.
SampleReader = Callable[[int, int], np.ndarray | None]


class Rows(Protocol):
    """A grid, or something that makes the rows of one when they are asked for."""

    def __len__(self) -> int: ...
    def __getitem__(self, rows: slice, /) -> np.ndarray: ...


def early_margin_samples(profile: Profile) -> int:
    """How much of the prefix is kept for paths that come before the timing reference."""
    return 3 * profile.prefix_samples // 8


def demodulate(
    profile: Profile,
    read: SampleReader,
    start_sample: int,
    symbols: int,
    offset_samples: float = 0.0,
    cfo_cycles: float = 0.0,
    drift: float = 0.0,
    dc_offset: complex = 0j,
) -> np.ndarray | None:
    """The grid of symbols whose first prefix begins `offset_samples` after `start_sample`.

    `cfo_cycles` is the carrier offset in cycles per sample, with phase 0 at `start_sample`.
    The symbols are 1 + `drift` times their nominal length. `dc_offset` is taken off the samples.
    """
    size, period = profile.fft_size, profile.symbol_samples
    window = round(offset_samples) + profile.prefix_samples - early_margin_samples(profile)
    samples = read(start_sample + window, (symbols - 1) * period + size)
    if samples is None:
        return None
    mixer = -math.tau * cfo_cycles
    lead = math.tau * (offset_samples + profile.prefix_samples - window)
    growth = math.tau * drift * period
    # Half a turn a sample puts DC in the middle of the spectrum.
    mixing = mixer * window, mixer * period, mixer + math.pi, 0.0
    slope = -lead / 2, -growth / 2, lead / size, growth / size
    return _ofdm_kernels.demodulate(samples, symbols, size, period, mixing, slope, dc_offset)


def modulate(
    profile: Profile,
    grid: np.ndarray,
    delay_samples: float = 0.0,
    cfo_cycles: float = 0.0,
    *,
    amplitude: float = 1.0,
    weights: np.ndarray | None = None,
    peak: float = math.inf,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """The samples of `grid`, with prefixes, delayed by a fraction of a sample.

    Each carrier is multiplied by `amplitude` and by its weight. If a real or an imaginary part
    would pass `peak`, the whole burst is turned down. The samples are the start of `out`, if that
    is given. The grid may lie in `out` too, as `grid_within` puts it.
    """
    size, period = profile.fft_size, profile.symbol_samples
    grid = np.ascontiguousarray(grid, dtype=np.complex64)
    if grid.ndim != 2 or grid.shape[1] != size or not len(grid):
        raise InputError(f"the grid has shape {grid.shape}; give (symbols, {size})")
    # A further delay of one prefix makes the symbol's end a copy of the transform's start.
    lag = math.tau * (delay_samples + profile.prefix_samples)
    mixer = math.tau * cfo_cycles
    slope = lag / 2, 0.0, -lag / size, 0.0
    mixing = 0.0, mixer * period, mixer + math.pi, 0.0
    count = len(grid) * period
    samples = np.empty(count, np.complex64) if out is None else out[:count]
    _ofdm_kernels.modulate(samples, grid, weights, period, amplitude, slope, mixing, peak)
    return samples


def grid_within(profile: Profile, samples: np.ndarray) -> np.ndarray:
    """A grid that shares memory with the whole symbols of `samples`, and so spares the cache."""
    rows = len(samples) // profile.symbol_samples
    first = rows * profile.prefix_samples
    return samples[first : rows * profile.symbol_samples].reshape(rows, profile.fft_size)
