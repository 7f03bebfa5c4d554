"""Ready-made nodes. Each goes between a radio source and a radio sink."""

from typing import Any

from gnuradio import gr

from wimaxbr.blocks.base_station_parts.detectors import code_detector
from wimaxbr.blocks.base_station_parts.grant_scheduler import grant_scheduler
from wimaxbr.blocks.base_station_parts.transmitters import downlink_transmitter
from wimaxbr.blocks.base_station_parts.uplink_receiver import br_extractor, ofdm_demodulator
from wimaxbr.blocks.runtime.frame_block import checked_profile
from wimaxbr.blocks.runtime.hier_block import HierBlock
from wimaxbr.blocks.subscriber_parts import downlink_receiver as downlink
from wimaxbr.blocks.subscriber_parts.br_modulator import br_modulator
from wimaxbr.blocks.subscriber_parts.request_agent import request_agent
from wimaxbr.node.base_station import defaults
from wimaxbr.phy import Profile
from wimaxbr.sim.traffic import DEFAULT_RATE_HZ


class NodeBlock(HierBlock):
    def __init__(self, *further_output_lengths: int) -> None:
        sizes = [gr.sizeof_gr_complex * length for length in (1, *further_output_lengths)]
        outputs = gr.io_signature.makev(len(sizes), len(sizes), sizes)
        super().__init__(type(self).__name__, gr.io_signature(1, 1, sizes[0]), outputs)

    def _expose_packets(self, block: Any | None) -> None:
        """With no block, the ports are idle."""
        self.message_port_register_hier_in("pdu_in")
        if block is None:
            self.message_port_register_hier_out("pdu_out")
            self.message_port_register_hier_out("lost")
        else:
            self.msg_connect(self, "pdu_in", block, "pdu_in")
            self._expose(block, "pdu_out", "lost")


class base_station(NodeBlock):
    """Received samples in, downlink bursts out, with `detections` and `reports` as messages.

    `gains_output` adds a second output with the detector's gains. The keywords go to
    `grant_scheduler`, whose `mac` and ports for packets it has too. The parts are attributes.
    """

    def __init__(
        self,
        profile: Profile | None = None,
        detector: str = "amp",
        phase: str = "free",
        detector_options: dict[str, Any] | None = None,
        gains_output: bool = False,
        *,
        pcap_path: str = "",
        lead_frames: int = defaults.LEAD_FRAMES,
        map_lead_frames: int = defaults.MAP_LEAD_FRAMES,
        backoff_start: int = defaults.BACKOFF_START,
        backoff_end: int = defaults.BACKOFF_END,
        target_snr_db: float = defaults.TARGET_SNR_DB,
        seed: int | None = None,
        collision_slots: int = defaults.COLLISION_SLOTS,
        bridge: bool = False,
    ) -> None:
        super().__init__(*[checked_profile(profile).br_code_count] if gains_output else [])
        self.demodulator = ofdm_demodulator(profile)
        self.extractor = br_extractor(profile)
        self.detector = code_detector(profile, detector, phase, **(detector_options or {}))
        self.scheduler = grant_scheduler(
            profile,
            pcap_path,
            lead_frames=lead_frames,
            map_lead_frames=map_lead_frames,
            backoff_start=backoff_start,
            backoff_end=backoff_end,
            target_snr_db=target_snr_db,
            seed=seed,
            collision_slots=collision_slots,
            bridge=bridge,
        )
        self.mac = self.scheduler.mac
        self.transmitter = downlink_transmitter(profile)
        self.connect(self, self.demodulator, self.extractor, self.detector, self.scheduler)
        self.connect((self.demodulator, 1), (self.scheduler, 1))
        self.connect(self.scheduler, self.transmitter, self)
        if gains_output:
            self.connect(self.detector, (self, 1))
        self._expose(self.detector, "detections")
        self._expose(self.scheduler, "reports")
        self._expose_packets(self.scheduler)

    def set_detector(self, detector: str, phase: str = "free", **options: Any) -> None:
        self.detector.set_detector(detector, phase, **options)

    def set_target_snr_db(self, target_snr_db: float) -> None:
        self.scheduler.set_target_snr_db(target_snr_db)


class subscriber(NodeBlock):
    """Received samples in, uplink bursts out, with the message ports of `request_agent`.

    The keywords go to `request_agent`, whose `mac` it has too. The parts are attributes.
    """

    def __init__(
        self,
        profile: Profile | None = None,
        carrier_hz: float = 2.3e9,
        shared_reference: bool = False,
        pre_equaliser: str = "regularised",
        *,
        traffic: str = "none",
        rate_hz: float = DEFAULT_RATE_HZ,
        latency_s: float = 0.0,
        mac_address: int | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__()
        self.synchroniser = downlink.preamble_synchroniser(profile, carrier_hz, shared_reference)
        self.estimator = downlink.cfr_estimator(profile)
        self.pre_equaliser = downlink.pre_equaliser(profile, pre_equaliser, latency_s)
        self.decoder = downlink.control_decoder(profile)
        self.agent = request_agent(
            profile, traffic, rate_hz, latency_s=latency_s, mac_address=mac_address, seed=seed
        )
        self.mac = self.agent.mac
        self.modulator = br_modulator(profile)
        self.connect(self, self.synchroniser, self.estimator, self.pre_equaliser, self.agent)
        self.connect(self.estimator, self.decoder, (self.agent, 1))
        self.connect((self.synchroniser, 1), (self.decoder, 1))
        self.connect(self.agent, self.modulator, self)
        self.message_port_register_hier_in("request")
        self.msg_connect(self, "request", self.agent, "request")
        self._expose(self.agent, "outcome", "truth")
        self._expose_packets(self.agent)

    def set_pre_equaliser(self, mode: str) -> None:
        self.pre_equaliser.set_mode(mode)
