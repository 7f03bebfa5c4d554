"""The `tls` detector: its options, its start value and its output. reference.py has the rest."""

import math

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import DEFAULT_THRESHOLD, Detector, Found, Hints, above_threshold
from wimaxbr.detect.batch import FoundMany
from wimaxbr.detect.kernels import load_kernels
from wimaxbr.detect.tls import reference
from wimaxbr.errors import check_integer, check_number

# Fitted on the paper's model, like the constants of `default_xi`.
DEFAULT_NU = 0.05
# Chosen, to bound the work. The smoothing takes 7 iterations to run its course.
DEFAULT_MAX_ITERATIONS = 14
_XI_SCALE, _NOISE_DIVISOR = 14.5, 50
_MIN_ERROR_RMS, _MAX_ERROR_RMS = 0.035, 0.17
# A guard: pinv(C) drops singular values under this share of the largest.
_PINV_CUTOFF = 1e-3


def default_xi(hints: Hints, length: int) -> float:
    """xi = 14.5 / (L sigma), where sigma is a blend of the hinted mismatch and noise."""
    mismatch_variance = (hints.sigma_e**2 + hints.sigma_eta**2) / 2
    error_rms = math.sqrt(mismatch_variance + hints.sigma_noise**2 / _NOISE_DIVISOR)
    return _XI_SCALE / length / min(max(error_rms, _MIN_ERROR_RMS), _MAX_ERROR_RMS)


class TlsDetector(Detector):
    """`xi` weighs the fit against the sparsity, and `nu` is the step in x at which it stops.

    The paper leaves both open. By default `xi` falls as the hinted mismatch and noise rise.
    """

    def __init__(
        self,
        codes: ArrayLike,
        phase: str,
        hints: Hints,
        *,
        xi: float | None = None,
        nu: float = DEFAULT_NU,
        threshold: float = DEFAULT_THRESHOLD,
        max_iterations: int = DEFAULT_MAX_ITERATIONS,
        backend: str | None = None,
    ) -> None:
        super().__init__(codes, phase, hints)
        xi = default_xi(hints, len(self.codes)) if xi is None else xi
        self._xi = check_number("xi", xi, 1e-6, 1e4)
        self._nu = check_number("nu", nu, 0, 1)
        self._threshold = check_number("threshold", threshold, 0, 1)
        self._max_iterations = check_integer("max_iterations", max_iterations, 1, 10_000)
        self._pseudo_inverse = np.linalg.pinv(self.codes, _PINV_CUTOFF).T.astype(
            np.float32, order="C"
        )
        self._kernels = load_kernels(self.codes, self._locked, backend)

    def _detect(self, y: np.ndarray) -> Found:
        if self._kernels:
            return self._kernels.tls(
                y, self._pseudo_inverse, self._xi, self._nu, self._threshold, self._max_iterations
            )
        usable = self._usable(y)
        x = reference.solve(
            self.codes,
            usable,
            usable @ self._pseudo_inverse,
            xi=self._xi,
            nu=self._nu,
            max_iterations=self._max_iterations,
        )
        return above_threshold(self.codes, y, x, self._threshold)

    def _detect_many(self, symbols: np.ndarray) -> FoundMany:
        if self._kernels:  # They take a matrix as they take one symbol.
            return FoundMany._make(self._detect(symbols))
        return super()._detect_many(symbols)
