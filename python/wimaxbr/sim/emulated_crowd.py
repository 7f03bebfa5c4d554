"""Many subscribers behind one radio, each through a reciprocal channel of its own."""

from dataclasses import dataclass

import numpy as np

from wimaxbr.errors import check_integer
from wimaxbr.node import Burst, Subscriber, SubscriberReport
from wimaxbr.node.dc_offset import DcRemover
from wimaxbr.node.subscriber.control_decoder import ControlDecoder
from wimaxbr.node.subscriber.downlink_tracker import DownlinkTracker
from wimaxbr.phy.channel_estimate import CfrEstimator
from wimaxbr.phy.levels import MAX_PEAK
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.sim.air import MAX_STATIONS
from wimaxbr.sim.propagation import LOOKAHEAD_SAMPLES, Arrival, Link
from wimaxbr.sim.radios.hardware import Site, random_phasor
from wimaxbr.sim.radios.oscillator import Oscillator
from wimaxbr.sim.scenario import Scenario
from wimaxbr.sim.traffic import Traffic

# The radio's own link has a loss and fades already. So emulated links only add gain, the weakest
# this much, and a station meets its power limit about when the radio does.
_FADE_MARGIN_DB = 6.0


@dataclass
class _Station:
    subscriber: Subscriber
    traffic: Traffic
    downlink: Link
    uplink: Link
    was_ranged: bool = False
    quiet_until: int = 0


def _peak_limited(samples: np.ndarray) -> np.ndarray:
    """Turns a whole burst down rather than let it clip."""
    rails = samples.view(np.float32)
    peak = max(rails.max(), -rails.min())
    return samples * np.float32(MAX_PEAK / peak) if peak > MAX_PEAK else samples


class _Listener:
    """Decodes the control bursts as the radio hears them.

    An emulated channel would fade the radio's noise with the signal, and lose 5 dB that no real
    station loses.
    """

    def __init__(self, scenario: Scenario, shared_reference: bool, reach_samples: int) -> None:
        profile = scenario.profile
        self.tracker = DownlinkTracker(profile, scenario.carrier_hz, shared_reference)
        self._estimator, self._decoder = CfrEstimator(profile), ControlDecoder(profile)
        self._reach_samples, self._preamble_sample = reach_samples, 0
        self._payload: bytes | None = None

    def catch_up(self, read: SampleReader, until_sample: int) -> None:
        while self.tracker.due_sample <= until_sample:
            frame = self.tracker.step(read)
            self._preamble_sample = frame.clock.start_sample
            self._payload = self._decoder(self._estimator(frame.preamble).cfr, frame.control)

    def payload_before(self, preamble_sample: int) -> bytes | None:
        is_same = abs(preamble_sample - self._preamble_sample) <= self._reach_samples
        return self._payload if is_same else None


