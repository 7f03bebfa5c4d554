"""Rational resampling of streams and bursts, with no net delay."""

import math
from fractions import Fraction

import numpy as np
from scipy.special import i0

from wimaxbr import _phy_kernels  # type: ignore[attr-defined]
from wimaxbr.errors import InputError, check_number

OCCUPIED_FRACTION = 0.42  # Of the profile's sample rate, on either side of the carrier.
MIN_RATE_FRACTION = 0.85  # Of the profile's sample rate. Closer to 0.84, the filter has no end.
MAX_RATIO = 128

_ATTENUATION_DB = 70
_EXACT_PERIOD = 4096
_LONGEST_PERIOD = 65_536
_RATE_TOLERANCE = 1e-6
_DESIGN_TAPS = 2**16  # So many are designed at a time, which bounds the memory.
_MOST_EMPTY_SHARE = 0.05  # Of the outputs that the kernel computes.
_NO_SAMPLES = np.zeros(0, np.complex64)


def _choose_ratio(input_rate_hz: float, output_rate_hz: float) -> Fraction:
    """The true ratio if it is simple, or else a simple one within 1 ppm (8 ppm at worst)."""
    lower, higher = sorted((Fraction(input_rate_hz), Fraction(output_rate_hz)))
    limit = _EXACT_PERIOD
    while True:
        ratio = (lower / higher).limit_denominator(limit)
        if abs(ratio * higher / lower - 1) <= _RATE_TOLERANCE or limit >= _LONGEST_PERIOD:
            return ratio if output_rate_hz < input_rate_hz else 1 / ratio
        limit *= 2


class Resampler:
    """Changes the sample rate. Output k is the signal at input position k / `ratio`.

    `signal_rate_hz` is the profile's rate, by default the lower of the two. Up to 0.42 of it on
    either side, the error from ripple, aliases and images is below -60 dB.

    The filter is a Kaiser-windowed sinc. Its phases repeat after a period, so each group of
    outputs in the period is one small matrix, which the kernel applies.
    Use one object from one thread at a time.
    """

    def __init__(
        self, input_rate_hz: float, output_rate_hz: float, signal_rate_hz: float | None = None
    ) -> None:
        lower_hz, higher_hz = sorted(
            check_number("the sample rate", rate, 1, 1e12)
            for rate in (input_rate_hz, output_rate_hz)
        )
        signal_rate_hz = signal_rate_hz or lower_hz
        lowest_hz = MIN_RATE_FRACTION * signal_rate_hz
        if lower_hz < lowest_hz:
            raise InputError(
                f"a sample rate of {lower_hz:.10g} Hz cannot hold the signal, which needs "
                f"{lowest_hz:.10g} Hz or more"
            )
        if higher_hz > MAX_RATIO * lower_hz:
            raise InputError(
                f"a sample rate of {higher_hz:.10g} Hz is over the limit of {MAX_RATIO} times "
                f"{lower_hz:.10g} Hz"
            )
        self.ratio = _choose_ratio(float(input_rate_hz), float(output_rate_hz))
        self._up, self._down = self.ratio.as_integer_ratio()
        transition = (lower_hz - 2 * OCCUPIED_FRACTION * signal_rate_hz) / input_rate_hz
        self.lookahead_samples = math.ceil((_ATTENUATION_DB - 8) / (28.72 * transition))
        if self._up == self._down:
            self.lookahead_samples = 0
        else:
            self._design(bandwidth=lower_hz / input_rate_hz)
        self._restart(0)

    def _design(self, bandwidth: float) -> None:
        half, group_outputs = self.lookahead_samples, _phy_kernels.GROUP_OUTPUTS
        # A period is repeated until its groups are nearly full. More taps would leave the cache.
        repeats = next(
            count
            for count in range(1, group_outputs + 1)
            if -count * self._up % group_outputs <= _MOST_EMPTY_SHARE * count * self._up
        )
        self._period_inputs, self._period_outputs = repeats * self._down, repeats * self._up
        width = 2 * (math.ceil(group_outputs / self.ratio / 2) + half)
        firsts = np.arange(0, self._period_outputs, group_outputs)
        self._starts = firsts * self._down // self._up - half + 1
        self._taps = np.empty((len(firsts), width, group_outputs), np.float32)
        beta, step = 0.1102 * (_ATTENUATION_DB - 8.7), max(_DESIGN_TAPS // self._taps[0].size, 1)
        for some in (slice(first, first + step) for first in range(0, len(firsts), step)):
            positions = (firsts[some, None] + np.arange(group_outputs)) * (self._down / self._up)
            lag = (self._starts[some, None] + np.arange(width))[:, :, None] - positions[:, None]
            inside = np.maximum(1 - (lag / half) ** 2, 0)
            taper = i0(beta * np.sqrt(inside)) / i0(beta) * (inside > 0)
            self._taps[some] = bandwidth * np.sinc(bandwidth * lag) * taper

    def _output_at(self, input_sample: int) -> int:
        """The first at or after it."""
        return -(-input_sample * self._up // self._down)

    def _restart(self, start_sample: int) -> None:
        self._history = _NO_SAMPLES
        self._next_input = start_sample
        self._next_output = self._output_at(start_sample)

    def process(self, samples: np.ndarray, start_sample: int) -> tuple[int, np.ndarray]:
        """Takes inputs from index `start_sample`; gives the first output's index and the outputs.

        Those that need the next `lookahead_samples` inputs are held back. A jump in
        `start_sample` starts a new stream and drops them: call `flush` first to keep them.
        """
        samples, start_sample = np.asarray(samples, np.complex64), int(start_sample)
        if start_sample != self._next_input:
            self._restart(start_sample)
        self._next_input += len(samples)
        if self._up == self._down:
            self._next_output = self._next_input
            return start_sample, samples
        first = self._next_output
        ready = self._output_at(self._next_input - self.lookahead_samples)
        self._next_output = max(first, ready)
        history, kept = self._history, 2 * self.lookahead_samples + 1
        self._history = np.concatenate((self._history, samples[-kept:]))[-kept:]
        return first, self._filter(history, samples, start_sample, first, self._next_output)

    def flush(self) -> tuple[int, np.ndarray]:
        """Ends the stream as if zeros followed, and gives the outputs that were held back."""
        end = self._next_input
        result = self.process(np.zeros(self.lookahead_samples, np.complex64), end)
        self._restart(end)
        return result

    def burst(self, samples: np.ndarray, start_sample: int) -> tuple[int, np.ndarray]:
        """Like `process`, for one whole burst, and leaves the stream alone.

        The result includes the filter's ringing: `lookahead_samples` inputs' worth at each end.
        """
        samples, start_sample = np.asarray(samples, np.complex64), int(start_sample)
        if self._up == self._down:
            return start_sample, samples
        first = self._output_at(start_sample - self.lookahead_samples)
        end = self._output_at(start_sample + len(samples) + self.lookahead_samples)
        return first, self._filter(_NO_SAMPLES, samples, start_sample, first, end)

    def _filter(
        self, history: np.ndarray, samples: np.ndarray, start_sample: int, first: int, end: int
    ) -> np.ndarray:
        """Outputs `first` to `end`, of a signal that is zero but for `samples` and their past."""
        period, first_output = divmod(first, self._period_outputs)
        first_input = start_sample - period * self._period_inputs
        bank = self._taps, self._starts, self._period_inputs, self._period_outputs
        return _phy_kernels.resample(
            *bank, history, samples, first_input, first_output, end - first
        )
