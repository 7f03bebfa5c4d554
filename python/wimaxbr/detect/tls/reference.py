"""The reference of `tls`: the paper's Table II. The kernel is detect/tls/detector.h.

Numbers in brackets are the paper's equations. The model is (10),

    y = (C - Q) x + noise

for the symbol y (L,), the codes C (L, K), the unknown basis mismatch Q (L, K) that the
pre-equalisers leave, and a sparse x (K,) of 0 and 1. Total least squares (35) minimises

    |y - (C - Q) x|^2 + |Q|_F^2 + (2 / xi) |x|_p,    p = 1/2,

over x and Q in turn. With A = C - Q, the step in x is FOCUSS's reweighted problem (39) under the
constraint x (x - 1) = 0 (41). Its Lagrangian (42), with one multiplier mu for each code, is

    xi |y - A x|^2 / 2 + x^T W x / 2 + sum(mu x (x - 1)),    W = diag |x|^(p - 2),

where W takes the x of the iteration before. With locked phase, y stands for Re y throughout.

    step of Table II  equation                                              where
    1 start           x = pinv(C) y,    Q = 0                               TlsDetector
    2 dual ascent     mu rises along the gradient x (x - 1)         (48)    ascend_dual
    3 primal          (xi A^T A + W + 2 diag mu) x = xi A^T y + mu  (44)    conjugate_gradients
    4 mismatch        Q = (C x - y) x^T / (1 + |x|^2)               (38)    basis_mismatch
    5 stop            |change of x| < nu                                    solve
    output            the codes whose x passes a threshold                  TlsDetector

The gradient needs x, so each iteration starts at step 3 with mu = 0, and then alternates the two.
With free phase y and x are complex, and there is no constraint and no mu. docs/detectors.md lists
where this departs from the paper, and why.
"""

import numpy as np

# The paper's choice of p.
NORM_ORDER = 0.5
# Chosen, to bound the work: the passes through steps 2 and 3, and the solver's steps in each.
ASCENT_STEPS = 4
LOCKED_SOLVER_STEPS, FREE_SOLVER_STEPS = 6, 12
# Chosen: the solver stops once its estimate of |error of x|^2 is under this.
SOLVER_TOLERANCE = 3e-5
# Chosen: added to |x|^2 in W and halved each iteration, so that the start rules out no code.
FIRST_SMOOTHING, LAST_SMOOTHING = 0.1, 0.001
# Chosen: the bounds of the factor by which one ascent step changes W + 2 mu.
MIN_ASCENT_FACTOR, MAX_ASCENT_FACTOR = 0.25, 4
# Guards: W + 2 mu stays above this share of W, and within the reach of single precision.
MIN_DIAGONAL_SHARE, MAX_DIAGONAL = 0.01, 1e6


def solve(
    codes: np.ndarray, y: np.ndarray, x: np.ndarray, *, xi: float, nu: float, max_iterations: int
) -> np.ndarray:
    """Runs steps 2 to 5 from the start value `x`. `y` is real if the phase is locked."""
    basis, smoothing = codes, FIRST_SMOOTHING
    for _ in range(max_iterations):
        previous = x
        weight = (np.abs(x) ** 2 + smoothing) ** ((NORM_ORDER - 2) / 2)  # The diagonal of W.
        smoothing = max(smoothing / 2, LAST_SMOOTHING)

        # 2 and 3. Dual ascent, and x at each mu. `basis` is A.
        matched = xi * y @ basis.conj()  # xi A^H y
        if np.iscomplexobj(y):
            x = conjugate_gradients(basis, xi, weight, matched, x)
        else:
            mu = np.zeros_like(x)
            for _ in range(ASCENT_STEPS):
                x = conjugate_gradients(basis, xi, weight + 2 * mu, matched + mu, x)
                mu = ascend_dual(mu, x, weight)

        # 4. The basis mismatch.
        basis = codes - basis_mismatch(codes, y, x)

        # 5. Stop, but not before the smoothing has run its course.
        if np.linalg.norm(x - previous) < nu and smoothing <= LAST_SMOOTHING:
            break
    return x


def ascend_dual(mu: np.ndarray, x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Step 2: one step up the dual function (45), whose gradient is x (x - 1).

    The step is W + 2 mu <- (W + 2 mu) |2 x - 1|. As |2 x - 1|^2 = 1 + 4 x (x - 1), each mu moves
    with the sign of its gradient. W + 2 mu stays positive, so the Lagrangian stays convex in x.
    """
    factor = np.clip(np.abs(2 * x - 1), MIN_ASCENT_FACTOR, MAX_ASCENT_FACTOR)
    diagonal = np.clip((weight + 2 * mu) * factor, MIN_DIAGONAL_SHARE * weight, MAX_DIAGONAL)
    return (diagonal - weight) / 2


def conjugate_gradients(
    basis: np.ndarray, xi: float, diagonal: np.ndarray, target: np.ndarray, x: np.ndarray
) -> np.ndarray:
    """Step 3: moves x towards the solution of (xi A^H A + diag(diagonal)) x = target.

    The matrix is twice the paper's P (43), once the W there is corrected to W / 2. The
    preconditioner is the inverse of its diagonal, with L taken for each column's squared norm.
    """

    def apply(vector: np.ndarray) -> np.ndarray:
        return xi * ((basis @ vector).conj() @ basis).conj() + diagonal * vector

    preconditioner = 1 / (diagonal + xi * len(basis))
    residual = target - apply(x)
    direction = preconditioner * residual
    energy = np.vdot(residual, direction).real
    for _ in range(FREE_SOLVER_STEPS if np.iscomplexobj(x) else LOCKED_SOLVER_STEPS):
        if energy <= SOLVER_TOLERANCE * xi * len(basis):
            break
        image = apply(direction)
        step_size = energy / np.vdot(direction, image).real
        x, residual = x + step_size * direction, residual - step_size * image
        previous, energy = energy, np.vdot(residual, preconditioner * residual).real
        direction = preconditioner * residual + energy / previous * direction
    return x


def basis_mismatch(codes: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Step 4: the Q (38) that minimises |y - (C - Q) x|^2 + |Q|_F^2. It has rank one."""
    return np.outer(codes @ x - y, x.conj()) / (1 + np.vdot(x, x).real)
