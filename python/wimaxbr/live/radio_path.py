"""What lies between a node and a radio that keeps real time: rates, levels, lateness, faults."""

import cmath
import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from wimaxbr._phy_kernels import peaks
from wimaxbr.errors import check_integer, check_number
from wimaxbr.live.level_meter import LevelMeter
from wimaxbr.live.radio_rate import RadioRate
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
# What a node warns of, once. It runs on, but less well than it could.
WARNINGS = {
    "gps_unlocked": "the GPSDO has no GPS lock (gps_locked is false), so it runs free and no "
    "reference is shared; check the GPS antenna, wait for a fix, and until then use --phase free",
    "reference_not_shared": "the station measures a carrier offset though its reference should be "
    "the base station's, and now tracks it; check both references, and until then use --phase free",
    "unknown_version": "the base station's control bursts are of a version that this station does "
    "not know; run the same release of gr-wimaxbr on both",
    "lo_in_channel": "the LO is within the channel, where its leakage costs grants; use "
    "--lo-offset auto, with a master_clock_rate of four times the sample rate or more",
}
# Chosen: as long as fits the 60 us after the uplink, beside a radio's delay and its filters.
BURST_PAD_US = 25.0
LONGEST_BURST_PAD_US = 100.0  # The gap before the uplink is 106 us.
LONGEST_TX_DELAY_SAMPLES = 300  # Within the gap after the uplink, of 336 samples at 5 MHz.
_MAX_MAGNITUDE = 0.99  # A mixer turns each sample, so its magnitude may land on either rail.


class RadioPath:
    """One thread calls `receive` and another `prepare`. Radio samples are at the radio's rate.

    `on_fault` is called with each fault's name and details. A `simulated` radio is also sent the
    single zeros that tell the simulated air to go on. Each burst starts with `burst_pad_us` of
    zeros. Set `tx_mixer_hz` to the frequency of a USRP's digital mixer, which restarts at each
    burst: the bursts are then turned so that the carrier's phase runs on from one to the next.
    """

    def __init__(
        self,
        profile: Profile,
        on_fault: Callable[..., None],
        tx_delay_samples: int = 0,
        simulated: bool = False,
        burst_pad_us: float = BURST_PAD_US,
    ) -> None:
        self.profile, self._on_fault, self._simulated = profile, on_fault, simulated
        self._tx_delay_samples = check_integer(
            "the transmit delay", tx_delay_samples, 0, LONGEST_TX_DELAY_SAMPLES
        )
        # A transmitter needs a moment to come on, and is switched off before its filters are empty.
        burst_pad_us = check_number("the burst pad in us", burst_pad_us, 0, LONGEST_BURST_PAD_US)
        self._pad_before = math.ceil(burst_pad_us * profile.sample_rate_hz / 1e6)
        self._pad_after = profile.prefix_samples
        self._zeros_before, self._zeros_after = (
            np.zeros(count, np.complex64) for count in (self._pad_before, self._pad_after)
        )
        self.tx_mixer_hz = 0.0
        self.meter = LevelMeter()
        self.faults = Counter(dict.fromkeys(FAULT_FIXES, 0))
        self.bursts = self.received_samples = 0
        self.next_radio_sample: int | None = None
        self.rate = RadioRate(Fraction(0), Fraction(0))
        self.set_rate(profile.sample_rate_hz)

    def set_rate(self, rate_hz: float) -> None:
        """`rate_hz` is as the radio reads it back."""
        if rate_hz == float(self.rate.true_hz):
            return
        rate, own_hz = RadioRate.of(rate_hz, self.profile), self.profile.sample_rate_hz
        self._from_radio = Resampler(rate_hz, own_hz, own_hz)
        self._to_radio = Resampler(own_hz, rate_hz, own_hz)
        self._radio_samples, self._own_samples = self._to_radio.ratio.as_integer_ratio()
        if self.next_radio_sample is not None:
            self.next_radio_sample = rate.sample_at(*self.rate.time_of(self.next_radio_sample))
        self.rate = rate

    def radio_samples_for(self, count: int) -> int:
        """The most radio samples that make no more than `count` of the profile's."""
        return (count - 1) * self._radio_samples // self._own_samples

    def has_passed(self, sample: int) -> bool:
        """Whether the radio has already received this sample of the profile's rate."""
        return self.radio_samples_for(sample) < (self.next_radio_sample or 0)

    def seconds_at(self, radio_sample: int) -> float:
        return round(radio_sample / float(self.rate.true_hz), 6)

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
            padded = np.concatenate((self._zeros_before, samples, self._zeros_after))
            first, padded = self._to_radio.burst(padded, start_sample - self._pad_before)
            self.bursts += 1
            if first >= (self.next_radio_sample or 0):
                self.meter.ignore(range(first, first + len(padded) + 2 * self._pad_after))
                return Burst(first, self._in_phase(padded, first))
            self.fault("late_burst", radio_time_s=self.seconds_at(first))
        if not self._simulated:
            return None
        # The next burst's pad comes before the time that this one promises.
        end_sample = start_sample + len(samples) - self._pad_before
        end_sample = end_sample * self._radio_samples // self._own_samples
        return Burst(max(end_sample - 1, 0), np.zeros(1, np.complex64))

    def _in_phase(self, samples: np.ndarray, radio_sample: int) -> np.ndarray:
        """Turned, in place, by the phase that the mixer would have by now, had it never stopped."""
        if not self.tx_mixer_hz:
            return samples
        (hz, hz_over), rate_hz = float(self.tx_mixer_hz).as_integer_ratio(), self.rate.true_hz
        whole = hz_over * rate_hz.numerator  # In integers, as a float would lose the phase in time.
        cycles = hz * int(radio_sample) * rate_hz.denominator % whole / whole
        gain = _MAX_MAGNITUDE / max(math.sqrt(peaks(samples)[1]), _MAX_MAGNITUDE)
        samples *= np.complex64(cmath.rect(gain, math.tau * cycles))
        return samples
