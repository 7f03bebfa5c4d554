"""A station's memory of its channel: the prediction, and how wrong past predictions were."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
import scipy.fft

from wimaxbr._phy_kernels import advance_history, distances, mean_square
from wimaxbr.phy.channel_estimate import ChannelEstimate
from wimaxbr.phy.delay import (
    NEIGHBOUR_CARRIERS,
    delay_ramp,
    mean_delay_samples,
    neighbour_correlation,
    radians_per_sample,
    refine_delay,
)
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.references.prediction import MAX_ORDER, REACH_FRAMES
from wimaxbr.phy.subcarriers import used_positions

# Fitted on ITU channels: 48 frames err as little, and over 128 the crystals' wander costs 0.8 dB.
MEMORY_FRAMES = 64
# Chosen: running means follow a change of speed in about this many frames.
_AVERAGE_FRAMES = 16
# Chosen: up to this many lost preambles are replaced by their predictions.
_LONGEST_BRIDGED_GAP_FRAMES = 3
# An innovation this many times the usual one is a jump. Even one that has a single real degree of
# freedom, as phase noise has, gets there by chance only once in 100,000 frames.
_JUMP_RATIO = 20
# Chosen: a jump counts as a step of timing, phase and gain if that leaves this share of it.
_UNEXPLAINED_JUMP_SHARE = 0.25
# Fitted on ITU channels: the next preamble is predicted with this share of the power as its error
# where the Doppler shift reaches 0.4 of the frame rate, and interpolation fails.
_UNPREDICTABLE_SHARE = 0.45


class Prediction(NamedTuple):
    """`cfr` is by position. `error_variance` is measured, per carrier, with a common phase allowed.

    `mean_delay_samples` is the centroid of the channel's long-run power delay profile.
    """

    cfr: np.ndarray
    error_variance: float
    mean_delay_samples: float


class _RunningMean:
    """It forgets its first values quickly, as those come from a predictor that has just begun."""

    def __init__(self) -> None:
        self.value, self.count = 0.0, 0

    def add(self, value: float) -> None:
        self.count += 1
        self.value += (value - self.value) * max(3 / (self.count + 2), 1 / _AVERAGE_FRAMES)


class ChannelPredictor:
    """Give `observe` each preamble's estimate, and tell `skip` of those that were lost.

    It predicts `horizon_frames` past the newest preamble. When the preambles on both sides of a
    predicted moment have come, it interpolates what the channel was then, and scores itself.
    """

    def __init__(self, profile: Profile, horizon_frames: float) -> None:
        used = used_positions(profile)
        self._band, self._fft_size = slice(used[0], used[-1] + 1), profile.fft_size
        self._horizon_frames = horizon_frames
        # Newest first. `_products` and `_depths` are as `prediction_filters` takes them.
        self._past = np.zeros((MAX_ORDER + 1, used[-1] + 1 - used[0]), np.complex64)
        self._products = np.zeros((MEMORY_FRAMES, MAX_ORDER + 1), np.complex64)
        self._depths = np.zeros(MEMORY_FRAMES, np.int32)
        self._unscored: deque[np.ndarray] = deque(maxlen=int(horizon_frames) + REACH_FRAMES)
        self._expected: np.ndarray | None = None
        self._power, self._error = _RunningMean(), _RunningMean()
        # The error in predicting the next preamble, without and with its common phase.
        self._next_error, self._innovation = _RunningMean(), _RunningMean()
        self._carrier_correlation = 0j
        self._lost_frames = 0

    def skip(self, frames: int = 1) -> None:
        self._lost_frames += frames

    def observe(self, estimate: ChannelEstimate) -> Prediction:
        cfr = estimate.cfr[self._band]
        bridged = self._bridge_gap()
        if self._expected is not None:
            innovation, error = distances(cfr, self._expected)
            if self._follow_jump(cfr, self._expected, innovation, bridged):
                error = distances(cfr, self._expected)[1]
            if self._expected is not None:
                self._next_error.add(error)
        self._power.add(estimate.power)
        predicted = self._advance(cfr, scored=True)

        correlation = neighbour_correlation(cfr)
        self._carrier_correlation += (correlation - self._carrier_correlation) / MEMORY_FRAMES
        delay_samples = mean_delay_samples(self._carrier_correlation, self._fft_size)
        distrust = self._distrust()
        error_variance = max(self._error_variance(estimate), distrust * self._power.value)
        by_position = np.zeros(self._fft_size, np.complex64)
        np.multiply(predicted, np.complex64(math.sqrt(1 - distrust)), by_position[self._band])
        return Prediction(by_position, error_variance, delay_samples)

    def _advance(self, cfr: np.ndarray, scored: bool) -> np.ndarray:
        """Adds one preamble to the history, and predicts from it."""
        history = self._past, self._products, self._depths
        rows = advance_history(cfr, self._expected is not None, self._horizon_frames, *history)
        self._expected, predicted, hindsight = rows[0], rows[1], rows[2]
        due = len(self._unscored) == self._unscored.maxlen
        if scored and due and self._depths.item(0) >= 2 * REACH_FRAMES:
            self._error.add(distances(self._unscored[0], hindsight)[1])
        self._unscored.append(predicted)
        return predicted

    def _distrust(self) -> float:
        """From 0 to 1: how likely the channel is too quick for preambles to sample it.

        A Doppler shift near half the frame rate or above it deceives the interpolation, and so
        the measured error. It does not deceive the prediction of the next preamble.
        """
        return min(self._next_error.value / self._power.value / _UNPREDICTABLE_SHARE, 1.0) ** 2

    def _error_variance(self, estimate: ChannelEstimate) -> float:
        """The measured error. With too short a history, one frame's change is extrapolated."""
        error = max(self._error.value, estimate.error_variance)
        if self._error.count and self._depths.item(0) > REACH_FRAMES:
            return error
        rows = np.flatnonzero(self._depths[:REACH_FRAMES] > 1)
        if not len(rows):
            return max(error, estimate.power)
        powers = self._products[rows, 0].real + self._products[rows + 1, 0].real
        change = float(np.mean(powers - 2 * np.abs(self._products[rows, 1])))
        moved = (change - 2 * estimate.error_variance) * self._horizon_frames**2
        return max(error, min(moved, estimate.power))

    def _bridge_gap(self) -> bool:
        lost, self._lost_frames = self._lost_frames, 0
        if lost > _LONGEST_BRIDGED_GAP_FRAMES:
            self._break_run()
        for _ in range(0 if self._expected is None else lost):
            assert self._expected is not None
            self._advance(self._expected, scored=False)
        return lost > 0

    def _break_run(self) -> None:
        """The preambles at hand no longer lead up to the next. What they taught the fit stays."""
        self._expected = None
        self._unscored.clear()

    def _follow_jump(
        self, cfr: np.ndarray, expected: np.ndarray, innovation: float, bridged: bool
    ) -> bool:
        """A step of timing, phase or gain is the radio's doing. True if the history took it."""
        usual = self._innovation
        settled = usual.count >= REACH_FRAMES and self._depths.item(0) >= MAX_ORDER
        if not settled or innovation <= _JUMP_RATIO * usual.value:
            if not bridged:
                usual.add(innovation)
            return False
        step = self._best_step(cfr, expected)
        if mean_square(cfr - expected * step) < _UNEXPLAINED_JUMP_SHARE * innovation:
            self._apply(step)
            return True
        if not bridged:
            usual.add(innovation)  # If the channel itself has quickened, this is the new usual.
            self._break_run()
        return False

    def _best_step(self, cfr: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """The delay and complex gain that best turn `expected` into `cfr`, on every carrier."""
        size, matched = self._fft_size, cfr * expected.conj()
        frequencies = radians_per_sample(size)[self._band]
        half_samples = int(np.abs(scipy.fft.ifft(matched, 2 * size)).argmax())
        coarse_samples = ((half_samples + size) % (2 * size) - size) / 2
        ramp = delay_ramp(frequencies, refine_delay(matched, frequencies, coarse_samples, steps=3))
        return ramp * np.complex64(np.vdot(ramp, matched) / np.vdot(expected, expected))

    def _apply(self, step: np.ndarray) -> None:
        power_gain = float(abs(step[0])) ** 2
        self._past *= step
        self._products *= power_gain
        for mean in (self._power, self._error, self._next_error, self._innovation):
            mean.value *= power_gain
        self._carrier_correlation *= complex(step[0] * step[NEIGHBOUR_CARRIERS].conj())
        for predicted in (self._expected, *self._unscored):
            predicted *= step
