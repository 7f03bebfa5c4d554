"""CMUD's decoder matrices D (L, K). Each column has a response of 1 to its own code (25)."""

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import Hints, check_codes
from wimaxbr.detect.cmud.decoder1 import design_decoder1
from wimaxbr.detect.cmud.lemma import DEFAULT_NU, margin_weights
from wimaxbr.detect.mismatch import MismatchStatistics, mismatch_statistics
from wimaxbr.errors import check_choice, check_integer

# A guard: with fewer codes than carriers R is singular, so the noise must not be 0.
_MIN_NOISE_VARIANCE = 1e-6


def design_decoder2(
    codes: np.ndarray, users: float, statistics: MismatchStatistics, sigma_noise: float
) -> np.ndarray:
    """The paper's Decoder-II: least mean squared error. With R = C C^T, column l is (30)

    D_l ~ inv(delta R + I sigma_noise^2 / 2) C_l,    delta = (M / K) E(1 - Re lambda)^2.
    """
    length, count = codes.shape
    delta = users / count * statistics.code_power
    noise = max(sigma_noise**2 / 2, _MIN_NOISE_VARIANCE)
    matrix = np.linalg.solve(delta * codes @ codes.T + noise * np.eye(length), codes)
    return matrix / (matrix * codes).sum(axis=0)


def design_decoder(
    name: str,
    codes: ArrayLike,
    users: int,
    *,
    sigma_e: float,
    sigma_noise: float,
    sigma_eta: float | None = None,
) -> np.ndarray:
    """The decoder matrix of "cmud-d1", "cmud-d2" or "cmud-mf" for a load, shaped like `codes`."""
    check_choice("the decoder matrix", name, ("cmud-d1", "cmud-d2", "cmud-mf"))
    codes = check_codes(codes)
    length, count = codes.shape
    users = check_integer("users", users, 1, count)
    hints = Hints.with_defaults(sigma_e, sigma_eta, sigma_noise)
    statistics = mismatch_statistics(hints.sigma_e, hints.sigma_eta)
    if name == "cmud-mf":
        return codes / length
    if name == "cmud-d2":
        return design_decoder2(codes, users, statistics, hints.sigma_noise)
    variance = statistics.noise_variance(users, hints.sigma_noise)
    weights = margin_weights(count, users, statistics.mean, variance, DEFAULT_NU)
    return design_decoder1(codes, weights).decoder
