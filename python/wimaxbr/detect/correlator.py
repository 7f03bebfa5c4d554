"""The conventional receiver: a correlator with a delay search and a constant false-alarm rate.

A station that does not pre-equalise arrives as y = C_k h + noise, carrier by carrier, where its
channel h (L,) is unknown but comes from a few delays. For a window of delays, let the orthonormal
columns of U (L, d) span the channels that it can give. The statistic of code k in that window is

    t = |U^H (C_k y)|^2 / |y|^2,

the share of the symbol's energy that the code explains. On white Gaussian noise of any level,
t ~ Beta(d, L - d). One path has d = 1, or d = 1/2 with locked phase, where only the real part
counts. A wider window collects several paths, as a rake does. Other codes count as noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv

from wimaxbr.detect.base import Detection, Detector, Found, Hints
from wimaxbr.detect.carriers import check_carriers
from wimaxbr.errors import check_number

# Chosen, as shares of the cyclic prefix: the delays that are searched, and the rake's windows.
_EARLIEST, _LATEST = -3 / 8, 5 / 8
_RAKE_SPANS = (1 / 16, 3 / 16)
# Chosen: the grid of delays, and how many windows start within one window's span.
_DELAY_STEP_SAMPLES, _WINDOWS_PER_SPAN = 0.5, 3
# Chosen: U keeps the singular vectors whose singular value is over this share of the largest.
_SINGULAR_VALUE_SHARE = 0.6
# A lone code leaks up to about this much of its energy into other codes at other delays.
_SIDELOBE_SHARE = 0.3


class _Bank(NamedTuple):
    """The tests of all windows of one span."""

    windows: int
    dimensions: int  # The columns of U.
    degrees: float  # d
    tests: int  # How many tests the chance of a false alarm is shared among.
    threshold: float


def _window_filters(cycles: np.ndarray, prefix_samples: int, rake: bool) -> list[np.ndarray]:
    """conj(U) for each span, single paths first, with shape (carriers, windows, dimensions).

    `cycles` is each carrier's frequency, in cycles a sample.
    """
    length = len(cycles)
    earliest, latest = _EARLIEST * prefix_samples, _LATEST * prefix_samples

    def matched_to(first: float, last: float, step: float = _DELAY_STEP_SAMPLES) -> np.ndarray:
        delays_samples = np.arange(first, last + _DELAY_STEP_SAMPLES / 2, step)
        return np.exp(2j * np.pi * np.outer(cycles, delays_samples)) / math.sqrt(length)

    filters = [matched_to(earliest, latest)[:, :, None]]
    for span in np.multiply(_RAKE_SPANS, prefix_samples) if rake else ():
        basis, values, _ = np.linalg.svd(matched_to(0, span), full_matrices=False)
        basis = basis[:, values > _SINGULAR_VALUE_SHARE * values[0]] * math.sqrt(length)
        if basis.shape[1] <= length // 2:
            shifts = matched_to(earliest, latest - span, span / _WINDOWS_PER_SPAN)
            filters.append(shifts[:, :, None] * basis[:, None, :])
    return filters


class CorrelatorDetector(Detector):
    """By the union bound, noise gives a false code in under `false_alarm` of the symbols."""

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
        false_alarm = check_number("false_alarm", false_alarm, 1e-12, 1)
        cycles = (check_carriers(carriers, length, fft_size) - fft_size // 2) / fft_size
        filters = _window_filters(cycles, prefix_samples=fft_size // 8, rake=not self._locked)
        flat = np.hstack([bank.reshape(length, -1) for bank in filters])
        self._filters = flat.astype(np.complex64, order="C")
        self._despread = self.codes.T.astype(np.float32)
        self._banks = []
        for _, windows, dimensions in (bank.shape for bank in filters):
            degrees = 0.5 if self._locked else dimensions
            tests = len(filters) * count * windows
            threshold = 1 - betaincinv(length - degrees, degrees, false_alarm / tests)
            self._banks.append(_Bank(windows, dimensions, degrees, tests, threshold))

    def _detect_out_of_range(self, shape: np.ndarray, peak: float) -> Detection:
        found, confidence, gain, sigma_noise = self._detect(shape)
        peak = min(peak, 1e308)
        return Detection(found, confidence, gain * peak, sigma_noise * peak)

    def _detect(self, y: np.ndarray) -> Found:
        length = len(self.codes)
        norm = float(np.linalg.norm(y))
        filtered = self._filters * (y / norm).astype(np.complex64)[:, None]
        outputs = (self._despread @ filtered.view(np.float32)).view(np.complex64)
        power = np.maximum(outputs.real, 0) ** 2 if self._locked else np.abs(outputs) ** 2

        shares = self._best_shares(power)
        thresholds = np.array([[bank.threshold] for bank in self._banks])
        passes = (shares > thresholds) & (shares > _SIDELOBE_SHARE * shares.max())
        found = np.flatnonzero(passes.any(axis=0))
        chances = [
            bank.tests * betainc(length - bank.degrees, bank.degrees, np.maximum(1 - share, 0))
            for bank, share in zip(self._banks, shares[:, found], strict=True)
        ]
        rms = norm / math.sqrt(length)
        strongest_path = power[found, : self._banks[0].windows].argmax(axis=1)
        gain = outputs[found, strongest_path].astype(complex) * rms
        unexplained = max(1 - shares[:, found].max(axis=0).sum(), 0)
        return Found(found, 1 - np.min(chances, axis=0), gain, rms * math.sqrt(unexplained))

    def _best_shares(self, power: np.ndarray) -> np.ndarray:
        """Each code's largest t in each bank, of shape (banks, K), from the filters' powers."""
        shares, first = np.empty((len(self._banks), len(power))), 0
        for share, bank in zip(shares, self._banks, strict=True):
            end = first + bank.windows * bank.dimensions
            by_window = power[:, first:end].reshape(-1, bank.windows, bank.dimensions)
            share[:] = (by_window @ np.ones(bank.dimensions, np.float32)).max(axis=1)
            first = end
        return shares
