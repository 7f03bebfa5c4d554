"""Transmit weights that undo the channel before the signal meets it."""

import math

import numpy as np

from wimaxbr._phy_kernels import mean_square_at, regularised_weights
from wimaxbr.errors import check_choice
from wimaxbr.phy.channel_estimate import ChannelEstimate
from wimaxbr.phy.codes import CODE_LENGTH
from wimaxbr.phy.delay import delay_ramp, radians_per_sample
from wimaxbr.phy.predictor import ChannelPredictor, Prediction
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import br_positions, ranging_positions, used_positions

PREDICTIVE = "predictive"
SNAPSHOT_PRE_EQUALISERS = ("regularised", "zf", "none")  # These need no history.
PRE_EQUALISERS = (*SNAPSHOT_PRE_EQUALISERS, PREDICTIVE)
# What the channel may change between preamble and request: 3 ms at walking pace and 2.3 GHz.
_AGEING_VARIANCE = 0.003
# An estimate that is this poor would add more interference than signal to the other codes.
_WORST_RELATIVE_ERROR = 0.1
# Fitted on cells of ITU channels with `amp-spread`: a station whose prediction errs by more than
# this share of the power does the others less harm if it sends flat. 0.15 to 0.35 do as well.
_FLAT_ERROR_SHARE = 0.22


def pre_equaliser_weights(cfr: np.ndarray, mode: str, regularisation: float) -> np.ndarray:
    """Weights for the carriers along the last axis of `cfr`.

    `zf` is 1 / h. `regularised` is conj(h) / (|h|^2 + regularisation), scaled to mean gain 1.
    `none` is flat, and only sets the mean received power to 1.
    """
    check_choice("the pre-equaliser", mode, SNAPSHOT_PRE_EQUALISERS)
    conjugate = cfr.conj()
    power = (cfr * conjugate).real  # A square root would cost more than all the rest.
    if mode == "zf":
        return 1 / cfr
    if mode == "none":
        return np.ones_like(cfr) / np.sqrt(power.mean(axis=-1, keepdims=True))
    inverse = 1 / (power + regularisation)
    return conjugate * (inverse / (power * inverse).sum(axis=-1, keepdims=True) * cfr.shape[-1])


class PreEqualiser:
    """Turns each frame's channel estimate into weights by position, or zeros if it must not send.

    `regularised`, `zf` and `none` use the newest estimate, and give zeros in too deep a fade. They
    apply to the request carriers. The others are regularised, so that ranging sees one sharp path.

    `predictive` regularises the channel that it predicts for `frames_ahead` frames after this
    preamble's, by the prediction's measured error. When that is too large it sends flat.
    `ranging_spread` then tells how little the last weights make of a ranging measurement: from 0
    for one sharp path, to 1 for a code that was sent flat.
    """

    def __init__(self, profile: Profile, mode: str = "regularised", frames_ahead: int = 0) -> None:
        self.mode = check_choice("the pre-equaliser", mode, PRE_EQUALISERS)
        regions = [br_positions(profile), ranging_positions(profile)]
        others = np.setdiff1d(used_positions(profile), regions)
        # Rows of equal length, each scaled on its own. The last is filled up with repeats.
        rows = math.ceil(len(others) / CODE_LENGTH)
        self._rows = np.concatenate([regions, np.resize(others, (rows, CODE_LENGTH))])
        self._requests = self._rows[0]
        self._frequencies = radians_per_sample(profile.fft_size)[self._rows]
        horizon_frames = frames_ahead + profile.br_start_samples / profile.frame_samples
        self._predictor = ChannelPredictor(profile, horizon_frames) if mode == PREDICTIVE else None
        self._tick: int | None = None
        self.ranging_spread = 0.0

    def __call__(self, estimate: ChannelEstimate, tick: int | None = None) -> np.ndarray:
        """`tick` counts the station's frames, and shows those for which there was no call."""
        if self._predictor is not None:
            if prediction := self.observe(estimate, tick):
                return self._predictive_weights(prediction)
        elif estimate.error_variance < _WORST_RELATIVE_ERROR * estimate.power:
            regularisation = estimate.error_variance + _AGEING_VARIANCE * estimate.power
            weights = regularised_weights(estimate.cfr, self._rows, regularisation)
            if self.mode != "regularised":
                cfr = estimate.cfr.take(self._requests)
                weights[self._requests] = pre_equaliser_weights(cfr, self.mode, regularisation)
            return weights
        return np.zeros(len(estimate.cfr), np.complex64)

    def observe(self, estimate: ChannelEstimate, tick: int | None = None) -> Prediction | None:
        """Takes note of a preamble for whose frame no weights are wanted."""
        if self._predictor is None:
            return None
        if tick is not None and self._tick is not None:
            self._predictor.skip(max(tick - self._tick - 1, 0))
        self._tick = tick
        if estimate.power > 0:
            return self._predictor.observe(estimate)
        self._predictor.skip()
        return None

    def _predictive_weights(self, prediction: Prediction) -> np.ndarray:
        cfr, error_variance, delay_samples = prediction
        power = mean_square_at(cfr, self._requests) + error_variance
        if error_variance < _FLAT_ERROR_SHARE * power:
            self.ranging_spread = error_variance / power
            return regularised_weights(cfr, self._rows, error_variance)
        self.ranging_spread = 1.0
        # The base station looks for spread codes about delay 0, so the paths are centred there.
        weights = np.zeros_like(cfr)
        weights[self._rows] = delay_ramp(self._frequencies, -delay_samples) / math.sqrt(power)
        return weights
