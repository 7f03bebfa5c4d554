"""The Lasso, the paper's baseline."""

import math

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import Detector, Found, Hints, above_threshold
from wimaxbr.detect.kernels import load_kernels
from wimaxbr.detect.mismatch import estimate_users, mismatch_statistics
from wimaxbr.errors import check_integer, check_number

_SETTLED = 1e-7


def solve_lasso(
    codes: np.ndarray, y: np.ndarray, penalty: float, step: float, max_iterations: int
) -> np.ndarray:
    """Minimises |y - C x|^2 / 2 + penalty |x|_1 by accelerated proximal gradient.

    For a real `y`, x is held at 0 or above. `step` is 1 / |C|^2.
    """
    x = ahead = np.zeros(codes.shape[1], y.dtype)
    for iteration in range(max_iterations):
        pulled = ahead + step * (codes.T @ (y - codes @ ahead))
        size = np.maximum(np.abs(pulled) if np.iscomplexobj(y) else pulled, 1e-12)
        previous, x = x, pulled * np.maximum(1 - step * penalty / size, 0)
        if np.sum(np.abs(x - ahead) ** 2 + np.abs(x - previous) ** 2) < _SETTLED:
            break
        ahead = x + iteration / (iteration + 3) * (x - previous)
    return x


class LassoDetector(Detector):
    """The penalty is `strength` times the paper's sqrt(2 sigma_w^2 L log K). A code is reported
    if its gain passes `threshold` once the penalty's shrinkage is added back.
    """

    def __init__(
        self,
        codes: ArrayLike,
        phase: str,
        hints: Hints,
        *,
        strength: float = 0.45,
        threshold: float = 0.5,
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
        length, count = self.codes.shape
        sigma_noise = self._hints.sigma_noise
        users = estimate_users(self._usable(y), self._statistics, sigma_noise, count)
        # The floor keeps the problem well posed when the hints promise no noise at all.
        variance = max(self._statistics.noise_variance(users, sigma_noise), 1e-4 * users)
        return self._strength * math.sqrt(2 * variance * length * math.log(max(count, 2)))

    def _detect(self, y: np.ndarray) -> Found:
        penalty = self.penalty(y)
        if self._kernels:
            return self._kernels.lasso(
                y, penalty, self._step, self._threshold, self._max_iterations
            )
        x = solve_lasso(self.codes, self._usable(y), penalty, self._step, self._max_iterations)
        x = x * (1 + penalty / len(y) / np.maximum(np.abs(x), 1e-12))
        return above_threshold(self.codes, y, x, self._threshold)
