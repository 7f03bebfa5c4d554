"""The references of gr-wimaxbr/phy/ofdm/symbols.cc."""

from typing import NamedTuple

import numpy as np


class Phase(NamedTuple):
    """An angle that is linear in the row and in the column, in radians."""

    first: float
    per_row: float
    per_column: float
    per_both: float = 0.0

    def turn(self, values: np.ndarray) -> np.ndarray:
        row, column = np.ogrid[: len(values), : values.shape[1]]
        angles = self.first + self.per_row * row + (self.per_column + self.per_both * row) * column
        return values * np.exp(1j * angles)


def demodulate(
    samples: np.ndarray,
    count: int,
    size: int,
    period: int,
    mixing: Phase,
    slope: Phase,
    dc_offset: complex,
) -> np.ndarray:
    """`mixing` has no term in both."""
    windows = samples[np.add.outer(np.arange(count) * period, np.arange(size))] - dc_offset
    return slope.turn(np.fft.fft(mixing.turn(windows), norm="ortho"))


def modulate(
    grid: np.ndarray,
    weights: np.ndarray | None,
    period: int,
    amplitude: float,
    slope: Phase,
    mixing: Phase,
    peak: float,
) -> np.ndarray:
    """`slope` is the same on every row, and `mixing` has no term in both."""
    spectra = slope.turn(grid * amplitude * (1 if weights is None else weights))
    symbols = np.fft.ifft(spectra, norm="ortho").take(np.arange(period), axis=1, mode="wrap")
    samples = mixing.turn(symbols).ravel()
    return samples / max(np.abs(samples.view(float)).max() / peak, 1)
