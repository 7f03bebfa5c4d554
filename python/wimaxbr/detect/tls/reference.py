"""The lp-TLS algorithm in NumPy: the statement of what gr-wimaxbr/detect/tls/detector.h computes.

With A = C - Q and W = diag |x|^(p-2), p = 1/2, an iteration minimises over x

    xi |y - A x|^2 / 2 + x^T W x / 2 + sum of mu_t x_t (x_t - 1)

while it raises the dual function in mu, and then updates Q. A complex y has no mu.
"""

import numpy as np

_ASCENT_STEPS = 4
_LOCKED_SOLVER_STEPS, _FREE_SOLVER_STEPS = 6, 12
_SOLVED = 3e-5
# Added to |x|^2 in W and halved each iteration, so that no code is ruled out by the first guess.
_FIRST_SMOOTHING, _LAST_SMOOTHING = 0.1, 0.001


def _solve(
    basis: np.ndarray, xi: float, ridge: np.ndarray, target: np.ndarray, x: np.ndarray
) -> np.ndarray:
    """Moves x towards the solution of (xi A^H A + diag(ridge)) x = target: conjugate gradients."""

    def apply(vector: np.ndarray) -> np.ndarray:
        return xi * ((basis @ vector).conj() @ basis).conj() + ridge * vector

    scale = 1 / (ridge + xi * len(basis))
    residual = target - apply(x)
    direction = scale * residual
    size = np.vdot(residual, direction).real
    for _ in range(_FREE_SOLVER_STEPS if np.iscomplexobj(x) else _LOCKED_SOLVER_STEPS):
        if size <= _SOLVED * xi * len(basis):
            break
        image = apply(direction)
        stride = size / np.vdot(direction, image).real
        x, residual = x + stride * direction, residual - stride * image
        previous, size = size, np.vdot(residual, scale * residual).real
        direction = scale * residual + size / previous * direction
    return x


def ascend_dual(mu: np.ndarray, x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """One step up the gradient x (x - 1), scaled for each code.

    The step multiplies W + 2 mu by |2x - 1|, which keeps the Lagrangian convex in x.
    """
    ridge = (weight + 2 * mu) * np.clip(np.abs(2 * x - 1), 0.25, 4)
    return (np.clip(ridge, 0.01 * weight, 1e6) - weight) / 2


def solve(
    codes: np.ndarray, y: np.ndarray, x: np.ndarray, xi: float, nu: float, max_iterations: int
) -> np.ndarray:
    """Runs the algorithm from the start value `x`."""
    basis, smoothing = codes, _FIRST_SMOOTHING
    for _ in range(max_iterations):
        previous = x
        weight = (np.abs(x) ** 2 + smoothing) ** -0.75
        smoothing = max(smoothing / 2, _LAST_SMOOTHING)
        matched = xi * y @ basis.conj()
        if np.iscomplexobj(y):
            x = _solve(basis, xi, weight, matched, x)
        else:
            mu = np.zeros_like(x)
            for _ in range(_ASCENT_STEPS):
                x = _solve(basis, xi, weight + 2 * mu, matched + mu, x)
                mu = ascend_dual(mu, x, weight)
        basis = codes - np.outer(codes @ x - y, x.conj()) / (1 + np.vdot(x, x).real)
        if np.linalg.norm(x - previous) < nu and smoothing <= _LAST_SMOOTHING:
            break
    return x
