"""The simulated air, and the radios on it. Nothing passes between them but samples.

The air runs in virtual time. Each radio has a horizon, before which it will send nothing more, and
a radio's samples are final up to the horizons of those that it hears. Readers that wait for that
get the same samples however fast or unevenly their threads run.
"""

import math
import threading
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.errors import InputError, check_choice
from wimaxbr.sim.propagation import LOOKAHEAD_SAMPLES, Arrival, Link
from wimaxbr.sim.radios.front_end import phase_noise_trace
from wimaxbr.sim.radios.hardware import Hardware, Site
from wimaxbr.sim.scenario import Scenario

ROLES = ("base-station", "subscriber")
MAX_STATIONS = 1024
# The base station hears its own downlink, as through a real antenna switch.
_LEAKAGE_GAIN = 0.3
# No node can answer the air sooner, and someone must promise first or all would wait for ever.
_WARM_UP_FRAMES = 2
_HISTORY_FRAMES = 3  # How far a read may go back from an earlier one.
_MOST_UNREAD_BURSTS = 4096  # Bounds the memory of a radio that is never read.
# UHD's digital mixers step by up to 0.05 Hz, so two radios' carriers are seldom exactly equal.
_SAME_CARRIER_HZ = 0.5


def _is_tuned_to(receiver: Hardware, sender: Hardware) -> bool:
    if receiver.rx_freq_hz is None or sender.tx_freq_hz is None:
        return receiver.rx_freq_hz == sender.tx_freq_hz
    return abs(receiver.rx_freq_hz - sender.tx_freq_hz) < _SAME_CARRIER_HZ


class Air:
    """One cell: a base station, and subscribers that hear it but not each other.

    With `cabled`, every link is a cable: flat, still, and of the nominal loss.
    """

    def __init__(self, scenario: Scenario | None = None, cabled: bool = False) -> None:
        self._cabled = cabled
        self.scenario = scenario or Scenario()
        self.profile = self.scenario.profile
        self._end_time = math.inf
        self._phase_noise = phase_noise_trace(
            self.scenario.generator("phase noise"), self.profile.sample_rate_hz
        )
        self._radios: dict[str, SimRadio] = {}
        self._changed = threading.Condition()
        self.base_station: SimRadio | None = None

    def radio(self, name: str, role: str = "subscriber") -> "SimRadio":
        """The radio of this name, made at first use. Its flaws depend on the seed and the name."""
        check_choice("the role", role, ROLES)
        with self._changed:
            if name not in self._radios:
                self._add(name, role)
            radio = self._radios[name]
        if radio.role != role:
            raise InputError(f"the radio {name!r} is a {radio.role}; give each radio its own name")
        return radio

    def _add(self, name: str, role: str) -> None:
        is_base_station = role == "base-station"
        if is_base_station and self.base_station is not None:
            raise InputError(
                f"the air already has the base station {self.base_station.name!r}; use that name"
            )
        if len(self._radios) > MAX_STATIONS:
            raise InputError(f"the air is full; use at most {MAX_STATIONS} subscribers")
        hardware = Hardware.random(self.scenario, name, is_base_station, self._phase_noise)
        site = None
        if not is_base_station:
            site = Site() if self._cabled else Site.random(self.scenario, name)
        self._radios[name] = SimRadio(self, name, role, hardware, site)
        if is_base_station:
            self.base_station = self._radios[name]

    def remove(self, name: str) -> None:
        """Frees a radio's name and role. What it has sent still arrives."""
        with self._changed:
            if self._radios.pop(name) is self.base_station:
                self.base_station = None
            self._changed.notify_all()

    def close(self, end_time: float | None = None) -> None:
        """Ends the stream of every radio at a true time, by default the earliest horizon."""
        with self._changed:
            if end_time is None:
                end_time = min((radio.horizon_time for radio in self._radios.values()), default=0)
            if self._end_time == math.inf:
                self._end_time = end_time
            self._changed.notify_all()

    @property
    def closed(self) -> bool:
        return self._end_time < math.inf

    def _peers(self, radio: "SimRadio") -> list["SimRadio"]:
        """Those that `radio` hears, which are also those that hear it."""
        if radio is self.base_station:
            return list(self._radios.values())
        return [self.base_station] if self.base_station else []


