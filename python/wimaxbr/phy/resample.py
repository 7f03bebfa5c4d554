"""Rational resampling of streams and bursts, with no net delay."""

import math
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wimaxbr.errors import InputError, check_number

OCCUPIED_FRACTION = 0.42  # Of the profile's sample rate, on either side of the carrier.
MIN_RATE_FRACTION = 0.85  # Of the profile's sample rate. Closer to 0.84, the filter has no end.
MAX_RATIO = 128

_ATTENUATION_DB = 70
_GROUP_OUTPUTS = 32
_SHORTEST_PERIOD = 96
_EXACT_PERIOD = 4096
_LONGEST_PERIOD = 65_536
_RATE_TOLERANCE = 1e-6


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
    outputs in the period is one small matrix, applied to many periods at once by BLAS.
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
        transition = (lower_hz - 2 * OCCUPIED_FRACTION * signal_rate_hz) / input_rate_hz
        self.lookahead_samples = math.ceil((_ATTENUATION_DB - 8) / (28.72 * transition))
        if self.ratio == 1:
            self.lookahead_samples = 0
        else:
            self._design(bandwidth=lower_hz / input_rate_hz)
        self._restart(0)

    def _design(self, bandwidth: float) -> None:
        repeats = math.ceil(_SHORTEST_PERIOD / self.ratio.numerator)
        self._period_outputs = repeats * self.ratio.numerator
        self._period_inputs = repeats * self.ratio.denominator
        groups = math.ceil(self._period_outputs / _GROUP_OUTPUTS)
        positions = np.arange(groups * _GROUP_OUTPUTS).reshape(groups, -1) / float(self.ratio)
        half = self.lookahead_samples
        # Windows are counted from `half` inputs before the period starts.
        self._window_starts = np.floor(positions[:, 0]).astype(np.intp)
        width = math.ceil(_GROUP_OUTPUTS / self.ratio) + 2 * half + 1
        beta = 0.1102 * (_ATTENUATION_DB - 8.7)
        self._matrices = np.empty((groups, width, _GROUP_OUTPUTS), np.float32)
        for matrix, start, at in zip(self._matrices, self._window_starts, positions, strict=True):
            lag = np.arange(start - half, start - half + width)[:, None] - at
            inside = np.maximum(1 - (lag / half) ** 2, 0)
            taper = np.i0(beta * np.sqrt(inside)) / np.i0(beta) * (inside > 0)
            matrix[:] = bandwidth * np.sinc(bandwidth * lag) * taper

    def _restart(self, start_sample: int) -> None:
        self._history = np.zeros(0, np.complex64)
        self._next_input = start_sample
        self._next_output = math.ceil(start_sample * self.ratio)

    def process(self, samples: np.ndarray, start_sample: int) -> tuple[int, np.ndarray]:
        """Takes inputs from index `start_sample`; gives the first output's index and the outputs.

        Those that need the next `lookahead_samples` inputs are held back. A jump in
        `start_sample` starts a new stream and drops them: call `flush` first to keep them.
        """
        if start_sample != self._next_input:
            self._restart(int(start_sample))
        samples = np.asarray(samples, np.complex64)
        self._next_input += len(samples)
        if self.ratio == 1:
            self._next_output = self._next_input
            return start_sample, samples
        first = self._next_output
        ready = math.ceil((self._next_input - self.lookahead_samples) * self.ratio)
        self._next_output = max(first, ready)
        known = np.concatenate((self._history, samples))
        self._history = known[-2 * self.lookahead_samples - 1 :]
        return first, self._filter(known, self._next_input - len(known), first, self._next_output)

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
        if self.ratio == 1:
            return start_sample, samples
        first = math.ceil((start_sample - self.lookahead_samples) * self.ratio)
        end = math.ceil((start_sample + len(samples) + self.lookahead_samples) * self.ratio)
        return first, self._filter(samples, start_sample, first, end)

    def _filter(self, samples: np.ndarray, start_sample: int, first: int, end: int) -> np.ndarray:
        """Outputs `first` to `end`, of a signal that is zero outside `samples`."""
        if end == first:
            return np.zeros(0, np.complex64)
        first_period, skipped = divmod(first, self._period_outputs)
        periods = math.ceil((skipped + end - first) / self._period_outputs)
        groups, width, _ = self._matrices.shape
        starts = self._window_starts[:, None] + self._period_inputs * np.arange(periods)
        planes = np.zeros((2, starts[-1, -1] + width), np.float32)
        offset = start_sample - first_period * self._period_inputs + self.lookahead_samples
        used = samples[max(-offset, 0) : planes.shape[1] - offset]
        place = slice(max(offset, 0), max(offset, 0) + len(used))
        planes[0, place], planes[1, place] = used.real, used.imag

        result = np.empty((periods, groups, _GROUP_OUTPUTS), np.complex64)
        with np.errstate(all="ignore"):  # NaN and infinity pass through, for the receiver to flag.
            for plane, part in zip(planes, (result.real, result.imag), strict=True):
                windows = sliding_window_view(plane, width)[starts]
                part[:] = (windows @ self._matrices).swapaxes(0, 1)
        outputs = result.reshape(periods, -1)[:, : self._period_outputs].ravel()
        return outputs[skipped : skipped + end - first]
