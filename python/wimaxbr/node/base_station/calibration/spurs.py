"""Finds tones among the request carriers, and takes them out.

It needs nothing but the symbol. The demodulator has already cancelled the steady tones that it
knows of, more exactly (judgement/tones.py). This is for the rest.

A tone at FFT position v, which need not be whole, gives carrier k

    a D(k - v) exp(j b k),    D(x) = sin(pi x) / (N sin(pi x / N)),

where the Dirichlet kernel D falls only as 1 / x, so a strong tone between carriers reaches them
all. The slope b depends on where the FFT's window lay, and is fitted with a and v.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from wimaxbr._node_kernels import outlier

# Derived: Gaussian carriers reach 20 times their upper quartile of power in one symbol of 25,000 if
# they are real, as with codes of one phase, and all but never if they are complex.
_OUTLIER_RATIO = 20.0
# Chosen: it bounds the work. Further outliers are left to the detector's model of the noise.
_MOST_SPURS = 4
# The request carriers leave gaps, and a tone in one shows most on the carriers at its edges.
_OFFSETS_CARRIERS = np.union1d(np.arange(-24, 25) / 2, np.arange(-16, 17) / 16)
_SLOPE_CANDIDATES = 3
_REFINING_STEPS = 3


class Cleaned(NamedTuple):
    carriers: np.ndarray
    spur_positions: tuple[float, ...]


class SpurRemover:
    def __init__(self, positions: np.ndarray, fft_size: int) -> None:
        self._positions, self._fft_size = positions, fft_size

    def __call__(self, y: np.ndarray) -> Cleaned:
        tones: list[tuple[float, float]] = []
        cleaned = y
        while len(tones) < _MOST_SPURS:
            if (strongest := outlier(cleaned, _OUTLIER_RATIO)) is None:
                break
            tones.append(self._locate(cleaned, self._positions[strongest]))
            cleaned, tones = self._subtract(y, tones)
        return Cleaned(cleaned, tuple([position for position, _ in tones]))

    def _kernel(self, offsets: np.ndarray) -> np.ndarray:
        return np.sinc(offsets) / np.sinc(offsets / self._fft_size)

    def _locate(self, y: np.ndarray, near: int) -> tuple[float, float]:
        """The position v and slope b that take most energy from `y`. Sizes alone shortlist v."""
        candidates = near + _OFFSETS_CARRIERS + 1 / 32
        shapes = self._kernel(self._positions - candidates[:, None])
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
        # With the codes' own size left in, the widest shapes would always win.
        excess = np.maximum(np.abs(y) - np.median(np.abs(y)), 0)
        scores = shapes**2 @ excess**2 / np.linalg.norm(shapes**2, axis=1)
        shortlist = np.argsort(scores)[-_SLOPE_CANDIDATES:]
        combs = np.zeros((len(shortlist), self._fft_size), complex)
        combs[:, self._positions] = shapes[shortlist] * y
        matches = np.abs(scipy.fft.fft(combs))
        row, column = np.unravel_index(matches.argmax(), matches.shape)
        return float(candidates[shortlist[row]]), 2 * np.pi * int(column) / self._fft_size

    def _subtract(
        self, y: np.ndarray, tones: list[tuple[float, float]]
    ) -> tuple[np.ndarray, list[tuple[float, float]]]:
        """Fits all the tones together by Gauss-Newton steps, and gives what is left."""
        positions, slopes = np.array(tones).T
        for _ in range(_REFINING_STEPS):
            offsets = self._positions[:, None] - positions
            turns = np.exp(1j * slopes * offsets)
            shape = self._kernel(offsets)
            by_position = (self._kernel(offsets - 1e-4) - shape) * 1e4
            columns = np.hstack([shape * turns, by_position * turns, 1j * offsets * shape * turns])
            weights = np.linalg.lstsq(columns, y, rcond=1e-6)[0]
            amplitudes, moves, twists = weights.reshape(3, -1)
            positions = positions + np.clip((moves / amplitudes).real, -0.2, 0.2)
            slopes = slopes + np.clip((twists / amplitudes).real, -0.05, 0.05)
        return y - columns @ weights, list(zip(positions.tolist(), slopes.tolist(), strict=True))
