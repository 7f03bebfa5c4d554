"""Nodes for a radio that keeps real time: any sample rate, counted faults, and events."""

from typing import Any

from wimaxbr.blocks.nodes.live_node import LiveNode, RadioOptions
from wimaxbr.blocks.nodes.one_block import base_station_block
from wimaxbr.blocks.nodes.ready_made import base_station, subscriber
from wimaxbr.blocks.radios.recordings import recorder
from wimaxbr.blocks.runtime.frame_block import checked_profile
from wimaxbr.blocks.simulation.emulated_crowd import crowd_receiver, crowd_transmitter
from wimaxbr.blocks.views.displays import receiver_view
from wimaxbr.live.node_config import NodeConfig
from wimaxbr.live.radio_path import BURST_PAD_US
from wimaxbr.live.reporters import BaseStationReporter, SubscriberReporter
from wimaxbr.node.subscriber.mac import least_map_lead_frames, preamble_age_frames
from wimaxbr.phy import Profile
from wimaxbr.phy.channel_estimate import prepare_every_span
from wimaxbr.sim import Scenario
from wimaxbr.sim.emulated_crowd import EmulatedCrowd

_LATENCY_S = NodeConfig.latency_ms / 1000
_OFFSET_WARNING_S = 2  # Chosen: longer than a poor first estimate of the carrier lasts.


def _live_options(detector: str) -> dict[str, Any]:
    """A decoder matrix takes a second to design, for which a radio does not wait."""
    return {"background": True} if detector == "cmud-d1" else {}


class live_base_station(LiveNode):
    """`base_station` between a USRP's source and sink. Connect the sink's `async_msgs` too.

    latency_s: that of the slowest subscriber.
    displayed: adds a `receiver_view`, as the attribute `view`.
    name: the node's name in its events.
    simulated: the radio is on the simulated air, which must be told when it may go on.
    tx_delay_samples: every burst is sent so much earlier.
    radio_timeout_s: the run fails if the radio gives no samples for so long.
    publish, verbose: an address at which to publish the events, and whether to print them.
    burst_pad_us: the zeros before each burst, during which the transmitter settles.
    bridge: packets on `pdu_in` and from the stations are Ethernet frames, which it switches.
    """

    def __init__(
        self,
        profile: Profile | None = None,
        carrier_hz: float = 2.3e9,
        detector: str = "amp",
        phase: str = "free",
        lead_frames: int = NodeConfig.lead_frames,
        latency_s: float = _LATENCY_S,
        target_snr_db: float = NodeConfig.snr,
        record_path: str = "",
        pcap_path: str = "",
        displayed: bool = False,
        *,
        name: str = "base-station",
        simulated: bool = False,
        tx_delay_samples: int = 0,
        radio_timeout_s: float = NodeConfig.radio_timeout,
        publish: str = "",
        verbose: bool = False,
        burst_pad_us: float = BURST_PAD_US,
        bridge: bool = False,
    ) -> None:
        profile = checked_profile(profile)
        options = RadioOptions(
            name, simulated, tx_delay_samples, radio_timeout_s, publish, verbose, burst_pad_us
        )
        super().__init__(profile, carrier_hz, lead_frames, options)
        self.base_station = node = base_station(
            profile,
            detector,
            phase,
            _live_options(detector),
            gains_output=displayed,
            pcap_path=pcap_path,
            lead_frames=lead_frames,
            map_lead_frames=least_map_lead_frames(profile, latency_s),
            target_snr_db=target_snr_db,
            bridge=bridge,
        )
        self.mac = node.mac
        self.reporter = reporter = BaseStationReporter(self.events.emit, self.path.fault)
        node.detector.on_invalid = reporter.note_invalid
        node.scheduler.on_report = reporter.add
        self._join(node.demodulator, node.transmitter, node)
        if isinstance(node.host, base_station_block):
            lead_samples = lead_frames * profile.frame_samples
            node.host.is_late = lambda start_sample: self.path.has_passed(
                start_sample + lead_samples
            )
        if displayed:
            self.view = receiver_view(profile)
            self.connect(self.radio_input, self.view)
            self.connect((node, 1), (self.view, 1))
        self._expose(node, "detections", "reports")
        self._expose_packets(node)
        if record_path:
            self.recorder = recorder(record_path, profile, carrier_hz)
            self.connect(self.radio_input, self.recorder)

    def set_detector(self, detector: str, phase: str = "free") -> None:
        self.base_station.set_detector(detector, phase, **_live_options(detector))

    def status(self) -> dict[str, Any]:
        delay_samples = self.base_station.demodulator.tx_delay_samples
        return {**super().status(), "tx_delay_samples": delay_samples}


