"""The reference of `amp`: its iteration and its report. The kernel is detect/amp/detector.h.

The model is

    y = exp(i theta) C x + w

for the symbol y (L,), the codes C (L, K) of +1 and -1, their gains x (K,) and the noise w (L,),
which includes the pre-equalisers' errors. With locked phase x is real and theta is a small common
phase. With free phase x is complex and theta is 0. prior.py models x, and noise.py models w.

The algorithm is sum-product GAMP (S. Rangan, "Generalized Approximate Message Passing for
Estimation with Random Linear Mixing"). Each iteration also learns both models, as in J. Vila and
P. Schniter, "Expectation-Maximization Gaussian-Mixture Approximate Message Passing". The two
models, the common phase and the report are our own. Every entry of C squares to 1, so tau_p and
tau_r are scalars:

    step                equation                          name here
    1 output linear     tau_p = sum(tau_x)                prediction_variance
                        p = C x - tau_p s                 prediction, with the Onsager term
    2 output nonlinear  s = d/dp log P(y | p, tau_p)      scaled_residual
                        tau_s = -ds/dp                    precisions.total, summed
    3 input linear      tau_r = 1 / sum(tau_s)            r_variance
                        r = x + tau_r C^T s               r, the pseudo-data
    4 input nonlinear   x = E[x | r, tau_r]               posterior.mean
                        tau_x = Var[x | r, tau_r]         posterior.total_variance, summed

That is the real case. If x is complex, the variances are those of complex values, twice those of
one real dimension. Steps 2 and 4 also update their model, after they have used it. Ours are the
clip and the update of theta in step 2, and the damping of step 4.

A constant marked "chosen" has no derivation or fit on record. The tests hold the error
rates that these give together on the paper's model.
"""

import math
from typing import NamedTuple

import numpy as np

from wimaxbr.detect.amp.noise import INITIAL_WEIGHTS, NoiseMixture, robust_power
from wimaxbr.detect.amp.prior import GainPrior
from wimaxbr.detect.base import Found

# Chosen: the shares of the symbol's power that are first put down to codes and to the noise floor,
# and the largest share of the codes that is first taken to be in use.
INITIAL_SIGNAL_SHARE, INITIAL_NOISE_SHARE, MAX_INITIAL_ACTIVITY = 0.9, 0.12, 0.5
# Chosen: x and tau_p move this share of the way to their new values. GAMP can diverge undamped.
DAMPING = 0.9
# Chosen: the iteration ends once |change of x|^2 < TOLERANCE tau_r sqrt(K).
TOLERANCE, MIN_ITERATIONS = 3e-3, 4
# Chosen: the precision of theta about 0 before the symbol is seen, in 1 / rad^2.
PHASE_PRECISION = 10
# Chosen: nothing is reported unless Gaussian noise would reach the strongest code in under
# exp(-this) of symbols, by the union bound over the codes.
LOCKED_SIGNIFICANCE, FREE_SIGNIFICANCE = 11, 13
# Fitted on simulated symbols, so that the confidences predict the number of false codes.
MAX_TEMPERING, MIN_TEMPERING = 0.9, 0.4
# Guards the odds of a code that is surely idle against a division by 0.
MIN_PROBABILITY = 1e-12


class Estimate(NamedTuple):
    """Where the iteration ended. The last three fields serve the screen of `amp-spread`."""

    r: np.ndarray  # (K,) each code's gain, in noise of variance `r_variance`
    r_variance: float
    idle: np.ndarray  # (K,) the posterior probability that nobody sent the code
    rotation: complex  # exp(i theta)
    noise_power: float  # The posterior mean of |w|^2 on a carrier.
    symbol_power: float  # The mean of |y|^2, with outliers clipped.
    residual_power: float  # Per carrier, of Gaussian noise that would give the same `r_variance`.
    weighted_residual: np.ndarray  # (L,) the last residual, times its precisions


def detect(
    codes: np.ndarray, y: np.ndarray, locked: bool, max_iterations: int, false_budget: float
) -> Found:
    return report(iterate(codes, y, locked, max_iterations), locked, false_budget)


def report(estimate: Estimate, locked: bool, false_budget: float) -> Found:
    length = len(estimate.weighted_residual)
    confidence = calibrate(estimate.idle, length) * is_significant(estimate, locked)
    found = select(confidence, false_budget)
    gain = estimate.r[found] * estimate.rotation
    return Found(found, confidence[found], gain, math.sqrt(max(estimate.noise_power, 0)))