class SimRadio:
    """Sends and receives by its own clock. Get one from `Air.radio`.

    One thread may read while another sends. Set `muted` to cut its transmitter off the air.
    """

    def __init__(
        self, air: Air, name: str, role: str, hardware: Hardware, site: Site | None
    ) -> None:
        self.name, self.role = name, role
        self.muted = False
        self.late_bursts = self.clipped_tx_rails = self.clipped_rx_rails = 0
        self._air, self.hardware, self.site = air, hardware, site
        self.first_sample = math.ceil(self.sample_at(hardware.power_on_samples))
        self._horizon_sample = self.first_sample + _WARM_UP_FRAMES * air.profile.frame_samples
        self.horizon_time = self.time_of(self._horizon_sample)
        self._unread: deque[tuple[SimRadio, np.ndarray, float]] = deque(maxlen=_MOST_UNREAD_BURSTS)
        self._arrivals: list[tuple[str, Arrival]] = []
        self._deaf_spans: list[tuple[int, int]] = []

    def sample_at(self, time: float) -> float:
        """This radio's clock at a true time, which counts nominal samples from the air's start."""
        return self.hardware.oscillator.sample_at(time)

    def time_of(self, sample: float) -> float:
        return self.hardware.oscillator.time_of(sample)

    def set_noise_rms(self, noise_rms: float) -> None:
        self.hardware.receiver.noise_rms = noise_rms

    def transmit(self, start_sample: int, samples: ArrayLike) -> None:
        """Sends a burst, and moves the horizon to its end. One before the horizon is dropped."""
        burst = np.asarray(samples, dtype=np.complex64)
        if burst.any() and not self.muted:
            if start_sample < self._horizon_sample:
                self.late_bursts += 1
            else:
                self.radiate(start_sample, burst)
        self.keep_silent_until(start_sample + len(burst))

    def keep_silent_until(self, sample: int) -> None:
        """Moves the horizon on to this sample."""
        with self._air._changed:
            if sample > self._horizon_sample:
                self._horizon_sample, self.horizon_time = sample, self.time_of(sample)
                self._air._changed.notify_all()

    def warm_up_from(self, sample: int) -> None:
        """Keeps silent for as long as a node takes to answer if it starts listening there."""
        self.keep_silent_until(sample + _WARM_UP_FRAMES * self._air.profile.frame_samples)

    def peers(self) -> list["SimRadio"]:
        """The radios that this one hears."""
        return self._air._peers(self)

    def waits_for(self, end_sample: int) -> list["SimRadio"]:
        """The radios that could still change the samples before `end_sample`."""
        return [p for p in self.peers() if self._final_before(p.horizon_time) < end_sample]

    def radiate(self, start_sample: int, samples: np.ndarray) -> None:
        """Sends a burst with no regard to the horizon, for a caller that keeps the time itself."""
        burst = np.array(samples, dtype=np.complex64)
        self.clipped_tx_rails += self.hardware.transmitter.impair(burst, start_sample)
        leaves = start_sample + self.hardware.tx_delay_samples
        for peer in self._air._peers(self):
            if _is_tuned_to(peer.hardware, self.hardware):
                peer._unread.append((self, burst, leaves))

    def deafen(self, start_sample: int, end_sample: int) -> None:
        """Hears no other radio in this span, as when the antenna's switch is at the transmitter."""
        self._deaf_spans.append((start_sample, end_sample))

    def final_until(self) -> int:
        """The first sample that a burst yet to be sent could still change."""
        peers = self._air._peers(self)
        if not peers:
            raise InputError("the air has no base station; add a radio with that role")
        return self._final_before(min(self._air._end_time, *(peer.horizon_time for peer in peers)))

    def _final_before(self, time: float) -> int:
        return math.floor(self.sample_at(time)) - LOOKAHEAD_SAMPLES

    def has_ended_by(self, end_sample: int) -> bool:
        """Whether the air closes before the samples up to `end_sample` can be had."""
        return self._air.closed and end_sample > self._final_before(self._air._end_time)

    def leave(self) -> None:
        """Sends no more. The air closes, and nobody waits for this radio."""
        with self._air._changed:
            self._air.close()
            self.horizon_time = math.inf

    def wait_until(self, end_sample: int, timeout_s: float) -> bool:
        """Whether the samples before `end_sample` became final in time."""
        with self._air._changed:
            self._air._changed.wait_for(
                lambda: self.final_until() >= end_sample or self.has_ended_by(end_sample), timeout_s
            )
            return self.final_until() >= end_sample

    def forget(self, start_sample: int) -> None:
        """Takes in what was sent, and drops what no read from `start_sample` on can need."""
        while self._unread:
            sender, burst, leaves = self._unread.popleft()
            self._arrivals.append((sender.name, Arrival.over(self._link(sender), burst, leaves)))
        oldest = start_sample - _HISTORY_FRAMES * self._air.profile.frame_samples
        self._arrivals = [entry for entry in self._arrivals if entry[1].end_sample > oldest]
        self._deaf_spans = [span for span in self._deaf_spans if span[1] > oldest]

    def read(self, start_sample: int, count: int) -> np.ndarray:
        """Received samples. A read may go back three frames from an earlier one."""
        self.forget(start_sample)
        # Sums round differently in another order, and threads send in any order.
        self._arrivals.sort(key=lambda entry: (entry[1].first_sample, entry[0]))

        samples = np.zeros(count, np.complex64)
        for name, arrival in self._arrivals:
            if name != self.name:
                arrival.add_to(samples, start_sample)
        for first, end in self._deaf_spans:
            samples[max(first - start_sample, 0) : max(end - start_sample, 0)] = 0
        for name, arrival in self._arrivals:
            if name == self.name:
                arrival.add_to(samples, start_sample)
        self.clipped_rx_rails += self.hardware.receiver.impair(samples, start_sample)
        return samples

    def _link(self, sender: "SimRadio") -> Link:
        ends = sender.hardware.oscillator, self.hardware.oscillator
        carrier_hz = self.hardware.rx_freq_hz or self._air.scenario.carrier_hz
        rates = self._air.profile.sample_rate_hz, carrier_hz
        gain = sender.hardware.tx_gain * self.hardware.rx_gain
        site = sender.site or self.site
        if site is None:
            return Link(*ends, *rates, gain * _LEAKAGE_GAIN)
        gain *= sender.hardware.antenna_gain * self.hardware.antenna_gain
        return Link(*ends, *rates, gain * site.gain, site.flight_samples, site.fading)
