"""The conventional receiver: a correlator with a delay search and a constant false-alarm rate."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv

from wimaxbr.detect.base import Detection, Detector, Found, Hints
from wimaxbr.errors import InputError, check_integer, check_number
from wimaxbr.phy import Profile, br_positions

# As shares of the cyclic prefix, which is an eighth of the symbol.
_EARLIEST, _LATEST = -3 / 8, 5 / 8
_RAKE_SPANS = (1 / 16, 3 / 16)
# A lone code leaks up to about this much of its energy into other codes at other delays.
_SIDELOBE_SHARE = 0.3


def _check_carriers(carriers: ArrayLike, length: int, fft_size: int) -> np.ndarray:
    positions = np.asarray(carriers)
    fits = positions.shape == (length,) and positions.dtype.kind in "iu"
    if not fits or len(set(positions) & set(range(fft_size))) != length:
        raise InputError(
            f"carriers must be {length} different FFT positions from 0 to {fft_size - 1}, "
            "one for each row of the code matrix"
        )
    return positions.astype(int)


class CorrelatorDetector(Detector):
    """Tests what share of the symbol's energy each code explains through one path, and in `free`
    mode also through any channel within a window of delays, as a rake does.

    On white Gaussian noise such a share has a beta distribution at any level, so the thresholds
    hold the chance of a false code in a symbol under `false_alarm`. Other codes count as noise.
    """

    def __init__(
        self,
        codes: ArrayLike,
        phase: str,
        hints: Hints,
        *,
        carriers: ArrayLike | None = None,
        fft_size: int = 512,
        false_alarm: float = 0.005,
    ) -> None:
        super().__init__(codes, phase, hints)
        length, count = self.codes.shape
        fft_size = check_integer("fft_size", fft_size, 64, 2048)
        false_alarm = check_number("false_alarm", false_alarm, 1e-12, 1)
        if carriers is None:
            carriers = br_positions(Profile()) if length == 144 else np.arange(length)
        cycles = (_check_carriers(carriers, length, fft_size) - fft_size // 2) / fft_size
        prefix = fft_size // 8

        def undo(delays_samples: np.ndarray) -> np.ndarray:
            return np.exp(2j * np.pi * np.outer(cycles, delays_samples)) / math.sqrt(length)

        paths = undo(np.arange(_EARLIEST * prefix, _LATEST * prefix + 0.25, 0.5))
        # Each bank is (carriers, windows, dimensions), with orthonormal columns in a window.
        banks = [paths[:, :, None]]
        for span in () if self._locked else np.multiply(_RAKE_SPANS, prefix):
            basis, strengths, _ = np.linalg.svd(undo(np.arange(0, span + 0.25, 0.5)), False)
            basis = basis[:, strengths > 0.6 * strengths[0]] * math.sqrt(length)
            starts = np.arange(_EARLIEST * prefix, _LATEST * prefix - span + 0.25, span / 3)
            if basis.shape[1] <= length // 2:
                banks.append(undo(starts)[:, :, None] * basis[:, None, :])

        self._bank_shapes = [bank.shape[1:] for bank in banks]
        self._filters = np.hstack([bank.reshape(length, -1) for bank in banks]).astype(
            np.complex64, order="C"
        )
        self._despread = self.codes.T.astype(np.float32)
        self._tests = [len(banks) * count * windows for windows, _ in self._bank_shapes]
        self._degrees = [0.5 if self._locked else size for _, size in self._bank_shapes]
        self._thresholds = [
            1 - betaincinv(length - degrees, degrees, false_alarm / tests)
            for degrees, tests in zip(self._degrees, self._tests, strict=True)
        ]

    def _detect_out_of_range(self, shape: np.ndarray, peak: float) -> Detection:
        found, confidence, gain, sigma_noise = self._detect(shape)
        peak = min(peak, 1e308)
        return Detection(found, confidence, gain * peak, sigma_noise * peak)

    def _detect(self, y: np.ndarray) -> Found:
        length, count = self.codes.shape
        norm = float(np.linalg.norm(y))
        filtered = self._filters * (y / norm).astype(np.complex64)[:, None]
        outputs = (self._despread @ filtered.view(np.float32)).view(np.complex64)
        power = np.maximum(outputs.real, 0) ** 2 if self._locked else np.abs(outputs) ** 2

        edges = np.cumsum([windows * size for windows, size in self._bank_shapes])
        banks = np.split(power, edges[:-1], axis=1)
        shares = np.array(
            [
                (bank.reshape(count, *shape) @ np.ones(shape[1], np.float32)).max(axis=1)
                for bank, shape in zip(banks, self._bank_shapes, strict=True)
            ],
            dtype=float,
        )
        passes = (shares > np.c_[self._thresholds]) & (shares > _SIDELOBE_SHARE * shares.max())
        found = np.flatnonzero(passes.any(axis=0))
        left = np.maximum(1 - shares[:, found], 0)
        degrees = np.c_[self._degrees]
        chance = (np.c_[self._tests] * betainc(length - degrees, degrees, left)).min(axis=0)
        rms = norm / math.sqrt(length)
        gain = outputs[found, banks[0][found].argmax(axis=1)].astype(complex) * rms
        unexplained = max(1 - shares[:, found].max(axis=0).sum(), 0)
        return Found(found, 1 - chance, gain, rms * math.sqrt(unexplained))
