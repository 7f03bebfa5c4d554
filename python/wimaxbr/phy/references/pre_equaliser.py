"""The references of gr-wimaxbr/phy/pre_equaliser.cc."""

import numpy as np

from wimaxbr.phy.pre_equaliser import pre_equaliser_weights
from wimaxbr.phy.references.prediction import MAX_ORDER, prediction_filters


def advance_history(
    cfr: np.ndarray,
    continues: bool,
    horizon_frames: float,
    past: np.ndarray,
    products: np.ndarray,
    depths: np.ndarray,
) -> np.ndarray:
    """Puts `cfr` at the head of the history, in place, and applies each of `Filters` to it.

    It `continues` the run of preambles before it, or begins a new one.
    """
    past[1:], products[1:], depths[1:] = past[:-1], products[:-1], depths[:-1]
    past[0] = cfr
    products[0] = past @ cfr.conj() / len(cfr)
    depths[0] = min(depths[1] + 1, len(depths)) if continues else 1
    return np.array(prediction_filters(products, depths, horizon_frames)) @ past[:MAX_ORDER]


def regularised_weights(cfr: np.ndarray, rows: np.ndarray, regularisation: float) -> np.ndarray:
    """By position. Each of the `rows` of positions is scaled to a mean gain of 1 on its own."""
    weights = np.zeros_like(cfr)
    weights[rows] = pre_equaliser_weights(cfr[rows], "regularised", regularisation)
    return weights
