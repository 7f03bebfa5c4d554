"""The paper's Decoder-I: the decoder that minimises the margin of Lemma 1.

    minimise    w_alpha max |s^T D_l| + w_beta max |C_j^T D_l| (j != l) + w_gamma max |D_l|
    subject to  C_l^T D_l = 1,  where s is the sum of all codes

The columns are tied only through three maxima. So ADMM, with one copy of D under each maximum,
needs a fixed linear solve and three clippings an iteration. A dual bound says when to stop.
"""

from typing import NamedTuple

import numpy as np

from wimaxbr.detect.cmud.lemma import decoder_maxima

_OVER_RELAXATION = 1.7
_CHECK_EVERY = 25


class Design(NamedTuple):
    decoder: np.ndarray
    objective: float
    lower_bound: float


def _clipping_level(sizes: np.ndarray, excess: float, guess: float) -> float:
    """The level above which `sizes` hold `excess` in all, by Newton's method from a guess."""
    level = min(guess, float(sizes.max()) - excess / sizes.size)
    for _ in range(50):
        above = np.count_nonzero(sizes > level)
        if above == 0:
            break
        step = (float(np.maximum(sizes - level, 0).sum()) - excess) / above
        level += step
        if abs(step) <= 1e-4 * abs(level):
            break
    return max(level, 0.0)


def _lower_bound(
    codes: np.ndarray, weights: np.ndarray, on_sum: np.ndarray, on_response: np.ndarray
) -> float:
    """Scales multipliers of the two linear maxima until they are dual feasible."""
    own = np.diag(on_response)
    if weights[0] < np.abs(on_sum).sum():
        on_sum = on_sum * weights[0] / np.abs(on_sum).sum()
    on_norm = codes @ on_response + np.outer(codes.sum(axis=1), on_sum)
    crosstalk_share = (np.abs(on_response).sum() - np.abs(own).sum()) / weights[1]
    norm_share = np.linalg.norm(on_norm, axis=0).sum() / weights[2]
    return float(-own.sum() / max(crosstalk_share, norm_share, 1.0))


def design_decoder1(
    codes: np.ndarray,
    weights: tuple[float, float, float],
    gap: float = 0.005,
    max_iterations: int = 3000,
) -> Design:
    """Stops once the objective is proven to be within the share `gap` of the optimum."""
    length, count = codes.shape
    scale = weights[1] + weights[2]
    w = np.maximum(np.array(weights) / scale, 1e-6)
    total = codes.sum(axis=1)
    # Any positive penalties converge. These were the fastest on the standard's codes.
    rho_response = 900 * w[1] / count**2
    rho_norm = 6 * length * (w[2] + 0.1 * w[1]) / count
    rho_sum = rho_response / count
    gram = rho_response * codes @ codes.T + rho_sum * np.outer(total, total)
    inverse = np.linalg.inv(gram + rho_norm * np.eye(length))
    from_copies = np.c_[
        rho_response * inverse @ codes, rho_sum * inverse @ total, rho_norm * inverse
    ]
    from_copies = from_copies.astype(np.float32)
    linear = np.c_[codes, total].T.astype(np.float32)

    # Rows of `copies`: C^T D, then s^T D, then D. `state` is the copies plus their multipliers.
    best = Design(codes / length, float(w @ decoder_maxima(codes, codes / length)), 0.0)
    state = np.r_[linear @ best.decoder, best.decoder].astype(np.float32)
    copies = np.empty_like(state)
    response, summed, columns = np.s_[:count], np.s_[count], np.s_[count + 1 :]
    alpha = beta = gamma = 0.0
    for iteration in range(1, max_iterations + 1):
        sizes = np.abs(state[response])
        np.fill_diagonal(sizes, 0)
        beta = _clipping_level(sizes, w[1] / rho_response, beta)
        np.clip(state[response], -beta, beta, out=copies[response])
        np.fill_diagonal(copies[response], 1)
        alpha = _clipping_level(np.abs(state[summed]), w[0] / rho_sum, alpha)
        copies[summed] = np.clip(state[summed], -alpha, alpha)
        norms = np.linalg.norm(state[columns], axis=0) + 1e-12
        gamma = _clipping_level(norms, w[2] / rho_norm, gamma)
        copies[columns] = state[columns] * np.minimum(gamma / norms, 1)

        decoder = from_copies @ (2 * copies - state)
        if iteration % _CHECK_EVERY == 0:
            duals = (state - copies).astype(float)
            bound = _lower_bound(codes, w, rho_sum * duals[summed], rho_response * duals[response])
            feasible = decoder + codes * (1 - (decoder * codes).sum(axis=0)) / length
            objective = float(w @ decoder_maxima(codes, feasible))
            if objective < best.objective:
                best = best._replace(decoder=feasible, objective=objective)
            best = best._replace(lower_bound=max(bound, best.lower_bound))
            if best.objective - best.lower_bound <= gap * best.objective:
                break
        copies[: count + 1] -= linear @ decoder
        copies[columns] -= decoder
        state -= _OVER_RELAXATION * copies
    return Design(best.decoder, best.objective * scale, best.lower_bound * scale)
