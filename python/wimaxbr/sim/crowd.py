"""Many subscribers on the simulated air, stepped together one frame at a time."""

from collections.abc import Callable
from typing import NamedTuple

from wimaxbr.errors import InputError, check_integer, check_number
from wimaxbr.node import Burst, Subscriber, SubscriberReport
from wimaxbr.node.subscriber.mac import preamble_age_frames
from wimaxbr.node.subscriber.station import step_together
from wimaxbr.phy.pre_equaliser import PreEqualiser
from wimaxbr.phy.profile import FRAMES_PER_SECOND
from wimaxbr.sim.air import MAX_STATIONS, Air, SimRadio
from wimaxbr.sim.packet_ledger import PacketLedger
from wimaxbr.sim.traffic import DEFAULT_PACKET_BYTES, DEFAULT_RATE_HZ, Traffic
from wimaxbr.sim.truth import FrameTruth

_RANGING_PATIENCE_FRAMES = 10 * FRAMES_PER_SECOND
# The start of scoring is known this far ahead, so that a recorder can begin exactly there.
_NOTICE_FRAMES = 4


class Member(NamedTuple):
    radio: SimRadio
    subscriber: Subscriber
    traffic: Traffic


class Crowd:
    """Each station has its own radio and starts cold. Traffic starts once all are ranged.

    For each frame: `wait` until it is on the air, `step`, pass the truth on, and then `transmit`.
    In that order the scorer has the truth before the base station can hear the frame.
    `on_reports`, if set, is called with each planned frame's number and the reports by station.

    `ledger` follows `packets` traffic, once its `hear` is in the base station's `data.on_packet`.
    """

    def __init__(
        self,
        air: Air,
        stations: int,
        traffic: str = "poisson",
        rate_hz: float = DEFAULT_RATE_HZ,
        pre_equaliser: str = "regularised",
        latency_s: float = 0.0,
        name: str = "crowd",
        packet_bytes: int = DEFAULT_PACKET_BYTES,
    ) -> None:
        self._air, self.ledger = air, PacketLedger()
        self._frames_ahead = preamble_age_frames(air.profile, latency_s)
        self._new_latency_s: float | None = None
        self._last_planned_frame = -1
        self.on_reports: Callable[[int, dict[int, SubscriberReport]], None] | None = None
        self.members = []
        for index in range(check_integer("the number of stations", stations, 1, MAX_STATIONS)):
            radio = air.radio(f"{name}-{index}")
            rng = air.scenario.generator("station", radio.name)
            subscriber = Subscriber(
                air.profile,
                air.scenario.carrier_hz,
                pre_equaliser,
                latency_s,
                shared_reference=air.scenario.clocks != "free",
                seed=int(rng.integers(2**63)),
            )
            subscriber.start(radio.first_sample)
            source = Traffic(traffic, rate_hz, rng, packet_bytes, self.ledger)
            self.members.append(Member(radio, subscriber, source))
        self.active_stations = stations
        self.first_scored_frame: int | None = None
        self.ranging_time_s: float | None = None
        self._frames_done = 0
        self._unsent: list[tuple[SimRadio, Burst]] = []

    def set_pre_equaliser(self, mode: str) -> None:
        for member in self.members:
            member.subscriber.pre_equaliser = PreEqualiser(
                self._air.profile, mode, self._frames_ahead
            )

    def set_latency_s(self, latency_s: float) -> None:
        """From the next step. The base station's `map_lead_frames` must suit it."""
        preamble_age_frames(self._air.profile, latency_s)
        self._new_latency_s = latency_s

    def _change_latency(self, latency_s: float) -> None:
        self._frames_ahead = preamble_age_frames(self._air.profile, latency_s)
        self.set_pre_equaliser(self.members[0].subscriber.pre_equaliser.mode)
        for member in self.members:
            member.subscriber.mac.set_latency_s(latency_s)

    def set_top_speed_m_per_s(self, speed_m_per_s: float) -> None:
        """Each station keeps its share of the top speed."""
        check_number("the speed in m/s", speed_m_per_s, 0, 100)
        now_s = self._frame()[1] / self._air.profile.sample_rate_hz
        for site in (member.radio.site for member in self.members):
            if site is not None and site.fading is not None:
                site.fading.set_speed(site.speed_share * speed_m_per_s, now_s)

    def _frame(self) -> tuple[int, float]:
        """The base station's number for the frame in hand, and the true time of its middle."""
        base_station, frame_samples = self._air.base_station, self._air.profile.frame_samples
        if base_station is None:
            raise InputError("the air has no base station; add a radio with that role")
        frame = base_station.first_sample // frame_samples + self._frames_done
        return frame, base_station.time_of((frame + 0.5) * frame_samples)

    def awaited_sample(self) -> tuple[SimRadio, int]:
        """The first station's radio, and how far its samples must be final for the next step."""
        radio = self.members[0].radio
        return radio, int(radio.sample_at(self._frame()[1])) + 2

    def wait(self, timeout_s: float) -> bool:
        radio, end_sample = self.awaited_sample()
        return radio.wait_until(end_sample, timeout_s)

    def step(self) -> FrameTruth:
        latency_s, self._new_latency_s = self._new_latency_s, None
        if latency_s is not None:
            self._change_latency(latency_s)
        frame, middle = self._frame()
        uplink_frame = frame + self._frames_ahead
        scored = self.first_scored_frame is not None and uplink_frame >= self.first_scored_frame
        reports: list[SubscriberReport] = []
        latest: dict[int, SubscriberReport] = {}
        offered, self.ledger.frame = 0, frame
        for member in self.members[: self.active_stations] if scored else ():
            offered += member.traffic.offer(member.subscriber.mac)
        while due := {
            index: member
            for index, member in enumerate(self.members)
            if member.subscriber.due_sample <= member.radio.sample_at(middle)
        }:
            results = step_together([(m.subscriber, m.radio.read) for m in due.values()])
            for (index, member), (bursts, report) in zip(due.items(), results, strict=True):
                self._unsent += [(member.radio, burst) for burst in bursts]
                reports.append(report)
                latest[index] = report
        self._frames_done += 1
        truth = FrameTruth.of(uplink_frame, scored, offered, reports)
        if self.on_reports is not None:
            self.on_reports(uplink_frame, latest)
        if uplink_frame <= self._last_planned_frame:  # The latency has shrunk. It is too late.
            return truth._replace(stations=0, ranged=0, codes=())
        self._last_planned_frame = uplink_frame

        if self.first_scored_frame is None:
            if truth.ranged >= len(self.members):
                self.ranging_time_s = middle / self._air.profile.sample_rate_hz
            if self.ranging_time_s is not None or self._frames_done > _RANGING_PATIENCE_FRAMES:
                self.first_scored_frame = uplink_frame + _NOTICE_FRAMES
        return truth._replace(stations=len(self.members))

    def close_air(self) -> None:
        """Ends the air just after the last uplink that the crowd has planned."""
        middle = self._frame()[1]
        self._air.close(middle + (self._frames_ahead - 0.25) * self._air.profile.frame_samples)

    def transmit(self) -> None:
        for radio, burst in self._unsent:
            radio.transmit(*burst)
        self._unsent = []
