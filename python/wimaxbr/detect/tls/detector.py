"""The paper's lp-constrained total least squares (TLS) detector."""

import math

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import Detector, Found, Hints, above_threshold
from wimaxbr.detect.kernels import load_kernels
from wimaxbr.detect.tls import reference
from wimaxbr.errors import check_integer, check_number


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
        nu: float = 0.05,
        threshold: float = 0.5,
        max_iterations: int = 14,
        backend: str | None = None,
    ) -> None:
        super().__init__(codes, phase, hints)
        if xi is None:
            blur = math.sqrt(
                (hints.sigma_e**2 + hints.sigma_eta**2) / 2 + hints.sigma_noise**2 / 50
            )
            xi = 14.5 / len(self.codes) / min(max(blur, 0.035), 0.17)
        self._xi = check_number("xi", xi, 1e-6, 1e4)
        self._nu = check_number("nu", nu, 0, 1)
        self._threshold = check_number("threshold", threshold, 0, 1)
        self._max_iterations = check_integer("max_iterations", max_iterations, 1, 10_000)
        self._start = np.linalg.pinv(self.codes, 1e-3).T.astype(np.float32, order="C")
        self._kernels = load_kernels(self.codes, self._locked, backend)

    def _detect(self, y: np.ndarray) -> Found:
        if self._kernels:
            return self._kernels.tls(
                y, self._start, self._xi, self._nu, self._threshold, self._max_iterations
            )
        seen = self._usable(y)
        x = reference.solve(
            self.codes, seen, seen @ self._start, self._xi, self._nu, self._max_iterations
        )
        return above_threshold(self.codes, y, x, self._threshold)
