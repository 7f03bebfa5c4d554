"""The reference of `amp-spread`'s search. The kernel is detect/amp_spread/search.cc.

The model is

    y[l] = sum over codes k and dimensions d of C[l, k] Q[l, d] x[k, d] + w[l]  =  (A x)[l] + w[l]

for the symbol y (L,), the codes C (L, K), the delay basis Q (L, D) and the prior of prior.py. The
steps are those of amp/reference.py, with two changes, since A's columns are far from independent:

- The noise is not learned. The residual's own power is taken for the noise plus tau_p.
- s, and the x from which r is formed, are damped alike, by `DAMPING`.

    1 output linear     e = y - A x + tau_p s             residual, clipped as `robust_power` does
    2 output nonlinear  P = max(mean |e|^2, tau_p)        residual_power
                        s <- e / P                        scaled_residual
    3 input linear      tau_r = P / L                     r_variance
                        r = x + tau_r A^H s               r
    4 input nonlinear   x = E[x | r],  tau_p = sum(Var[x | r])
"""

import math
from typing import NamedTuple

import numpy as np

from wimaxbr.detect.amp import reference as amp
from wimaxbr.detect.amp.noise import POWER_CLIP_RATIO, robust_power
from wimaxbr.detect.amp_spread.prior import DelayModel, denoise
from wimaxbr.detect.amp_spread.screen import leaves_codes
from wimaxbr.detect.base import Found

# Fitted on cells of ITU channels at the paper's speeds: faster diverges, and slower gains nothing.
DAMPING = 0.75
# Fitted on the same: the share of the symbol's power that the delay basis cannot hold. The prior
# takes it for noise, or weak false codes would soak it up.
MODEL_ERROR_SHARE = 0.002
# Chosen: the search ends once |change of x|^2 < TOLERANCE tau_r sqrt(K).
TOLERANCE = 1e-2
# Chosen: its result replaces `amp`'s unless it leaves this many times the residual.
WORSE_RATIO = 1.0
# Fitted on noise: the best code's odds of being idle must be under exp(-this).
SIGNIFICANCE = 14.0
# Fitted on three cells of flat stations: a spread code can mimic others' leftovers in many ways, so
# the search is too sure. Its odds that a code is idle are multiplied by this.
IDLE_ODDS_FACTOR = 4.0


class Search(NamedTuple):
    """Where the search ended."""

    gain: np.ndarray  # (K,) with the size of the whole code, and the phase of x[k, 0]
    idle: np.ndarray  # (K,)
    residual_power: float
    x: np.ndarray  # (K, D)


class Limits(NamedTuple):
    max_iterations: int
    max_search_iterations: int
    false_budget: float


def detect(
    codes: np.ndarray,
    model: DelayModel,
    pairs: np.ndarray,
    y: np.ndarray,
    locked: bool,
    limits: Limits,
) -> Found:
    estimate = amp.iterate(codes, y, locked, limits.max_iterations)
    if leaves_codes(codes, pairs, estimate):
        result = search(codes, model, y, limits.max_search_iterations)
        if result.residual_power < WORSE_RATIO * estimate.residual_power:
            significant = result.idle.min() < math.exp(-SIGNIFICANCE)
            idle = IDLE_ODDS_FACTOR * result.idle / (1 + (IDLE_ODDS_FACTOR - 1) * result.idle)
            confidence = amp.calibrate(idle, len(y)) * significant
            found = amp.select(confidence, limits.false_budget)
            misfit = y - ((codes[:, found] @ result.x[found]) * model.basis).sum(axis=1)
            sigma_noise = math.sqrt(np.vdot(misfit, misfit).real / len(y))
            return Found(found, confidence[found], result.gain[found], sigma_noise)
    return amp.report(estimate, locked, limits.false_budget)


def search(codes: np.ndarray, model: DelayModel, y: np.ndarray, max_iterations: int) -> Search:
    (length, count), basis = codes.shape, model.basis
    power = robust_power(y)
    prediction_variance = amp.INITIAL_SIGNAL_SHARE * power
    activity = min(prediction_variance / model.mean_power / count, amp.MAX_INITIAL_ACTIVITY)
    rates = activity * model.shares
    x = damped_x = np.zeros((count, basis.shape[1]), complex)
    scaled_residual = np.zeros(length, complex)

    for iteration in range(1, max_iterations + 1):
        misfit = y - ((codes @ x) * basis).sum(axis=1)
        residual = misfit + prediction_variance * scaled_residual
        residual_power = max(robust_power(residual), prediction_variance)
        limit = math.sqrt(POWER_CLIP_RATIO * residual_power)
        residual *= limit / np.maximum(np.abs(residual), limit)

        damping = DAMPING if iteration > 1 else 1
        scaled_residual += damping * (residual / residual_power - scaled_residual)
        damped_x = damped_x + damping * (x - damped_x)
        r_variance = residual_power / length
        r = damped_x + r_variance * (codes.T @ (scaled_residual[:, None] * basis.conj()))

        posterior = denoise(model, rates, r, r_variance + MODEL_ERROR_SHARE * power / length)
        previous, (x, prediction_variance, idle, rates) = x, posterior
        step_energy = np.vdot(x - previous, x - previous).real
        if step_energy < TOLERANCE * r_variance * count**0.5 and iteration >= amp.MIN_ITERATIONS:
            break
    size = np.sqrt(np.abs(r[:, 0]) ** 2 + (np.abs(x[:, 1:]) ** 2).sum(axis=1))
    return Search(size * np.exp(1j * np.angle(r[:, 0])), idle, residual_power, x)
