"""Ready-made nodes. Each goes between a radio source and a radio sink."""

import contextlib
from typing import Any

from gnuradio import gr

from wimaxbr.blocks.base_station_parts.detectors import code_detector
from wimaxbr.blocks.base_station_parts.grant_scheduler import grant_scheduler
from wimaxbr.blocks.base_station_parts.transmitters import downlink_transmitter
from wimaxbr.blocks.base_station_parts.uplink_receiver import br_extractor, ofdm_demodulator
from wimaxbr.blocks.nodes.hosting import Host
from wimaxbr.blocks.nodes.one_block import base_station_block, subscriber_block
from wimaxbr.blocks.runtime.block import end_with_readers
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


class _ReadyMade(NodeBlock):
    """Subclasses give `_connect_parts`, and call `_assemble`."""

    host: Host | None = None

    def _connect_parts(self) -> None:
        raise NotImplementedError

    def _assemble(self, host: Host | None, inputs: dict[str, Any], outputs: dict[str, Any]) -> None:
        """The dictionaries give the part behind each message port."""
        self.host, self._message_parts = host, (inputs, outputs)
        for port in inputs:
            self.message_port_register_hier_in(port)
        for port in outputs:
            self.message_port_register_hier_out(port)
        for wire in self._message_wires():
            self.msg_connect(*wire)
        if host is None:
            self._connect_parts()
        else:
            host.on_part_wired = self._take_apart
            self.connect(self, host, self)
            end_with_readers(self, host, host)

    def _message_wires(self) -> list[tuple[Any, str, Any, str]]:
        inputs, outputs = self._message_parts
        return [
            *((self, port, self.host or part, port) for port, part in inputs.items()),
            *((self.host or part, port, self, port) for port, part in outputs.items()),
        ]

    def _take_apart(self) -> None:
        for wire in self._message_wires():
            # GNU Radio removes a wire from our own input, and then fails to find its subscription.
            with contextlib.suppress(RuntimeError):
                self.msg_disconnect(*wire)
        self.disconnect_all()
        self.host = None
        for wire in self._message_wires():
            self.msg_connect(*wire)
        self._connect_parts()


class base_station(_ReadyMade):
    """Received samples in, downlink bursts out, with `detections` and `reports` as messages.

    `gains_output` adds a second output with the detector's gains. The keywords go to
    `grant_scheduler`, whose `mac` and ports for packets it has too. The parts are attributes.

    With `one_block`, a single block does the parts' work, which is faster. They run as blocks of
    their own if there is a `gains_output`, or once you wire one of them to anything.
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
        one_block: bool = True,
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
        self._gains_output, scheduler = gains_output, self.scheduler
        parts = self.demodulator, self.extractor, self.detector, scheduler, self.transmitter
        self._assemble(
            base_station_block(*parts) if one_block and not gains_output else None,
            {"pdu_in": scheduler},
            {
                "detections": self.detector,
                **dict.fromkeys(("reports", "pdu_out", "lost"), scheduler),
            },
        )

    def _connect_parts(self) -> None:
        self.connect(self, self.demodulator, self.extractor, self.detector, self.scheduler)
        self.connect((self.demodulator, 1), (self.scheduler, 1))
        self.connect(self.scheduler, self.transmitter, self)
        if self._gains_output:
            self.connect(self.detector, (self, 1))

    def set_detector(self, detector: str, phase: str = "free", **options: Any) -> None:
        self.detector.set_detector(detector, phase, **options)

    def set_target_snr_db(self, target_snr_db: float) -> None:
        self.scheduler.set_target_snr_db(target_snr_db)


class subscriber(_ReadyMade):
    """Received samples in, uplink bursts out, with the message ports of `request_agent`.

    The keywords go to `request_agent`, whose `mac` it has too. The parts are attributes, and
    `one_block` is as for `base_station`.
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
        one_block: bool = True,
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
        receiver = self.synchroniser, self.estimator, self.pre_equaliser, self.decoder
        self._assemble(
            subscriber_block(*receiver, self.agent, self.modulator) if one_block else None,
            dict.fromkeys(("request", "pdu_in"), self.agent),
            dict.fromkeys(("outcome", "truth", "pdu_out", "lost"), self.agent),
        )

    def _connect_parts(self) -> None:
        self.connect(self, self.synchroniser, self.estimator, self.pre_equaliser, self.agent)
        self.connect(self.estimator, self.decoder, (self.agent, 1))
        self.connect((self.synchroniser, 1), (self.decoder, 1))
        self.connect(self.agent, self.modulator, self)

    def set_pre_equaliser(self, mode: str) -> None:
        self.pre_equaliser.set_mode(mode)
