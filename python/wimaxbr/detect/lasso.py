"""The Lasso, the paper's baseline, and its reference. The kernel is detect/lasso.h.

It takes the mismatch as more noise, y = C x + w (51), and solves (52):

    minimise |y - C x|^2 / 2 + penalty |x|_1

for the symbol y (L,), the codes C (L, K) and the gains x (K,). The paper's 1 / xi is `penalty`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import DEFAULT_THRESHOLD, Detector, Found, Hints, above_threshold
from wimaxbr.detect.batch import FoundMany
from wimaxbr.detect.kernels import load_kernels
from wimaxbr.detect.mismatch import estimate_users, estimate_users_in_rows, mismatch_statistics
from wimaxbr.errors import check_integer, check_number

# Fitted: the best on the paper's model. It stands for the unknown 1 / c_1 of the paper's Lemma 2.
_DEFAULT_STRENGTH = 0.45
# Chosen: the iteration ends once the squared change of x is under this.
_TOLERANCE = 1e-7
# Guards: the problem stays well posed if the hints promise no noise, and x / |x| needs |x| > 0.
_MIN_VARIANCE_PER_USER, _MIN_MAGNITUDE = 1e-4, 1e-12


def solve_lasso(
    codes: np.ndarray, y: np.ndarray, penalty: float, step: float, max_iterations: int
) -> np.ndarray:
    """Accelerated proximal gradient (FISTA). `step` is 1 / |C|^2. Iteration n is

        g = v + step C^T (y - C v)                      the gradient step
        x = g max(1 - step penalty / |g|, 0)            soft thresholding
        v = x + (x - the last x) n / (n + 3)            the extrapolation.

    For a real `y`, x is held at 0 or above.
    """
    x = extrapolated = np.zeros(codes.shape[1], y.dtype)
    for iteration in range(max_iterations):
        descended = extrapolated + step * (codes.T @ (y - codes @ extrapolated))
        magnitude = np.maximum(
            np.abs(descended) if np.iscomplexobj(y) else descended, _MIN_MAGNITUDE
        )
        previous, x = x, descended * np.maximum(1 - step * penalty / magnitude, 0)
        if np.sum(np.abs(x - extrapolated) ** 2 + np.abs(x - previous) ** 2) < _TOLERANCE:
            break
        extrapolated = x + iteration / (iteration + 3) * (x - previous)
    return x


class LassoDetector(Detector):
    """The penalty is `strength` times Lemma 2's sqrt(2 sigma_w^2 L log K). A code is reported
    if its gain passes `threshold` once the shrinkage, penalty / L, is added back.
    """

    def __init__(
        self,
        codes: ArrayLike,
        phase: str,
        hints: Hints,
        *,
        strength: float = _DEFAULT_STRENGTH,
        threshold: float = DEFAULT_THRESHOLD,
        max_iterations: int = 500,
        backend: str | None = None,
    ) -> None:
        super().__init__(codes, phase, hints)
        self._strength = check_number("strength", strength, 0, 100)
        self._threshold = check_number("threshold", threshold, 0, 1)
        self._max_iterations = check_integer("max_iterations", max_iterations, 1, 100_000)
        self._statistics = mismatch_statistics(hints.sigma_e, hints.sigma_eta)
        self._step = 1 / float(np.linalg.norm(self.codes, 2)) ** 2
        self._kernels = load_kernels(self.codes, self._locked, backend)

    def penalty(self, y: np.ndarray) -> float:
        expected = self._statistics, self._hints.sigma_noise, self.codes.shape[1]
        return self._penalty_at(estimate_users(self._usable(y), *expected))

    def _penalty_at(self, users: float) -> float:
        length, count = self.codes.shape
        sigma_noise = self._hints.sigma_noise
        variance = max(
            self._statistics.noise_variance(users, sigma_noise), _MIN_VARIANCE_PER_USER * users
        )
        return self._strength * math.sqrt(2 * variance * length * math.log(max(count, 2)))

    def _detect(self, y: np.ndarray) -> Found:
        penalty = self.penalty(y)
        if self._kernels:
            return self._run_kernel(y, [penalty])
        x = solve_lasso(self.codes, self._usable(y), penalty, self._step, self._max_iterations)
        x = x * (1 + penalty / len(y) / np.maximum(np.abs(x), _MIN_MAGNITUDE))
        return above_threshold(self.codes, y, x, self._threshold)

    def _detect_many(self, symbols: np.ndarray) -> FoundMany:
        if not self._kernels:
            return super()._detect_many(symbols)
        expected = self._statistics, self._hints.sigma_noise, self.codes.shape[1]
        loads = estimate_users_in_rows(self._usable(symbols), *expected)
        return FoundMany(*self._run_kernel(symbols, list(map(self._penalty_at, loads))))

    def _run_kernel(self, symbols: np.ndarray, penalties: list[float]) -> Any:
        return self._kernels.lasso(
            symbols, penalties, self._step, self._threshold, self._max_iterations
        )
