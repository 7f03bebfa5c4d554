"""The paper's model of one request symbol, with every carrier of every station independent."""

import numpy as np

from wimaxbr.detect.mismatch import PAPER_ALPHA
from wimaxbr.phy.pre_equaliser import pre_equaliser_weights


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """CN(0, 1)."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)


def paper_gains(
    rng: np.random.Generator, users: int, length: int, sigma_e: float, pre_equaliser: str = "zf"
) -> np.ndarray:
    """What each station's code bits arrive times, as (users, length).

    With `zf` that is (alpha h + eta) / (h + e), where sigma_eta = sigma_e. Nothing is clipped.
    """
    channel, error, change = complex_normal(rng, 3, users, length)
    weights = pre_equaliser_weights(channel + sigma_e * error, pre_equaliser, 2 * sigma_e**2)
    return (PAPER_ALPHA * channel + sigma_e * change) * weights


def receive_symbol(
    rng: np.random.Generator, codes: np.ndarray, gains: np.ndarray, sigma_noise: float, phase: str
) -> tuple[np.ndarray, np.ndarray]:
    """One symbol, and the sorted codes in it. Each row of `gains` sends a different code."""
    length, count = codes.shape
    sent = rng.choice(count, len(gains), replace=False)
    noise = sigma_noise * complex_normal(rng, length)
    if phase == "free":
        gains = gains * np.exp(2j * np.pi * rng.random((len(gains), 1)))
    return (codes.T[sent] * gains).sum(axis=0) + noise, np.sort(sent)
