"""Nodes for a radio that keeps real time: any sample rate, counted faults, and events."""

import json
import sys
from typing import Any, NamedTuple

from gnuradio import gr

from wimaxbr.blocks.nodes.ready_made import NodeBlock, base_station, subscriber
from wimaxbr.blocks.radios.radio_input import radio_input
from wimaxbr.blocks.radios.radio_output import radio_output
from wimaxbr.blocks.radios.recordings import recorder
from wimaxbr.blocks.runtime.frame_block import checked_profile
from wimaxbr.blocks.simulation.emulated_crowd import crowd_receiver, crowd_transmitter
from wimaxbr.blocks.views.displays import receiver_view
from wimaxbr.live.events import Event, EventStream, LineWriter
from wimaxbr.live.node_config import NodeConfig
from wimaxbr.live.radio_path import BURST_PAD_US, WARNINGS, RadioPath
from wimaxbr.live.reporters import BaseStationReporter, SubscriberReporter
from wimaxbr.node.subscriber.mac import preamble_age_frames
from wimaxbr.phy import Profile
from wimaxbr.sim import Scenario
from wimaxbr.sim.emulated_crowd import EmulatedCrowd

_LATENCY_S = NodeConfig.latency_ms / 1000
# Python's default lets one thread keep the others waiting for a whole frame.
_SWITCH_INTERVAL_S = 0.001
# A node this much further behind than its bursts allow has had more than a hiccup.
_GRACE_FRAMES = 2
_OFFSET_WARNING_S = 2  # Chosen: longer than a poor first estimate of the carrier lasts.
_EVERY_FRAME = ("frame", "sent")


class _RadioOptions(NamedTuple):
    """The keywords that both live nodes have. `live_base_station` says what they mean."""

    name: str
    simulated: bool
    tx_delay_samples: int
    radio_timeout_s: float
    publish: str
    verbose: bool
    burst_pad_us: float


class _LiveNode(NodeBlock):
    reporter: BaseStationReporter | SubscriberReporter

    def __init__(
        self,
        profile: Profile,
        carrier_hz: float,
        lead_frames: int,
        options: _RadioOptions,
    ) -> None:
        super().__init__()
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_INTERVAL_S))
        self.events = EventStream(options.name, options.publish)
        if options.verbose:
            self._printer = LineWriter(1)
            self.events.listener = self._print
        self.path = RadioPath(
            profile,
            self._emit_fault,
            options.tx_delay_samples,
            options.simulated,
            options.burst_pad_us,
        )
        self.carrier_hz = carrier_hz
        self._warned: set[str] = set()
        self.radio_input = radio_input(
            self.path,
            carrier_hz,
            options.radio_timeout_s,
            self._backlog_frames,
            lead_frames + _GRACE_FRAMES,
            self._emit_health,
        )
        self.radio_output = radio_output(self.path)
        self.message_port_register_hier_in("async_msgs")
        self.msg_connect(self, "async_msgs", self.radio_output, "async_msgs")

    @property
    def journal(self) -> BaseStationReporter | SubscriberReporter:
        """Another name for `reporter`."""
        return self.reporter

    def _join(self, receiver: gr.basic_block, transmitter: gr.basic_block, *chain: Any) -> None:
        """`receiver` and `transmitter` are the first and the last block within `chain`."""
        self._receiver, self._transmitter = receiver, transmitter
        self.connect(self, self.radio_input, *chain, self.radio_output, self)

    def _backlog_frames(self) -> float:
        unread_samples = self.radio_input.nitems_written(0) - self._receiver.nitems_read(0)
        unanswered = self._receiver.nitems_written(0) - self._transmitter.nitems_read(0)
        return unread_samples / self.path.profile.frame_samples + unanswered

    def _print(self, event: Event) -> None:
        if event["type"] not in _EVERY_FRAME:
            self._printer.write(json.dumps(event))

    def warn(self, name: str) -> None:
        """Emits one of `WARNINGS` as an event, the first time."""
        if name not in self._warned:
            self._warned.add(name)
            self.events.emit("warning", warning=name, message=WARNINGS[name])

    def _emit_fault(self, name: str, **details: Any) -> None:
        self.events.emit("fault", fault=name, **details)

    def _emit_health(self) -> None:
        self.events.emit("health", **self.status(), **self.path.meter.take())

    def status(self) -> dict[str, Any]:
        """The totals since the start."""
        path = self.path
        return {
            "signal_s": path.seconds_at(path.received_samples),
            **self.reporter.status(),
            "bursts": path.bursts,
            "faults": dict(path.faults),
        }


