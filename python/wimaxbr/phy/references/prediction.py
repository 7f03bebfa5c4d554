"""Linear prediction filters, fitted to a channel's own past. The kernel is phy/prediction.cc.

h[n] is the channel at preamble n, a vector over the carriers. The model is autoregressive, with
one set of coefficients for all carriers and no assumption about the Doppler spectrum:

    h[n] = a_1 h[n - 1] + ... + a_p h[n - p] + innovation.

The fit is least squares, forwards and backwards in time (the modified covariance method). It needs
only inner products between preambles. A turn that the oscillators add to each preamble at a steady
rate is one more pole of the model, so it need not be known.

The moment of sending lies between two preambles to come. So the model is run forwards, and a
Lagrange polynomial through the `2 * REACH_FRAMES` nearest values gives the channel there.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

# Fitted on ITU channels at 0.3 to 8 m/s: order 8 errs 0.5 dB more, and order 16 only 0.2 dB less.
MAX_ORDER = 12
# Eight points interpolate a Doppler shift of 0.3 of the frame rate to within -23 dB.
REACH_FRAMES = 4
# Chosen: each coefficient needs this many stretches of history to be fitted on.
_WINDOWS_PER_COEFFICIENT = 2
# Diagonal loading, as a share of the power. It is above the rounding of single precision.
_LOADING = 1e-6


class Filters(NamedTuple):
    """Each is (MAX_ORDER,), and weights the newest preambles, newest first."""

    next_preamble: np.ndarray  # predicts h[n + 1]
    horizon: np.ndarray  # predicts h[n + horizon]
    hindsight: np.ndarray  # interpolates h[n - REACH_FRAMES + the horizon's fraction]


def prediction_filters(products: np.ndarray, depths: np.ndarray, horizon_frames: float) -> Filters:
    """`products[t, d]` is the mean over the carriers of conj(h[n - t]) h[n - t - d].

    It has MAX_ORDER + 1 columns. `depths[t]` counts the preambles in the unbroken run that ends
    with h[n - t], and only that many columns of row t hold anything.
    """
    turn_rad = -float(np.angle(products[depths > 1, 1].sum()))
    coefficients = _autoregression(products, depths) or [cmath.rect(1, turn_rad)]
    # Row k gives h[n + k - (MAX_ORDER - 1)] in terms of the known preambles.
    extended = list(np.eye(MAX_ORDER, dtype=complex)[::-1])
    whole, fraction = divmod(horizon_frames, 1)
    for _ in range(int(whole) + REACH_FRAMES):
        extended.append(sum(a * extended[-1 - lag] for lag, a in enumerate(coefficients)))

    reach = min(REACH_FRAMES, len(coefficients))
    first = MAX_ORDER + int(whole) - reach
    horizon = _lagrange(fraction, reach, turn_rad) @ np.array(extended[first : first + 2 * reach])
    hindsight = np.zeros(MAX_ORDER, complex)
    hindsight[: 2 * REACH_FRAMES] = _lagrange(fraction, REACH_FRAMES, turn_rad)[::-1]
    return Filters(extended[MAX_ORDER], horizon, hindsight)


def _autoregression(products: np.ndarray, depths: np.ndarray) -> list[complex]:
    """a_1 .. a_p, for the highest order p that the history supports, which may be 0.

    R[i, j] sums conj(h[m - i]) h[m - j] over every m that has p preambles before it, and the
    same with time reversed. The normal equations are R[1:, 1:] a = R[1:, 0].
    """
    for order in range(min(MAX_ORDER, depths[0]), 0, -1):
        ends = np.flatnonzero(depths[: len(depths) - order] > order)
        if len(ends) >= _WINDOWS_PER_COEFFICIENT * order:
            break
    else:
        return []
    i, j = np.triu_indices(order + 1)
    covariance = np.zeros((order + 1, order + 1), complex)
    covariance[i, j] = products[ends[:, None] + i, j - i].sum(axis=0)
    covariance[j, i] = covariance[i, j].conj()
    covariance += covariance[::-1, ::-1].conj()
    loading = _LOADING * covariance[0, 0].real * np.eye(order)
    return np.linalg.solve(covariance[1:, 1:] + loading, covariance[1:, 0]).tolist()


def _lagrange(fraction: float, reach: int, turn_rad: float) -> np.ndarray:
    """Weights on the times 1 - reach .. reach that give the time `fraction`.

    The polynomial is laid through the values with their mean turn per frame taken out.
    """
    times = np.arange(1 - reach, reach + 1)
    weights = [math.prod((fraction - u) / (t - u) for u in times if u != t) for t in times]
    return weights * np.exp(1j * turn_rad * (fraction - times))
