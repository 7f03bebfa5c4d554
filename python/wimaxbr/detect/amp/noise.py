"""The output channel of `amp`: the noise on each carrier. The kernel is detect/amp/noise.h.

The noise is a Gaussian scale mixture. Independently on each carrier,

    w ~ CN(0, v_j) with probability pi_j,    v_j = floor * VARIANCE_RATIOS[j],    j = 0 .. 4.

The wide components stand for carriers that a deep fade or a tone has ruined. The floor and the
weights pi are learned from the symbol. reference.py has the notation and the sources.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# Chosen: components that reach from an ordinary carrier to one 27 dB worse, and their first
# weights, which fall roughly as the tail of a pre-equaliser's error does.
VARIANCE_RATIOS = np.array([1.0, 2.0, 6.0, 30.0, 500.0])
INITIAL_WEIGHTS = np.array([0.7, 0.23, 0.055, 0.013, 0.002])
# Chosen: the first weights count as this many carriers, so that no component dies out.
WEIGHT_PRIOR_CARRIERS = 15.0
# Chosen: the floor changes by a factor within these bounds in one iteration.
MIN_FLOOR_GROWTH, MAX_FLOOR_GROWTH = 0.3, 3.0
# Chosen: a residual is clipped at this many times the variance of the widest component.
RESIDUAL_CLIP_RATIO = 6
# Chosen: tau_s of a mixture can be negative, so it is held above this share of E[a].
MIN_PRECISION_SHARE = 0.3
# About the rounding error of single precision, for codes of amplitude 1.
MIN_VARIANCE = 1e-7
# Chosen, for `robust_power`: the clip, as a multiple of the mean, and when to stop.
POWER_CLIP_RATIO, POWER_CONVERGED_RATIO, MAX_POWER_PASSES = 8, 0.95, 30


def robust_power(y: np.ndarray) -> float:
    """The mean power P of the carriers, with outliers clipped: P = mean(min(|y|^2, 8 P))."""
    power = np.abs(y) ** 2
    mean = float(power.mean())
    for _ in range(MAX_POWER_PASSES):
        previous, mean = mean, float(np.minimum(power, POWER_CLIP_RATIO * mean).mean())
        if mean > POWER_CONVERGED_RATIO * previous:
            break
    return max(mean, MIN_VARIANCE)


class Precisions(NamedTuple):
    """What the output step makes of a residual. All three are per real dimension."""

    real: np.ndarray  # (L,) E[a]: the weight of each carrier's real part
    imag: np.ndarray  # (L,) E[b]: that of its imaginary part
    total: float  # tau_s, summed over the carriers


@dataclass
class NoiseMixture:
    floor: float  # v_0, the variance on an ordinary carrier
    weights: np.ndarray  # (5,) pi
    power: float = 0.0  # the posterior mean of |w|^2, averaged over the carriers

    def clip(self, residual: np.ndarray, prediction_variance: float) -> np.ndarray:
        """Limits each carrier's residual to a size that the widest component can explain."""
        widest = self.floor * VARIANCE_RATIOS[-1] + prediction_variance
        limit = math.sqrt(RESIDUAL_CLIP_RATIO * widest)
        return residual * (limit / np.maximum(np.abs(residual), limit))

    def output_step(
        self, residual: np.ndarray, prediction_variance: float, locked: bool
    ) -> Precisions:
        """GAMP's output nonlinear step on the residual e = y - p, of shape (L,).

        In component j, Re e and Im e are Gaussian with precisions a_j and b_j:

            locked:  a_j = 1 / (v_j / 2 + tau_p),    b_j = 2 / v_j    (Im e is noise alone)
            free:    a_j = b_j = 2 / (v_j + tau_p)

        With E and Var taken over each carrier's posterior of j,

            P(j | e) ~ pi_j sqrt(a_j b_j) exp(-(a_j Re(e)^2 + b_j Im(e)^2) / 2)
            s = E[a] Re e,    tau_s = -ds/dp = E[a] - Var[a] Re(e)^2.

        If free, Re(e)^2 in tau_s is averaged with Im(e)^2. The mixture is then learned anew.
        """
        part_variance = self.floor * VARIANCE_RATIOS[:, None] / 2
        a = 1 / (part_variance + (prediction_variance if locked else prediction_variance / 2))
        b = 1 / part_variance if locked else a
        real_power, imag_power = residual.real**2, residual.imag**2
        exponent = -(real_power * a + imag_power * b) / 2
        posterior = self.weights[:, None] * np.sqrt(a * b) * np.exp(exponent - exponent[-1])
        posterior /= posterior.sum(axis=0)

        mean_a = (posterior * a).sum(axis=0)
        variance_a = (posterior * a**2).sum(axis=0) - mean_a**2
        correction = variance_a * (real_power if locked else (real_power + imag_power) / 2)
        total = max((mean_a - correction).sum(), MIN_PRECISION_SHARE * mean_a.sum())

        observed = posterior * (real_power * a**2 + imag_power * b**2)
        self._learn(posterior, part_variance, observed, expected=posterior * (a + b))
        return Precisions(mean_a, (posterior * b).sum(axis=0), float(total))

    def _learn(
        self,
        posterior: np.ndarray,
        part_variance: np.ndarray,
        observed: np.ndarray,
        expected: np.ndarray,
    ) -> None:
        """Updates the mixture. With n_j = v_j / 2, and sums over components and carriers,

            observed = P(j | e) (a_j^2 Re(e)^2 + b_j^2 Im(e)^2),    expected = P(j | e) (a_j + b_j)
            power    = sum(n_j^2 (observed - expected) + 2 n_j P(j | e)) / L
            floor   <- floor * sum(n_j observed) / sum(n_j expected)
            pi_j    <- (carriers in j + prior carriers in j) / (L + prior carriers)

        The likelihood is stationary in the floor where that ratio is 1. The last line is EM's.
        """
        energy = part_variance**2 * (observed - expected) + 2 * part_variance * posterior
        self.power = float(energy.sum()) / posterior.shape[1]
        growth = (part_variance * observed).sum() / (part_variance * expected).sum()
        growth = min(max(growth, MIN_FLOOR_GROWTH), MAX_FLOOR_GROWTH)
        self.floor = max(self.floor * growth, MIN_VARIANCE)
        counts = posterior.sum(axis=1) + WEIGHT_PRIOR_CARRIERS * INITIAL_WEIGHTS
        self.weights = counts / counts.sum()