class EmulatedCrowd:
    """Step it like one `Subscriber`. It gives the sum of the bursts, and each station's report.

    The stations share the radio's crystal, its noise and its decoding of the control burst. Each
    has its own distance, loss, fading and transmit phase, drawn as in `scenario`.
    """

    def __init__(
        self,
        scenario: Scenario,
        stations: int,
        traffic: str = "poisson",
        rate_hz: float = 5.0,
        pre_equaliser: str = "regularised",
        latency_s: float = 0.0,
        shared_reference: bool = False,
    ) -> None:
        profile = scenario.profile
        self._reach_samples = profile.fft_size // 2  # Over the longest flight plus delay spread.
        self._listener = _Listener(scenario, shared_reference, self._reach_samples)
        self._stations = []
        for index in range(check_integer("the number of stations", stations, 1, MAX_STATIONS)):
            site, rng = Site.random(scenario, f"emulated-{index}"), np.random.default_rng()
            ends = Oscillator(), Oscillator(), profile.sample_rate_hz, scenario.carrier_hz
            gain = site.gain * 10 ** ((scenario.path_loss_spread_db / 2 + _FADE_MARGIN_DB) / 20)
            downlink = Link(*ends, gain, site.flight_samples, site.fading)
            uplink = downlink._replace(gain=gain * random_phasor(rng))
            subscriber = Subscriber(
                profile, scenario.carrier_hz, pre_equaliser, latency_s, shared_reference
            )
            subscriber.overhear(self._listener.payload_before)
            self._stations.append(
                _Station(subscriber, Traffic(traffic, rate_hz, rng), downlink, uplink)
            )
        self._unsent: list[Arrival] = []
        self._origin = 0
        self._dc, self._frame_samples = DcRemover(), scenario.profile.frame_samples

    @property
    def cfo_hz(self) -> float:
        return float(np.median([station.subscriber.cfo_hz for station in self._stations]))

    @property
    def due_sample(self) -> int:
        """Late enough that the stations at every distance can step together."""
        earliest = min(station.subscriber.due_sample for station in self._stations)
        earliest = min(earliest, self._listener.tracker.due_sample)
        return earliest + self._reach_samples + LOOKAHEAD_SAMPLES

    def start(self, first_sample: int) -> None:
        self._origin = first_sample  # The channels count time in floats, which a date would blur.
        self._listener.tracker.start(first_sample)
        for station in self._stations:
            station.subscriber.start(first_sample)

    def resume(self, first_sample: int) -> None:
        self._unsent = []
        self._listener.tracker.resume(first_sample)
        for station in self._stations:
            station.subscriber.resume(first_sample)

    def step(self, read: SampleReader) -> tuple[list[Burst], dict[int, SubscriberReport]]:
        # Through a station's fading, the radio's DC offset would move, and escape that station.
        reports, until = {}, self.due_sample - LOOKAHEAD_SAMPLES
        if self._listener.tracker.due_sample <= until:
            self._dc.learn(read, until - self._frame_samples, self._frame_samples)
        read = self._dc.around(read)
        self._listener.catch_up(read, until)
        for index, station in enumerate(self._stations):
            if station.subscriber.due_sample > until:
                continue
            if station.was_ranged:
                station.traffic.offer(station.subscriber.mac)
            (*bursts, marker), report = station.subscriber.step(self._heard(station, read))
            station.was_ranged |= report.cid is not None
            station.quiet_until = marker.start_sample - self._origin - LOOKAHEAD_SAMPLES
            for start_sample, samples in bursts:
                self._unsent.append(
                    Arrival.over(station.uplink, samples, start_sample - self._origin)
                )
            reports[index] = report
        return self._finished_bursts(), reports

    def _heard(self, station: _Station, read: SampleReader) -> SampleReader:
        def read_through_channel(start_sample: int, count: int) -> np.ndarray | None:
            first = start_sample - self._reach_samples
            sent = read(first, self._reach_samples + count + LOOKAHEAD_SAMPLES)
            if sent is None:
                return None
            samples = np.zeros(count, np.complex64)
            arrival = Arrival.over(station.downlink, sent, first - self._origin)
            arrival.add_to(samples, start_sample - self._origin)
            return samples

        return read_through_channel

    def _finished_bursts(self) -> list[Burst]:
        """A radio sends one burst at a time, so each waits until no station can add to it."""
        quiet_until = min(station.quiet_until for station in self._stations)
        self._unsent.sort(key=lambda arrival: arrival.first_sample)
        bursts = []
        while self._unsent:
            first, end, count = self._unsent[0].first_sample, self._unsent[0].end_sample, 0
            for arrival in self._unsent:
                if arrival.first_sample < end + 2 * self._reach_samples:  # Or paddings would meet.
                    end, count = max(end, arrival.end_sample), count + 1
            if end + 2 * self._reach_samples > quiet_until:
                quiet_until = min(quiet_until, first)
                break
            total = np.zeros(end - first, np.complex64)
            for arrival in self._unsent[:count]:
                arrival.add_to(total, first)
            del self._unsent[:count]
            bursts.append(Burst(first + self._origin, _peak_limited(total)))
        return [*bursts, Burst(quiet_until + self._origin, np.zeros(1, np.complex64))]