def iterate(codes: np.ndarray, y: np.ndarray, locked: bool, max_iterations: int) -> Estimate:
    """Runs steps 1 to 4, from the prior's mean and variance.

    Each code adds 1 to the symbol's power, so that power tells the share rho of the codes that are
    in use. Then x = rho and tau_p = K rho (1 - rho) if locked; x = 0 and tau_p = K rho if free.
    """
    count = codes.shape[1]
    power = robust_power(y)
    activity = min(INITIAL_SIGNAL_SHARE * power / count, MAX_INITIAL_ACTIVITY)
    noise = NoiseMixture(INITIAL_NOISE_SHARE * power, INITIAL_WEIGHTS)
    prior = GainPrior.initial(activity, locked)
    denoise = prior.denoise_locked if locked else prior.denoise_free
    x = np.full(count, activity) if locked else np.zeros(count, complex)
    prediction_variance = count * activity * (1 - activity if locked else 1)
    scaled_residual = np.zeros(len(y), x.dtype)
    theta = 0.0

    for iteration in range(1, max_iterations + 1):
        # 1. Output linear step.
        prediction = codes @ x - prediction_variance * scaled_residual

        # 2. Output nonlinear step: s = a (y exp(-i theta) - p), for each carrier's precision a.
        rotation = np.exp(1j * theta)
        residual = noise.clip(y / rotation - prediction, prediction_variance)
        precisions = noise.output_step(residual, prediction_variance, locked)
        # A complex variance is twice that of one real dimension.
        dimensions = 1 if locked else 2
        scaled_residual = precisions.real * (residual.real if locked else residual) / dimensions
        if locked:
            theta += phase_step(prediction + residual, precisions.imag, theta)

        # 3. Input linear step.
        r_variance = dimensions / precisions.total
        r = x + r_variance * (codes.T @ scaled_residual)

        # 4. Input nonlinear step, damped.
        posterior = denoise(r, r_variance)
        step = posterior.mean - x
        x = x + DAMPING * step
        prediction_variance += DAMPING * (posterior.total_variance - prediction_variance)

        converged = np.vdot(step, step).real < TOLERANCE * r_variance * count**0.5
        if converged and iteration >= MIN_ITERATIONS:
            break
    return Estimate(
        r=r,
        r_variance=r_variance,
        idle=posterior.idle,
        rotation=rotation,
        noise_power=noise.power,
        symbol_power=power,
        residual_power=2 * len(y) / precisions.total,
        weighted_residual=precisions.real * residual.real + 1j * precisions.imag * residual.imag,
    )


def phase_step(derotated: np.ndarray, precision: np.ndarray, theta: float) -> float:
    """The change of theta that turns the carriers z = y exp(-i theta) towards the real axis.

    It is one step down the cost sum(b Im(z)^2) + PHASE_PRECISION theta^2, where b is `precision`.
    The curvature is bounded by taking |z|^2 for Re(z)^2 - Im(z)^2.
    """
    slope = precision @ (derotated.real * derotated.imag) - PHASE_PRECISION * theta
    return float(slope / (precision @ np.abs(derotated) ** 2 + PHASE_PRECISION))


def is_significant(estimate: Estimate, locked: bool) -> bool:
    """Whether the strongest code stands clear of the noise.

    Noise in r passes t with a probability of at most exp(-t^2 / (2 tau_r)) if locked, and
    exp(-t^2 / tau_r) if free. There are K chances.
    """
    peak = np.max(estimate.r) if locked else np.abs(estimate.r).max()
    exponent = max(peak, 0) ** 2 / estimate.r_variance / (2 if locked else 1)
    margin = LOCKED_SIGNIFICANCE if locked else FREE_SIGNIFICANCE
    return bool(exponent >= math.log(len(estimate.r)) + margin)


def calibrate(idle: np.ndarray, length: int) -> np.ndarray:
    """The probability that each code was sent.

    GAMP's theory holds for large matrices; at this size its odds are too sure, more so at high
    load. So they are raised to the power max(0.9 - M / L, 0.4), where M codes seem to be sent.
    """
    tempering = max(MAX_TEMPERING - np.count_nonzero(idle < 0.5) / length, MIN_TEMPERING)
    return 1 / (1 + (idle / np.maximum(1 - idle, MIN_PROBABILITY)) ** tempering)


def select(confidence: np.ndarray, false_budget: float) -> np.ndarray:
    """The likely codes, best first, while the expected number of false ones is within budget."""
    order = np.argsort(-confidence, kind="stable")
    keep = (confidence[order] > 0.5) & (np.cumsum(1 - confidence[order]) <= false_budget)
    return np.sort(order[keep])
