"""The paper's Decoder-I: the decoder matrix that minimises the margin of Lemma 1. It is (26):

    minimise    w_alpha max |s^T D_l| + w_beta max |C_j^T D_l| (j != l) + w_gamma max |D_l|
    subject to  C_l^T D_l = 1,  where s is the sum of all codes

The columns are tied only through three maxima. So ADMM, with one copy of D under each maximum,
needs a fixed linear solve and three clippings an iteration. With the copies Z of
B D = (C^T D, s^T D, D), their scaled multipliers U, and a penalty rho for each of the three,

    1  Z = the proximal point of the maxima at V = Z + U: each block of V, clipped
    2  D = argmin sum(rho |B D - (Z - U)|^2)
    3  V <- V + relaxation (B D - Z).

A bound from the dual problem says when to stop.
"""

from typing import NamedTuple

import numpy as np

from wimaxbr.detect.cmud.lemma import MarginWeights, decoder_maxima

# Chosen: ADMM converges for any relaxation between 0 and 2, and the bound is dear to check.
_OVER_RELAXATION = 1.7
_CHECK_EVERY = 25
# Fitted, for speed on the standard's codes. Any positive penalties converge.
_RESPONSE_PENALTY, _NORM_PENALTY, _NORM_PENALTY_BETA_SHARE = 900, 6, 0.1
# Chosen: when Newton's method for a clipping level stops.
_MAX_NEWTON_STEPS, _NEWTON_TOLERANCE = 50, 1e-4
# Guards against division by 0.
_MIN_WEIGHT, _MIN_NORM = 1e-6, 1e-12


class Design(NamedTuple):
    """A decoder matrix, its margin, and a proven bound on the least margin."""

    decoder: np.ndarray
    objective: float
    lower_bound: float


def _clipping_level(sizes: np.ndarray, excess: float, guess: float) -> float:
    """The level above which `sizes` hold `excess` in all, by Newton's method from a guess.

    Clipping there is the proximal step of w max(sizes), for excess = w / rho.
    """
    level = min(guess, float(sizes.max()) - excess / sizes.size)
    for _ in range(_MAX_NEWTON_STEPS):
        above = np.count_nonzero(sizes > level)
        if above == 0:
            break
        step = (float(np.maximum(sizes - level, 0).sum()) - excess) / above
        level += step
        if abs(step) <= _NEWTON_TOLERANCE * abs(level):
            break
    return max(level, 0.0)


def _lower_bound(
    codes: np.ndarray, weights: MarginWeights, on_sum: np.ndarray, on_response: np.ndarray
) -> float:
    """Scales multipliers of the two linear maxima until they are dual feasible.

    The dual objective there, which is minus the trace of `on_response`, bounds the optimum.
    """
    own = np.diag(on_response)
    if weights.alpha < np.abs(on_sum).sum():
        on_sum = on_sum * weights.alpha / np.abs(on_sum).sum()
    on_norm = codes @ on_response + np.outer(codes.sum(axis=1), on_sum)
    crosstalk_share = (np.abs(on_response).sum() - np.abs(own).sum()) / weights.beta
    norm_share = np.linalg.norm(on_norm, axis=0).sum() / weights.gamma
    return float(-own.sum() / max(crosstalk_share, norm_share, 1.0))


def design_decoder1(
    codes: np.ndarray,
    weights: MarginWeights,
    gap: float = 0.005,
    max_iterations: int = 3000,
) -> Design:
    """Stops once the objective is proven to be within the share `gap` of the optimum."""
    length, count = codes.shape
    _, beta_weight, gamma_weight = weights
    scale = beta_weight + gamma_weight
    w = MarginWeights(*np.maximum(np.array(weights) / scale, _MIN_WEIGHT))
    code_sum = codes.sum(axis=1)
    rho_response = _RESPONSE_PENALTY * w.beta / count**2
    rho_norm = _NORM_PENALTY * length * (w.gamma + _NORM_PENALTY_BETA_SHARE * w.beta) / count
    rho_sum = rho_response / count
    gram = rho_response * codes @ codes.T + rho_sum * np.outer(code_sum, code_sum)
    inverse = np.linalg.inv(gram + rho_norm * np.eye(length))
    from_copies = np.c_[
        rho_response * inverse @ codes, rho_sum * inverse @ code_sum, rho_norm * inverse
    ]
    from_copies = from_copies.astype(np.float32)
    linear = np.c_[codes, code_sum].T.astype(np.float32)

    # `copies` is Z and `state` is V. Their rows are C^T D, then s^T D, then D.
    best = Design(codes / length, float(decoder_maxima(codes, codes / length) @ w), 0.0)
    state = np.r_[linear @ best.decoder, best.decoder].astype(np.float32)
    copies = np.empty_like(state)
    response, summed, columns = np.s_[:count], np.s_[count], np.s_[count + 1 :]
    alpha = beta = gamma = 0.0
    for iteration in range(1, max_iterations + 1):
        # 1. The copies. The levels at which they are clipped tend to the three maxima.
        sizes = np.abs(state[response])
        np.fill_diagonal(sizes, 0)
        beta = _clipping_level(sizes, w.beta / rho_response, beta)
        np.clip(state[response], -beta, beta, out=copies[response])
        np.fill_diagonal(copies[response], 1)
        alpha = _clipping_level(np.abs(state[summed]), w.alpha / rho_sum, alpha)
        copies[summed] = np.clip(state[summed], -alpha, alpha)
        norms = np.linalg.norm(state[columns], axis=0) + _MIN_NORM
        gamma = _clipping_level(norms, w.gamma / rho_norm, gamma)
        copies[columns] = state[columns] * np.minimum(gamma / norms, 1)

        # 2. The decoder matrix.
        decoder = from_copies @ (2 * copies - state)
        if iteration % _CHECK_EVERY == 0:
            duals = (state - copies).astype(float)
            bound = _lower_bound(codes, w, rho_sum * duals[summed], rho_response * duals[response])
            feasible = decoder + codes * (1 - (decoder * codes).sum(axis=0)) / length
            objective = float(decoder_maxima(codes, feasible) @ w)
            if objective < best.objective:
                best = best._replace(decoder=feasible, objective=objective)
            best = best._replace(lower_bound=max(bound, best.lower_bound))
            if best.objective - best.lower_bound <= gap * best.objective:
                break

        # 3. The multipliers.
        copies[: count + 1] -= linear @ decoder
        copies[columns] -= decoder
        state -= _OVER_RELAXATION * copies
    return Design(best.decoder, best.objective * scale, best.lower_bound * scale)
