"""The air server's stand-in for one radio in another process."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from wimaxbr.errors import InputError
from wimaxbr.live.air.protocol import Injection, Kind, Message, RadioSettings
from wimaxbr.phy.resample import Resampler
from wimaxbr.sim.air import Air
from wimaxbr.sim.propagation import LOOKAHEAD_SAMPLES
from wimaxbr.sim.radios.direct_conversion import Upconverter, is_in_band, tone
from wimaxbr.sim.radios.hardware import random_phasor

# The gains at which a link has the levels of the standard scenario.
_NOMINAL = RadioSettings("nominal")
# A node needs up to two frames of an unbroken stream before it sends anything.
_WARM_UP_FRAMES = 2.1
# Padding and resampling start a burst a little before the time that the last one promised.
_PROMISE_MARGIN_SAMPLES = 128
_FURTHEST_BURST_S = 1.0  # Chosen: it bounds the bursts that wait in the air.


def _amplitude(level_db: float) -> float:
    """The lowest level that a flaw can be set to stands for none."""
    return 0.0 if level_db <= _NOMINAL.lo_leakage_dbfs else 10 ** (level_db / 20)


class RemoteRadio:
    """Converts between the radio's sample rate and the air's, and holds its injected faults.

    `now` is the air's true time. `horizon` is the true time before which no more is expected from
    the radio, and is infinite if the air should not wait for it.
    """

    def __init__(self, air: Air, settings: RadioSettings, now: float) -> None:
        self._air, self._rate_hz = air, air.profile.sample_rate_hz
        self._set_rate(settings.rate_hz)
        self._radio = air.radio(settings.name, settings.role)
        self._as_built = self._radio.hardware
        self._rng = np.random.default_rng()
        self._rx_phasor, self._tx_phasor = self._new_phasor(), self._new_phasor()
        self.settings = replace(settings, streaming=False)
        self.counts: Counter[str] = Counter()
        self.horizon = math.inf
        self._faults: Counter[str] = Counter()
        self._next_sample = self._sent_until = self._burst_start_sample = 0
        self._skipping_burst = False
        self.configure(settings, now)

    def _new_phasor(self) -> complex:
        return 1 if self._air.scenario.clocks == "ideal" else random_phasor(self._rng)

    def _set_rate(self, rate_hz: float) -> None:
        self._from_air = Resampler(self._rate_hz, rate_hz, self._rate_hz)
        self._to_air = Resampler(rate_hz, self._rate_hz, self._rate_hz)
        self._air_samples, self._own_samples = self._to_air.ratio.as_integer_ratio()

    def configure(self, settings: RadioSettings, now: float) -> None:
        old = self.settings
        if (settings.name, settings.role) != (old.name, old.role):
            raise InputError(f"the radio {old.name!r} cannot change its name or role; join anew")
        if settings.rate_hz != old.rate_hz:
            self._set_rate(settings.rate_hz)
        if settings.rx_tunes != old.rx_tunes:
            self._rx_phasor = self._new_phasor()
        if settings.tx_tunes != old.tx_tunes:
            self._tx_phasor = self._new_phasor()
        self.settings = settings
        self._adjust()
        if settings.streaming != old.streaming:
            self._resume(self._final_sample(now))

    def _adjust(self) -> None:
        settings, built = self.settings, self._as_built
        rx_gain = 10 ** ((settings.rx_gain_db - _NOMINAL.rx_gain_db) / 20)
        tx_gain = 10 ** ((settings.tx_gain_db - _NOMINAL.tx_gain_db) / 20)
        crystal = replace(built.oscillator, error=built.oscillator.error + settings.extra_ppm / 1e6)
        reference = replace(crystal, error=settings.gpsdo_ppm / 1e6, wander=0)
        # Away from the carrier, a receiver's DC offset is a tone, which `receive` adds.
        dc_offset = 0j if settings.rx_lo_offset_hz else built.receiver.dc_offset
        noise_rms = built.receiver.noise_rms * rx_gain
        self._upconverter = Upconverter(
            settings.tx_lo_offset_hz / settings.rate_hz,
            _amplitude(settings.lo_leakage_dbfs),
            _amplitude(settings.iq_image_db),
            settings.settling_us * settings.rate_hz / 1e6,
        )
        self._radio.hardware = replace(
            built,
            oscillator=reference if settings.shared_reference else crystal,
            receiver=replace(built.receiver, noise_rms=noise_rms, dc_offset=dc_offset),
            rx_gain=built.rx_gain * rx_gain * self._rx_phasor,
            tx_gain=built.tx_gain * tx_gain * self._tx_phasor,
            antenna_gain=0 if self._faults["cut"] else 10 ** (-settings.loss_db / 20),
            rx_freq_hz=settings.rx_freq_hz,
            tx_freq_hz=settings.tx_freq_hz,
        )

    def _final_sample(self, now: float) -> int:
        return math.floor(self._radio.sample_at(now)) - LOOKAHEAD_SAMPLES

    def _resume(self, sample: int) -> None:
        self._next_sample = sample
        warm_sample = sample + _WARM_UP_FRAMES * self._air.profile.frame_samples
        self.horizon = self._radio.time_of(warm_sample) if self._delivers else math.inf

    @property
    def _delivers(self) -> bool:
        return self.settings.streaming and not self._faults["stall"]

    def clock(self, now: float) -> int:
        return math.floor(self._radio.sample_at(now) * self._own_samples / self._air_samples)

    def inject(self, injection: Injection, now: float) -> None:
        self.counts[f"injected_{injection.fault}"] += 1
        if injection.fault == "overflow":
            self._resume(self._next_sample + math.ceil(injection.count * self._to_air.ratio))
            return
        delivered = self._delivers
        if injection.fault == "restore":
            self._faults.clear()
        else:
            self._faults[injection.fault] += injection.count
        if self._delivers != delivered:
            self._resume(self._final_sample(now))
        self._adjust()

    def receive(self, now: float) -> Message | None:
        """The samples that have become final since the last call."""
        if not self._delivers:
            self._radio.forget(self._final_sample(now))
            return None
        count = self._final_sample(now) - self._next_sample
        if count <= 0:
            return None
        # More than this is due only when a new reference has moved the clock.
        count = min(count, 2 * self._air.profile.frame_samples)
        first, samples = self._from_air.process(
            self._radio.read(self._next_sample, count), self._next_sample
        )
        self._next_sample += count
        lo_cycles = self.settings.rx_lo_offset_hz / self.settings.rate_hz
        if lo_cycles and is_in_band(lo_cycles):
            samples += self._as_built.receiver.dc_offset * tone(lo_cycles, first, len(samples))
        return Message(Kind.SAMPLES, 0, first, samples)

    def transmit(self, message: Message, now: float) -> Message | None:
        """Puts a piece of a burst on the air, or gives the complaint that a USRP would."""
        samples, is_start = message.samples(), message.kind == Kind.BURST
        if not np.isfinite(samples.view(np.float32)).all():
            raise InputError("a burst holds a NaN or an infinity; send finite samples")
        start = message.sample * self._air_samples / self._own_samples
        end = start + len(samples) * self._air_samples / self._own_samples
        lead_samples = start - self._radio.sample_at(now)
        too_early = lead_samples > _FURTHEST_BURST_S * self._rate_hz
        if self._delivers and not too_early:
            promised = self._radio.time_of(end - _PROMISE_MARGIN_SAMPLES)
            self.horizon = promised if self.horizon == math.inf else max(self.horizon, promised)
        is_marker = is_start and len(samples) == 1 and not samples[0]
        if is_marker or not len(samples) or (self._skipping_burst and not is_start):
            return None

        self.counts["bursts"] += is_start
        if is_start:
            self._burst_start_sample = message.sample
        overlaps = round(start) < self._sent_until
        complaint = None
        if lead_samples < 0 or too_early or overlaps or (is_start and self._spend("late")):
            complaint = Kind.LATE if is_start else Kind.UNDERFLOW
        elif is_start and self._spend("underflow"):
            complaint = Kind.UNDERFLOW
            self._radiate(message.sample, samples[: len(samples) // 2], start, end)
        else:
            self._radiate(message.sample, samples, start, end)
        self._skipping_burst = complaint is not None
        if complaint is None:
            return None
        self.counts["late_bursts" if complaint == Kind.LATE else "underflows"] += 1
        return Message(complaint, 0, message.sample)

    def _spend(self, fault: str) -> bool:
        due = self._faults[fault] > 0
        self._faults[fault] -= due
        return due

    def _radiate(self, first: int, samples: np.ndarray, start: float, end: float) -> None:
        self._sent_until = round(end)
        sent = self._upconverter.send(samples, first, self._burst_start_sample)
        self._radio.radiate(*self._to_air.burst(sent, first))
        if self.settings.one_port:
            self._radio.deafen(round(start), round(end))
