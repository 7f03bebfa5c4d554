"""A whole simulated cell: a base station, a crowd and a scorer."""

from dataclasses import dataclass
from typing import Any

from gnuradio import gr

from wimaxbr import blocks
from wimaxbr.node.subscriber.mac import least_map_lead_frames
from wimaxbr.sim import Air, Scenario
from wimaxbr.sim.traffic import DEFAULT_PACKET_BYTES


@dataclass(frozen=True)
class LoopbackSettings:
    stations: int
    frames: int
    detector: str = "amp-spread"
    phase: str = "free"
    traffic: str = "poisson"
    rate_hz: float = 5.0
    pre_equaliser: str = "predictive"
    latency_s: float = 0.0
    target_snr_db: float = 14.0
    backoff: tuple[int, int] = (2, 6)
    collision_slots: int = 1
    record_path: str = ""
    pcap_path: str = ""
    displayed: bool = False
    packet_bytes: int = DEFAULT_PACKET_BYTES


class Loopback(gr.top_block):
    def __init__(self, scenario: Scenario, settings: LoopbackSettings) -> None:
        super().__init__("loopback")
        self.air, profile = Air(scenario), scenario.profile
        self._frames = settings.frames
        self.source = blocks.sim_radio_source(self.air, snr_db=settings.target_snr_db)
        self.sink = blocks.sim_radio_sink(self.air)
        self.crowd = blocks.crowd(
            self.air,
            settings.stations,
            settings.frames,
            settings.traffic,
            channel_outputs=settings.displayed,
            rate_hz=settings.rate_hz,
            pre_equaliser=settings.pre_equaliser,
            latency_s=settings.latency_s,
            packet_bytes=settings.packet_bytes,
        )
        self.base_station = blocks.base_station(
            profile,
            settings.detector,
            settings.phase,
            gains_output=True,
            pcap_path=settings.pcap_path,
            map_lead_frames=least_map_lead_frames(profile, settings.latency_s),
            backoff_start=settings.backoff[0],
            backoff_end=settings.backoff[1],
            target_snr_db=settings.target_snr_db,
            collision_slots=settings.collision_slots,
            seed=scenario.seed,
        )
        self._ledger = self.crowd.model.ledger if settings.traffic == "packets" else None
        if self._ledger:
            self.base_station.mac.data.on_packet.append(self._ledger.hear)
        self.scorer = blocks.scorer(profile, verbose=False)
        self.connect(self.source, self.base_station, self.sink)
        self.msg_connect(self.crowd, "truth", self.scorer, "truth")
        self.connect((self.base_station, 1), self.scorer)
        if settings.record_path:
            self.recorder = blocks.recorder(settings.record_path, profile, scenario.carrier_hz)
            self.recorder.span = self._scored_samples
            self.connect(self.source, self.recorder)

    def _scored_samples(self) -> range:
        first, frame_samples = self.crowd.model.first_scored_frame, self.air.profile.frame_samples
        if first is None:
            return range(0)
        return range(first * frame_samples, (first + (self._frames or 2**40)) * frame_samples)

    def summary(self) -> dict[str, Any]:
        ranging_time_s = self.crowd.model.ranging_time_s
        rounded = None if ranging_time_s is None else round(ranging_time_s, 3)
        summary = {**self.scorer.summary(), "ranging_time_s": rounded}
        return {**summary, **(self._ledger.summary(summary["frames"]) if self._ledger else {})}