class live_subscriber(LiveNode):
    """`subscriber` between a USRP's source and sink. The keywords are `live_base_station`'s.

    With several `stations`, the one radio plays them all, each through an emulated channel, and the
    ports for requests and packets are idle. `mac_address` is that of a single station.
    """

    def __init__(
        self,
        profile: Profile | None = None,
        carrier_hz: float = 2.3e9,
        shared_reference: bool = False,
        pre_equaliser: str = "regularised",
        latency_s: float = _LATENCY_S,
        traffic: str = "none",
        rate_hz: float = NodeConfig.rate,
        stations: int = 1,
        *,
        name: str = "subscriber",
        simulated: bool = False,
        tx_delay_samples: int = 0,
        radio_timeout_s: float = NodeConfig.radio_timeout,
        publish: str = "",
        verbose: bool = False,
        burst_pad_us: float = BURST_PAD_US,
        mac_address: int | None = None,
    ) -> None:
        profile = checked_profile(profile)
        lead_frames = preamble_age_frames(profile, latency_s) + 2
        options = RadioOptions(
            name, simulated, tx_delay_samples, radio_timeout_s, publish, verbose, burst_pad_us
        )
        super().__init__(profile, carrier_hz, lead_frames, options)
        prepare_every_span(profile)
        self.reporter = reporter = SubscriberReporter(self.events.emit, self.path.fault)
        self._shared_reference, self._offset_seconds = shared_reference, 0
        self.message_port_register_hier_in("request")
        self.message_port_register_hier_out("outcome")
        if stations == 1:
            self.subscriber = node = subscriber(
                profile,
                carrier_hz,
                shared_reference,
                pre_equaliser,
                traffic=traffic,
                rate_hz=rate_hz,
                latency_s=latency_s,
                mac_address=mac_address,
            )
            self.mac = node.mac
            self._expose_packets(node)
            node.agent.on_report = lambda report: reporter.add({0: report})
            self._join(node.synchroniser, node.modulator, node)
            self.msg_connect(self, "request", node, "request")
            self.msg_connect(node, "outcome", self, "outcome")
        else:
            crowd = EmulatedCrowd(
                Scenario(profile, carrier_hz=carrier_hz),
                stations,
                traffic=traffic,
                rate_hz=rate_hz,
                pre_equaliser=pre_equaliser,
                latency_s=latency_s,
                shared_reference=shared_reference,
            )
            self._expose_packets(None)
            receiver = crowd_receiver(profile, crowd, reporter.add)
            transmitter = crowd_transmitter(profile, receiver)
            self._join(receiver, transmitter, receiver, transmitter)

    def _emit_health(self) -> None:
        """With a shared reference, the offset is exactly zero unless the station finds one."""
        has_offset = self._shared_reference and self._receiver.cfo_hz != 0
        self._offset_seconds = self._offset_seconds + 1 if has_offset else 0
        if self._offset_seconds >= _OFFSET_WARNING_S:
            self.warn("reference_not_shared")
        if self.mac is not None and self.mac.version_warning:
            self.warn("unknown_version")
        super()._emit_health()

    def status(self) -> dict[str, Any]:
        return {**super().status(), "cfo_hz": round(self._receiver.cfo_hz, 1)}
