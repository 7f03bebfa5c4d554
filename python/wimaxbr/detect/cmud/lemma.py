"""The paper's Lemma 1: when CMUD is sure to work, and with which threshold.

For a decoder matrix D and at most M_0 users, with sigma_r^2 and mu_r as in mismatch.py,

    alpha = max |sum_j C_j^T D_l|,    beta = max |C_j^T D_l| (j != l),    gamma = max |D_l|  (17-19)
    Upsilon = sqrt(2 (1 + nu) log K (M_0 sigma_r^2 + sigma_noise^2 / 2))
    margin = (M_0 / K) mu_r alpha + M_0 beta + Upsilon gamma.                                (24)

If the margin is under 1/2, any threshold with margin < kappa < 1 - margin (22) gives

    Pe <= K^-nu / sqrt(pi (1 + nu) log K).                                                   (23)
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import Hints, check_codes
from wimaxbr.detect.mismatch import mismatch_statistics
from wimaxbr.errors import InputError, check_integer, check_number

# Chosen, as the paper gives none. The bound on Pe is then under 1 / K.
DEFAULT_NU = 1.0


class MarginWeights(NamedTuple):
    """What multiplies each of the three maxima in the margin."""

    alpha: float
    beta: float
    gamma: float


@dataclass(frozen=True)
class Lemma1:
    """If `holds`, CMUD with any threshold strictly inside `threshold_range` errs with a
    probability of at most `error_bound`. Otherwise the range is empty, and nothing is promised.

    The lemma takes the mismatch as Gaussian, so it leaves out the rare deep fades.
    """

    holds: bool
    threshold_range: tuple[float, float]
    error_bound: float
    alpha: float
    beta: float
    gamma: float


def decoder_maxima(codes: np.ndarray, decoder: np.ndarray) -> np.ndarray:
    """alpha, beta and gamma: the worst summed response, crosstalk and norm of any column."""
    response = codes.T @ decoder
    alpha = np.abs(response.sum(axis=0)).max()
    np.fill_diagonal(response, 0)
    return np.array([alpha, np.abs(response).max(), np.linalg.norm(decoder, axis=0).max()])


def margin_weights(
    count: int, users: float, mismatch_mean: float, variance: float, nu: float
) -> MarginWeights:
    """`count` is K, `users` is M_0, and `variance` is M_0 sigma_r^2 + sigma_noise^2 / 2."""
    upsilon = math.sqrt(2 * (1 + nu) * math.log(max(count, 2)) * variance)
    return MarginWeights(users / count * abs(mismatch_mean), users, upsilon)


def lemma1(
    codes: ArrayLike,
    decoder: ArrayLike,
    users: int,
    *,
    sigma_e: float,
    sigma_noise: float,
    sigma_eta: float | None = None,
    nu: float = DEFAULT_NU,
) -> Lemma1:
    """Applies the lemma to a decoder matrix and at most `users` users.

    A larger `nu` gives a smaller error bound under a stricter condition.
    """
    codes = check_codes(codes)
    matrix = np.asarray(decoder)
    fits = matrix.shape == codes.shape and matrix.dtype.kind in "iuf"
    if not fits or not np.allclose((matrix * codes).sum(axis=0), 1, atol=1e-4):
        raise InputError(
            f"the decoder matrix must be real with shape {codes.shape}, and each of its columns "
            "must have an inner product of 1 with its own code"
        )
    count = codes.shape[1]
    users = check_integer("users", users, 1, count)
    nu = check_number("nu", nu, 1e-6, 100)
    hints = Hints.with_defaults(sigma_e, sigma_eta, sigma_noise)
    statistics = mismatch_statistics(hints.sigma_e, hints.sigma_eta)
    maxima = decoder_maxima(codes, matrix)
    variance = statistics.noise_variance(users, hints.sigma_noise)
    margin = float(maxima @ margin_weights(count, users, statistics.mean, variance, nu))
    bound = (math.pi * (1 + nu) * math.log(max(count, 2))) ** -0.5 * max(count, 2) ** -nu
    return Lemma1(margin < 0.5, (margin, 1 - margin), bound, *maxima.tolist())
