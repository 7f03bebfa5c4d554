"""CMUD's decoder matrices."""

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import Hints, check_codes
from wimaxbr.detect.cmud.decoder1 import design_decoder1
from wimaxbr.detect.cmud.lemma import DEFAULT_NU, margin_weights
from wimaxbr.detect.mismatch import MismatchStatistics, mismatch_statistics
from wimaxbr.errors import check_choice, check_integer


def design_decoder2(
    codes: np.ndarray, users: float, statistics: MismatchStatistics, sigma_noise: float
) -> np.ndarray:
    """The paper's Decoder-II: least mean squared error, with unit response to each own code."""
    length, count = codes.shape
    delta = users / count * statistics.code_power
    # With fewer codes than carriers R is singular, so the noise must not be 0.
    noise = max(sigma_noise**2 / 2, 1e-6)
    decoder = np.linalg.solve(delta * codes @ codes.T + noise * np.eye(length), codes)
    return decoder / (decoder * codes).sum(axis=0)


def design_decoder(
    name: str,
    codes: ArrayLike,
    users: int,
    *,
    sigma_e: float,
    sigma_noise: float,
    sigma_eta: float | None = None,
) -> np.ndarray:
    """The decoder of "cmud-d1", "cmud-d2" or "cmud-mf" for a load, shaped like `codes`."""
    check_choice("the decoder", name, ("cmud-d1", "cmud-d2", "cmud-mf"))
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