class live_base_station(_LiveNode):
    """`base_station` between a USRP's source and sink. Connect the sink's `async_msgs` too.

    latency_s: that of the slowest subscriber.
    displayed: adds a `receiver_view`, as the attribute `view`.
    name: the node's name in its events.
    simulated: the radio is on the simulated air, which must be told when it may go on.
    tx_delay_samples: every burst is sent so much earlier.
    radio_timeout_s: the run fails if the radio gives no samples for so long.
    publish, verbose: an address at which to publish the events, and whether to print them.
    burst_pad_us: the zeros before each burst, during which the transmitter settles.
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
    ) -> None:
        profile = checked_profile(profile)
        options = _RadioOptions(
            name, simulated, tx_delay_samples, radio_timeout_s, publish, verbose, burst_pad_us
        )
        super().__init__(profile, carrier_hz, lead_frames, options)
        self.base_station = node = base_station(
            profile,
            detector,
            phase,
            {"background": True} if detector == "cmud-d1" else None,
            gains_output=displayed,
            pcap_path=pcap_path,
            lead_frames=lead_frames,
            map_lead_frames=preamble_age_frames(profile, latency_s) + 1,
            target_snr_db=target_snr_db,
        )
        self.reporter = reporter = BaseStationReporter(self.events.emit, self.path.fault)
        node.scheduler.on_report = reporter.add
        self._join(node.demodulator, node.transmitter, node)
        if displayed:
            self.view = receiver_view(profile)
            self.connect(self.radio_input, self.view)
            self.connect((node, 1), (self.view, 1))
        self._expose(node, "detections", "reports")
        if record_path:
            self.recorder = recorder(record_path, profile, carrier_hz)
            self.connect(self.radio_input, self.recorder)

    def status(self) -> dict[str, Any]:
        delay_samples = self.base_station.demodulator.tx_delay_samples
        return {**super().status(), "tx_delay_samples": delay_samples}


class live_subscriber(_LiveNode):
    """`subscriber` between a USRP's source and sink. The keywords are `live_base_station`'s.

    With several `stations`, the one radio plays them all, each through an emulated channel, and the
    `request` and `outcome` ports are idle.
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
    ) -> None:
        profile = checked_profile(profile)
        lead_frames = preamble_age_frames(profile, latency_s) + 2
        options = _RadioOptions(
            name, simulated, tx_delay_samples, radio_timeout_s, publish, verbose, burst_pad_us
        )
        super().__init__(profile, carrier_hz, lead_frames, options)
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
            )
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
            receiver = crowd_receiver(profile, crowd, reporter.add)
            transmitter = crowd_transmitter(profile, receiver)
            self._join(receiver, transmitter, receiver, transmitter)

    def _emit_health(self) -> None:
        """With a shared reference, the offset is exactly zero unless the station finds one."""
        has_offset = self._shared_reference and self._receiver.cfo_hz != 0
        self._offset_seconds = self._offset_seconds + 1 if has_offset else 0
        if self._offset_seconds >= _OFFSET_WARNING_S:
            self.warn("reference_not_shared")
        super()._emit_health()

    def status(self) -> dict[str, Any]:
        return {**super().status(), "cfo_hz": round(self._receiver.cfo_hz, 1)}
