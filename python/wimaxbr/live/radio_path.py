"""What lies between a node and a radio that keeps real time: rates, levels, lateness, faults."""

import math
import threading
from collections import Counter, deque
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from wimaxbr.errors import InputError, check_integer
from wimaxbr.node.bursts import Burst
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.resample import Resampler

FAULT_FIXES = {
    "overflow": "the host did not take samples in time; close other programs, and use USB 3",
    "late_burst": "a burst missed its time; raise --lead-frames or --latency-ms",
    "underflow": "a burst ran dry on its way to the radio; close other programs",
    "lost_packet": "a packet to the radio was lost; check the cable and the network's buffers",
    "radio_stopped": "the radio gives no samples; waiting for it until --radio-timeout",
    "retune": "the radio was tuned anew, so its phases have changed",
    "time_jump": "the radio's clock went back; frames are numbered from the new time",
    "overload": "the node is too slow and drops frames; use a faster detector or fewer stations",
    "peer_lost": "the other end has fallen silent",
}
_CLIP_LEVEL = 0.98
_SILENCE_DBFS = -120.0
_REMEMBERED_BURSTS = 64


def exact_rate(rate_hz: float) -> Fraction:
    """A radio's rate is a clock over a small integer, such as 100 MHz / 18, which a float blurs."""
    return Fraction(rate_hz).limit_denominator(1024)


def exact_resampler(from_hz: Fraction, to_hz: Fraction, profile: Profile) -> Resampler:
    resampler = Resampler(float(from_hz), float(to_hz), profile.sample_rate_hz)
    if resampler.ratio != to_hz / from_hz:
        raise InputError(
            f"{float(from_hz):.10g} Hz is no simple multiple of {float(to_hz):.10g} Hz, so frames "
            "would slip; set the radio to a round rate, such as 6.25 or 12.5 MS/s"
        )
    return resampler


def _dbfs(power: float) -> float:
    return round(10 * math.log10(power), 1) if 0 < power < math.inf else _SILENCE_DBFS


class LevelMeter:
    """The level of what a radio hears while it is not sending, when it would hear itself."""

    def __init__(self) -> None:
        self._sending: deque[range] = deque(maxlen=_REMEMBERED_BURSTS)
        self._lock = threading.Lock()
        self._count, self._clipped, self._energy, self._peak = 0, 0, 0.0, 0.0

    def ignore(self, span: range) -> None:
        with self._lock:
            self._sending.append(span)

    def add(self, start_sample: int, samples: np.ndarray) -> None:
        with self._lock:
            while self._sending and self._sending[0].stop <= start_sample:
                self._sending.popleft()
            first = 0
            for span in self._sending:
                if span.start >= start_sample + len(samples):
                    break
                self._measure(samples[first : max(span.start - start_sample, 0)])
                first = max(span.stop - start_sample, first)
            self._measure(samples[first:])

    def restart(self) -> None:
        with self._lock:
            self._sending.clear()

    def _measure(self, samples: np.ndarray) -> None:
        if len(samples):
            rails = samples.view(np.float32)
            peak = float(max(rails.max(), -rails.min()))
            if peak >= _CLIP_LEVEL:
                self._clipped += int(np.count_nonzero(np.abs(rails) >= _CLIP_LEVEL))
            self._count += len(samples)
            self._energy += float(rails @ rails)
            self._peak = max(self._peak, peak)

    def take(self) -> dict[str, float]:
        """The levels since the last call."""
        with self._lock:
            count = max(self._count, 1)
            levels = {
                "rms_dbfs": _dbfs(self._energy / count),
                "peak_dbfs": _dbfs(self._peak**2),
                "clipped_share": self._clipped / (2 * count),
            }
            self._count, self._clipped, self._energy, self._peak = 0, 0, 0.0, 0.0
        return levels


class RadioPath:
    """One thread calls `receive` and another `prepare`. Radio samples are at the radio's rate.

    `on_fault` is called with each fault's name and details. A `simulated` radio is also sent the
    single zeros that tell the simulated air to go on.
    """

    def __init__(
        self,
        profile: Profile,
        on_fault: Callable[..., None],
        tx_delay_samples: int = 0,
        simulated: bool = False,
    ) -> None:
        self.profile, self._on_fault, self._simulated = profile, on_fault, simulated
        self._tx_delay_samples = check_integer("the transmit delay", tx_delay_samples, 0, 300)
        # A transmitter needs a moment to come on, and is switched off before its filters are empty.
        self._pad_before, self._pad_after = profile.prefix_samples // 2, profile.prefix_samples
        self.meter = LevelMeter()
        self.faults = Counter(dict.fromkeys(FAULT_FIXES, 0))
        self.bursts = self.received_samples = 0
        self.next_radio_sample: int | None = None
        self.rate_hz = Fraction(0)
        self.set_rate(profile.sample_rate_hz)

    def set_rate(self, rate_hz: float) -> None:
        rate, own_rate = exact_rate(rate_hz), Fraction(self.profile.sample_rate_hz)
        if rate != self.rate_hz:
            self._from_radio = exact_resampler(rate, own_rate, self.profile)
            self._to_radio = exact_resampler(own_rate, rate, self.profile)
            if self.next_radio_sample is not None:
                self.next_radio_sample = round(self.next_radio_sample * rate / self.rate_hz)
            self.rate_hz = rate

    def radio_samples_for(self, count: int) -> int:
        """The most radio samples that make no more than `count` of the profile's."""
        return int((count - 1) * float(self._to_radio.ratio))

    def seconds_at(self, radio_sample: int) -> float:
        return round(radio_sample / float(self.rate_hz), 6)

    def fault(self, name: str, **details: Any) -> None:
        self.faults[name] += 1
        self._on_fault(name, **details)

    def set_time(self, radio_sample: int) -> None:
        expected, self.next_radio_sample = self.next_radio_sample, radio_sample
        if expected is None or radio_sample == expected:
            return
        when = self.seconds_at(expected)
        if radio_sample > expected:
            self.fault("overflow", radio_time_s=when, lost_samples=radio_sample - expected)
        else:
            self.meter.restart()
            self.fault("time_jump", radio_time_s=when, to_s=self.seconds_at(radio_sample))

    def skip(self, count: int) -> None:
        self.next_radio_sample = (self.next_radio_sample or 0) + count
        self.received_samples += count

    def receive(self, samples: np.ndarray) -> tuple[int, np.ndarray]:
        """The first sample's time, and the samples, at the profile's rate."""
        start_sample = self.next_radio_sample or 0
        self.skip(len(samples))
        self.meter.add(start_sample, samples)
        return self._from_radio.process(samples, start_sample)

    def prepare(self, burst: Burst) -> Burst | None:
        """The burst as the radio should get it, or None if it should get nothing."""
        start_sample, samples = burst.start_sample - self._tx_delay_samples, burst.samples
        if len(samples) > 1:
            padded = np.zeros(self._pad_before + len(samples) + self._pad_after, np.complex64)
            padded[self._pad_before : -self._pad_after] = samples
            first, padded = self._to_radio.burst(padded, start_sample - self._pad_before)
            self.bursts += 1
            if first >= (self.next_radio_sample or 0):
                self.meter.ignore(range(first, first + len(padded) + 2 * self._pad_after))
                return Burst(first, padded)
            self.fault("late_burst", radio_time_s=self.seconds_at(first))
        if not self._simulated:
            return None
        end_sample = math.floor((start_sample + len(samples)) * self._to_radio.ratio)
        return Burst(max(end_sample - 1, 0), np.zeros(1, np.complex64))
