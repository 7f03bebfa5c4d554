"""Transmit weights that undo the channel before the signal meets it."""

import math

import numpy as np

from wimaxbr.errors import check_choice
from wimaxbr.phy.channel_estimate import ChannelEstimate
from wimaxbr.phy.codes import CODE_LENGTH
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import br_positions, ranging_positions, used_positions

PRE_EQUALISERS = ("regularised", "zf", "none")
# What the channel may change between preamble and request: 3 ms at walking pace and 2.3 GHz.
_AGEING_VARIANCE = 0.003
# An estimate that is this poor would add more interference than signal to the other codes.
_WORST_RELATIVE_ERROR = 0.1


def pre_equaliser_weights(cfr: np.ndarray, mode: str, regularisation: float) -> np.ndarray:
    """Weights for the carriers along the last axis of `cfr`.

    `zf` is 1 / h. `regularised` is conj(h) / (|h|^2 + regularisation), scaled to mean gain 1.
    `none` is flat, and only sets the mean received power to 1.
    """
    check_choice("the pre-equaliser", mode, PRE_EQUALISERS)
    power = np.abs(cfr) ** 2
    if mode == "zf":
        return 1 / cfr
    if mode == "none":
        return np.ones_like(cfr) / np.sqrt(power.mean(axis=-1, keepdims=True))
    inverse = 1 / (power + regularisation)
    return cfr.conj() * (inverse / (power * inverse).sum(axis=-1, keepdims=True) * cfr.shape[-1])


class PreEqualiser:
    """Turns a channel estimate into weights by position, all zero if the fade is too deep.

    `mode` applies to the request carriers. The others are always regularised, because ranging
    needs a single sharp path.
    """

    def __init__(self, profile: Profile, mode: str = "regularised") -> None:
        self.mode = check_choice("the pre-equaliser", mode, PRE_EQUALISERS)
        regions = [br_positions(profile), ranging_positions(profile)]
        others = np.setdiff1d(used_positions(profile), regions)
        # Rows of equal length, each scaled on its own. The last is filled up with repeats.
        rows = math.ceil(len(others) / CODE_LENGTH)
        self._rows = np.concatenate([regions, np.resize(others, (rows, CODE_LENGTH))])

    def __call__(self, estimate: ChannelEstimate) -> np.ndarray:
        weights = np.zeros(len(estimate.cfr), np.complex64)
        if estimate.error_variance < _WORST_RELATIVE_ERROR * estimate.power:
            regularisation = estimate.error_variance + _AGEING_VARIANCE * estimate.power
            cfr = estimate.cfr.take(self._rows)
            weights[self._rows] = pre_equaliser_weights(cfr, "regularised", regularisation)
            if self.mode != "regularised":
                weights[self._rows[0]] = pre_equaliser_weights(cfr[0], self.mode, regularisation)
        return weights
