"""One burst on its way from one radio's samples to another's."""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wimaxbr import _sim_kernels  # type: ignore[attr-defined]
from wimaxbr.sim.channels.fading import FadingChannel
from wimaxbr.sim.radios.oscillator import Oscillator

_TAPS = _sim_kernels.SINC_TAPS
_FRACTIONS = 1024
_KAISER_BETA = 6.0
_FADING_RAD_PER_KNOT = 0.15
# The interpolator rings for this long before a burst's first sample.
LOOKAHEAD_SAMPLES = _TAPS // 2 + 4


def _windowed_sinc(offsets: np.ndarray) -> np.ndarray:
    inside = np.clip(1 - (2 * offsets / _TAPS) ** 2, 0, None)
    return np.sinc(offsets) * np.i0(_KAISER_BETA * np.sqrt(inside)) / np.i0(_KAISER_BETA)


@lru_cache(maxsize=1)
def _sinc_table() -> np.ndarray:
    fractions = np.linspace(0, 1, _FRACTIONS + 1)[:, None]
    return _windowed_sinc(np.arange(_TAPS) - (_TAPS // 2 - 1) - fractions).astype(np.float32)


class Link(NamedTuple):
    """All that lies between two converters. Without `fading` there is a single path."""

    sender: Oscillator
    receiver: Oscillator
    sample_rate_hz: int
    carrier_hz: float
    gain: complex
    flight_samples: float = 0.0
    fading: FadingChannel | None = None


@dataclass(frozen=True, eq=False)
class Arrival:
    """A burst as the receiver will hear it, from `first_sample` to `end_sample` of its clock."""

    first_sample: int
    end_sample: int
    burst: np.ndarray
    first_position: float
    position_step: float
    cfo_cycles: float
    delays_samples: np.ndarray
    gains: np.ndarray
    knot_spacing: float

    @classmethod
    def over(cls, link: Link, burst: np.ndarray, start_sample: float) -> "Arrival":
        """`start_sample` is when the burst leaves the antenna, by the sender's clock."""
        sender, receiver = link.sender, link.receiver
        heard = receiver.sample_at(sender.time_of(start_sample) + link.flight_samples)
        first_sample = math.floor(heard) - _TAPS // 2
        time = receiver.time_of(first_sample)
        sent = time - link.flight_samples
        step = (1 + sender.error_at(sent)) / (1 + receiver.error_at(time))
        cycles_per_sample = link.carrier_hz / link.sample_rate_hz
        cycles = cycles_per_sample * (sender.lead_samples(sent) - receiver.lead_samples(time))

        delays = link.fading.delays_s * link.sample_rate_hz if link.fading else np.zeros(1)
        length = len(burst) + _TAPS + math.ceil(delays[-1]) + 2
        gains = _path_gains(link, time, length) * (
            link.gain * cmath.rect(1, math.tau * (cycles % 1))
        )
        return cls(
            first_sample=first_sample,
            end_sample=first_sample + length,
            burst=burst,
            first_position=sender.sample_at(sent) - start_sample,
            position_step=step,
            cfo_cycles=cycles_per_sample * (step - 1),
            delays_samples=delays,
            gains=gains.astype(np.complex64),
            knot_spacing=length / (len(gains) - 1),
        )

    def add_to(self, samples: np.ndarray, start_sample: int) -> None:
        low = max(self.first_sample, start_sample)
        high = min(self.end_sample, start_sample + len(samples))
        if low < high:
            _sim_kernels.propagate(
                samples[low - start_sample : high - start_sample],
                low - self.first_sample,
                self.burst,
                self.first_position,
                self.position_step,
                self.cfo_cycles,
                self.delays_samples,
                self.gains,
                self.knot_spacing,
                _sinc_table(),
            )

    def reference(self) -> np.ndarray:
        """The whole arrival, sample by sample. The kernel holds the channel for a short block."""
        outputs = np.arange(self.end_sample - self.first_sample)
        knots = self.knot_spacing * np.arange(len(self.gains))
        padded = np.append(self.burst, 0)
        result = np.zeros(len(outputs), complex)
        for delay, gains in zip(self.delays_samples, self.gains.T, strict=True):
            positions = (self.first_position + outputs * self.position_step - delay)[:, None]
            taps = np.floor(positions).astype(int) + np.arange(_TAPS) - (_TAPS // 2 - 1)
            values = padded[np.clip(taps, -1, len(self.burst))] * _windowed_sinc(taps - positions)
            result += np.interp(outputs, knots, gains) * values.sum(axis=1)
        return result * np.exp(1j * math.tau * self.cfo_cycles * outputs)


def _path_gains(link: Link, time: float, length_samples: int) -> np.ndarray:
    if link.fading is None:
        return np.ones((2, 1))
    duration_s = length_samples / link.sample_rate_hz
    spans = 1 + int(math.tau * link.fading.doppler_hz * duration_s / _FADING_RAD_PER_KNOT)
    times_s = np.array(
        [time / link.sample_rate_hz + duration_s * n / spans for n in range(spans + 1)]
    )
    return link.fading.path_gains(times_s)
