"""The input channel of `amp`: the prior of each code's gain. The kernel is detect/amp/prior.h.

A code has j = 0, 1 or 2 senders, with probabilities rho_j. With the level A, which is the amplitude
at which one station arrives, and the variance q of that amplitude, its gain x is

    j    locked               free
    0    0                    0
    1    N(A, q)              A exp(i phi) + CN(0, 2 q), with phi uniform: a ring
    2    N(2 A, 2 q + 0.1)    CN(0, 2 A^2)

rho, A and q are learned from the symbol. reference.py has the notation and the sources.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import i0e, i1e

# Chosen: the first q, and the first rho_2 as a multiple of rho_1^2.
LOCKED_INITIAL_VARIANCE, FREE_INITIAL_VARIANCE = 0.001, 0.01
INITIAL_COLLISION_RATIO = 0.1
# Chosen: the variance added to a locked collision, whose two senders need not add up to 2 A.
COLLISION_VARIANCE = 0.1
# Chosen: the standard deviation of A about 1, before the symbol is seen.
LOCKED_LEVEL_DEVIATION, FREE_LEVEL_DEVIATION = 0.02, 0.12
# Chosen: the bounds of A and q, and the most that q grows in one iteration.
MIN_LEVEL, MAX_LEVEL = 0.6, 1.6
MIN_GAIN_VARIANCE, MAX_GAIN_VARIANCE, MAX_VARIANCE_GROWTH = 1e-4, 0.04, 3.0
# Chosen: pseudo-counts that keep rho_1 and rho_2 off 0. See `GainPrior._learn`.
SINGLE_PSEUDO_COUNT, COLLISION_PSEUDO_COUNT = 0.3, 0.01
COLLISION_PSEUDO_RATIO, COLLISION_COUNT_SCALE = 0.03, 1.1
# Guards: the kernel's exponential stops at this exponent, and r / |r| needs |r| > 0.
MIN_EXPONENT, MIN_MAGNITUDE = -40, 1e-12


class Posterior(NamedTuple):
    """What the input step makes of the pseudo-data r."""

    mean: np.ndarray  # (K,) E[x | r]
    total_variance: float  # tau_x = Var[x | r], summed over the codes
    idle: np.ndarray  # (K,) P(j = 0 | r)


@dataclass
class GainPrior:
    single_rate: float  # rho_1
    collision_rate: float  # rho_2
    gain_variance: float  # q
    level: float = 1.0  # A

    @classmethod
    def initial(cls, activity: float, locked: bool) -> "GainPrior":
        """The prior to start from, if the share `activity` of the codes seems to be in use."""
        gain_variance = LOCKED_INITIAL_VARIANCE if locked else FREE_INITIAL_VARIANCE
        return cls(activity, INITIAL_COLLISION_RATIO * activity**2, gain_variance)

    def denoise_locked(self, r: np.ndarray, r_variance: float) -> Posterior:
        """GAMP's input nonlinear step for r = x + N(0, tau_r), of shape (K,).

        Component j has mean j A and variance u_j, as in the table above. With t_j = u_j + tau_r,

            P(j | r) ~ rho_j N(r; j A, t_j)
            m_j = E[x | r, j] = r - (r - j A) tau_r / t_j
            E[x | r] = E[m_j],    Var[x | r] = E[u_j tau_r / t_j] + Var[m_j].
        """
        senders = np.arange(3.0)[:, None]
        u = self.gain_variance * senders + np.array([[0], [0], [COLLISION_VARIANCE]])
        t, offset = r_variance + u, r - self.level * senders
        posterior = self._posterior(-(offset**2) / (2 * t), t**-0.5)
        means = r - offset * r_variance / t
        mean = (posterior * means).sum(axis=0)
        variance = (posterior * (u * r_variance / t + (means - mean) ** 2)).sum()
        self._learn(posterior, offset[1], float(t[1, 0]), LOCKED_LEVEL_DEVIATION)
        return Posterior(mean, float(variance), posterior[0])

    def denoise_free(self, r: np.ndarray, r_variance: float) -> Posterior:
        """The same step for r = x + CN(0, tau_r). The mean has the phase of r, and size E[m_j].

        For j = 0 and 2, r is CN(0, t_j) and m_j = |r| u_j / t_j. On the ring, |r| is Rician and
        phi is von Mises about the phase of r, with concentration kappa and mean cosine c:

            kappa = 2 A |r| / t_1,    c = I_1(kappa) / I_0(kappa)
            P(1 | r) ~ rho_1 I_0(kappa) exp(-(|r|^2 + A^2) / t_1) / t_1
            m_1 = |r| u_1 / t_1 + c A tau_r / t_1.

        The unknown phi adds P(1 | r) (A tau_r / t_1)^2 (1 - c^2) to the variance.
        """
        magnitude = np.abs(r) + MIN_MAGNITUDE
        u = np.array([[0], [2 * self.gain_variance], [2 * self.level**2]])
        t = r_variance + u
        concentration = 2 * self.level * magnitude / t[1]
        mean_cosine = i1e(concentration) / i0e(concentration)
        exponent = -(np.stack([magnitude, magnitude - self.level, magnitude]) ** 2) / t
        ones = np.ones_like(magnitude)
        posterior = self._posterior(exponent, np.stack([ones, i0e(concentration), ones]) / t)
        ring = r_variance / t[1] * self.level
        means = magnitude * u / t
        means[1] += ring * mean_cosine
        mean = (posterior * means).sum(axis=0)
        variance = (posterior * (u * r_variance / t + (means - mean) ** 2)).sum()
        variance += (posterior[1] * ring**2 * (1 - mean_cosine**2)).sum()
        offset = magnitude * mean_cosine - self.level
        self._learn(posterior, offset, float(t[1, 0]) / 2, FREE_LEVEL_DEVIATION)
        return Posterior(mean * r / magnitude, float(variance), posterior[0])

    def _posterior(self, exponent: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """P(j | r), of shape (3, K), from the likelihoods scale * exp(exponent)."""
        idle_rate = 1 - self.single_rate - self.collision_rate
        rates = np.array([[idle_rate], [self.single_rate], [self.collision_rate]])
        joint = rates * scale * np.exp(np.maximum(exponent - exponent.max(axis=0), MIN_EXPONENT))
        return joint / joint.sum(axis=0)

    def _learn(
        self,
        posterior: np.ndarray,
        offset: np.ndarray,
        offset_variance: float,
        level_deviation: float,
    ) -> None:
        """Updates the prior. `offset` is d, how far each code lies above A, and t its variance.

        With n_j the expected number of codes in component j, and sums weighted by P(1 | r),

            rho_1 <- (n_1 + 0.3) / (K + 1)
            rho_2 <- (n_2 + 0.01 + 0.03 n_1 rho_1) / (1.1 K + 1)
            A     <- A + (sum(d) + n_A (1 - A)) / (n_1 + n_A),    n_A = t / level_deviation^2
            q     <- q (sum(d^2) / t + 1) / (n_1 + 1)

        The rates are EM's, with pseudo-counts; collisions grow as the square of the load. A is the
        MAP estimate. q moves until the offsets have the variance that it predicts.
        """
        count = posterior.shape[1]
        _, singles, collisions = posterior.sum(axis=1)
        self.single_rate = (singles + SINGLE_PSEUDO_COUNT) / (count + 1)
        self.collision_rate = (
            collisions
            + COLLISION_PSEUDO_COUNT
            + COLLISION_PSEUDO_RATIO * singles * self.single_rate
        ) / (COLLISION_COUNT_SCALE * count + 1)
        prior_codes = offset_variance / level_deviation**2
        shift = (posterior[1] @ offset + prior_codes * (1 - self.level)) / (singles + prior_codes)
        self.level = min(max(self.level + shift, MIN_LEVEL), MAX_LEVEL)
        growth = (posterior[1] @ offset**2 / offset_variance + 1) / (singles + 1)
        grown = self.gain_variance * min(growth, MAX_VARIANCE_GROWTH)
        self.gain_variance = min(max(grown, MIN_GAIN_VARIANCE), MAX_GAIN_VARIANCE)
