"""The paper's lp-constrained total least squares (TLS) detector."""

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import Detector, Found, Hints, above_threshold


def _conjugate_gradients(apply, diagonal, target, x, steps):  # type: ignore
    residual = target - apply(x)
    direction = residual / diagonal
    size = np.vdot(residual, direction).real
    for _ in range(steps):
        if size < 1e-6:
            break
        image = apply(direction)
        length = size / np.vdot(direction, image).real
        x = x + length * direction
        residual = residual - length * image
        previous, size = size, np.vdot(residual, residual / diagonal).real
        direction = residual / diagonal + size / previous * direction
    return x


class TlsDetector(Detector):
    def __init__(self, codes: ArrayLike, phase: str, hints: Hints, *, xi: float = 0.5) -> None:
        super().__init__(codes, phase, hints)
        self._start = np.linalg.pinv(self.codes)
        self._xi = xi

    def _detect(self, y: np.ndarray) -> Found:
        codes, xi = self.codes, self._xi
        seen = y.real if self._locked else y
        x = self._start @ seen
        basis = codes
        for iteration in range(10):
            weight = (np.abs(x) ** 2 + 0.1 * 0.7**iteration) ** -0.75
            gram = xi * basis.conj().T @ basis
            matched = xi * basis.conj().T @ seen
            mu = np.zeros(len(x))
            for _ in range(3 if self._locked else 1):
                ridge = weight + 2 * mu
                x = _conjugate_gradients(
                    lambda v, g=gram, d=ridge: g @ v + d * v,
                    ridge + xi * len(y),
                    matched + mu,
                    x,
                    8,
                )
                mu += ridge / 2 * (np.clip(np.abs(2 * x - 1), 0.1, 10) - 1)
            basis = codes - np.outer(codes @ x - seen, x.conj()) / (1 + np.vdot(x, x).real)
        return above_threshold(codes, y, x, 0.5)
