"""Rational resampling of streams and bursts, with no net delay."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from wimaxbr.errors import InputError, check_number

OCCUPIED_FRACTION = 0.42  # Of the profile's sample rate, on either side of the carrier.
MIN_RATE_FRACTION = 0.85  # Of the profile's sample rate. Closer to 0.84, the filter has no end.
MAX_RATIO = 128

_ATTENUATION_DB = 70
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
        transition = (lower_hz - 2 * OCCUPIED_FRACTION * signal_rate_hz) / input_rate_hz
        self.lookahead_samples = math.ceil((_ATTENUATION_DB - 8) / (28.72 * transition))
        if self.ratio == 1:
            self.lookahead_samples = 0
        else:
            self._design(bandwidth=lower_hz / input_rate_hz)
        self._restart(0)

    def _design(self, bandwidth: float) -> None:
        half = self.lookahead_samples
        # Small groups multiply fewer zeros, and large ones take fewer calls.
        group_outputs = 16 if self.ratio.numerator <= 256 else 64
        width = math.ceil(group_outputs / self.ratio) + 2 * half + 1
        repeats = math.ceil(width / self.ratio.denominator)  # BLAS needs rows that do not overlap.
        self._period_outputs = repeats * self.ratio.numerator
        self._period_inputs = repeats * self.ratio.denominator
        self._scratch = np.zeros(0, np.float32)
        beta = 0.1102 * (_ATTENUATION_DB - 8.7)
        self._groups = []
        for first in range(0, self._period_outputs, group_outputs):
            end = min(first + group_outputs, self._period_outputs)
            start = math.floor(first / self.ratio)  # Counted from `half` before the period.
            positions = np.arange(first, end) / float(self.ratio)
            lag = np.arange(start - half, start - half + width)[:, None] - positions
            inside = np.maximum(1 - (lag / half) ** 2, 0)
            taper = np.i0(beta * np.sqrt(inside)) / np.i0(beta) * (inside > 0)
            taps = bandwidth * np.sinc(bandwidth * lag) * taper
            self._groups.append((start, slice(first, end), taps.astype(np.float32)))

    def _restart(self, start_sample: int) -> None:
        self._history = np.zeros(0, np.complex64)
        self._next_input = start_sample
        self._next_output = math.ceil(start_sample * self.ratio)

    def process(self, samples: np.ndarray, start_sample: int) -> tuple[int, np.ndarray]:
        """Takes inputs from index `start_sample`; gives the first output's index and the outputs.

        Those that need the next `lookahead_samples` inputs are held back. A jump in
        `start_sample` starts a new stream and drops them: call `flush` first to keep them.
        """
        samples, start_sample = np.asarray(samples, np.complex64), int(start_sample)
        if start_sample != self._next_input:
            self._restart(start_sample)
        self._next_input += len(samples)
        if self.ratio == 1:
            self._next_output = self._next_input
            return start_sample, samples
        first = self._next_output
        ready = math.ceil((self._next_input - self.lookahead_samples) * self.ratio)
        self._next_output = max(first, ready)
        pieces = (start_sample - len(self._history), self._history), (start_sample, samples)
        kept = 2 * self.lookahead_samples + 1
        self._history = np.concatenate((self._history, samples[-kept:]))[-kept:]
        return first, self._filter(pieces, first, self._next_output)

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
        return first, self._filter([(start_sample, samples)], first, end)

    def _filter(self, pieces: Iterable[tuple[int, np.ndarray]], first: int, end: int) -> np.ndarray:
        """Outputs `first` to `end`, of a signal that is zero outside these (start, samples)."""
        result = np.empty(end - first, np.complex64)
        if end == first:
            return result
        first_period, skipped = divmod(first, self._period_outputs)
        periods = math.ceil((skipped + len(result)) / self._period_outputs)
        inputs, outputs = self._planes(periods)
        for start_sample, samples in pieces:
            offset = start_sample - first_period * self._period_inputs + self.lookahead_samples
            used = samples[max(-offset, 0) : inputs.shape[1] - offset]
            place = inputs[:, max(offset, 0) :][:, : len(used)]
            place[0], place[1] = used.real, used.imag
        span = periods * self._period_inputs
        with np.errstate(all="ignore"):  # NaN and infinity pass through, for the receiver to flag.
            for start, columns, taps in self._groups:
                windows = inputs[:, start : start + span].reshape(2, periods, -1)[..., : len(taps)]
                np.matmul(windows, taps, out=outputs[..., columns])
        result.real, result.imag = outputs.reshape(2, -1)[:, skipped : skipped + len(result)]
        return result

    def _planes(self, periods: int) -> tuple[np.ndarray, np.ndarray]:
        """Room for real and imaginary parts. It is reused, as new pages cost more than the sums."""
        input_size = 2 * (periods + 1) * self._period_inputs
        size = input_size + 2 * periods * self._period_outputs
        if len(self._scratch) < size:
            self._scratch = np.empty(size, np.float32)
        inputs, outputs = self._scratch[:input_size], self._scratch[input_size:size]
        inputs[:] = 0
        return inputs.reshape(2, -1), outputs.reshape(2, periods, -1)
