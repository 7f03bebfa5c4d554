"""Whether `amp` has left codes unexplained. The kernel is detect/amp_spread/screen.h.

A pre-equaliser's errors and noise leave a residual too, so its size alone does not tell. But a
channel hardly changes from one carrier to the next. If the residual e holds code k through any
channel, then for neighbouring carriers l and m

    Re(e[l] conj(e[m]))  is near  |g_k|^2 C[l, k] C[m, k].

One product with a matrix of such signs tests every code at every delay. Many flat codes hide each
other from that test, but they leave a large share of the symbol.

So may pre-equalisers that divide by a deep fade. But that falls on a few carriers, and so has more
power than the Gaussian noise that would do `amp` equal harm. Flat codes fall on all carriers alike.
"""

import math

import numpy as np

from wimaxbr.detect.amp.reference import Estimate
from wimaxbr.phy.subcarriers import TILE_CARRIERS

# Fitted on ITU cells: what 40 pre-equalised stations leave passes this many standard deviations at
# an idle code in under 1% of symbols.
PAIR_THRESHOLD = 4.5
# Chosen: a code that `amp` has found is worth a search only if this much of its power is left.
LEFT_POWER = 0.2
# Fitted on ITU cells and on the paper's model: the share of the power that `amp` leaves when most
# stations are pre-equalised well is under this.
RESIDUAL_SHARE = 0.14
# Fitted on the same: flat codes give the noise under 0.95 of that equal power, and deep fades over
# 1.1. Beyond the second share, the search runs whatever the noise is like.
UNEVEN_RATIO, UNEVEN_RESIDUAL_SHARE = 1.05, 0.3
# Chosen: a residual under a quarter of one code's power is no crowd of codes.
MIN_RESIDUAL_POWER = 0.25
_MOST_PAIRS = 1024  # The longest vector of the kernels.


def neighbour_pairs(carriers: np.ndarray) -> np.ndarray:
    """(2, pairs) indices of carriers that are at most a tile's width apart, nearest first."""
    apart = carriers[None, :] - carriers[:, None]
    pairs = [np.nonzero(apart == distance) for distance in range(1, TILE_CARRIERS)]
    return np.concatenate(pairs, axis=1)[:, :_MOST_PAIRS]


def leaves_codes(codes: np.ndarray, pairs: np.ndarray, estimate: Estimate) -> bool:
    is_uneven = estimate.noise_power > UNEVEN_RATIO * estimate.residual_power
    share = UNEVEN_RESIDUAL_SHARE if is_uneven else RESIDUAL_SHARE
    if estimate.residual_power > max(share * estimate.symbol_power, MIN_RESIDUAL_POWER):
        return True
    first, second = pairs
    products = (estimate.weighted_residual[first] * estimate.weighted_residual[second].conj()).real
    statistics = products @ (codes[first] * codes[second])
    # One standard deviation of a statistic stands for this power of a code.
    deviation_power = estimate.residual_power / math.sqrt(2 * max(len(products), 1))
    found_threshold = max(PAIR_THRESHOLD, LEFT_POWER / deviation_power)
    thresholds = np.where(estimate.idle < 0.5, found_threshold, PAIR_THRESHOLD)
    return bool((statistics > thresholds * np.linalg.norm(products)).any())
