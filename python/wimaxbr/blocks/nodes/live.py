"""Nodes for a radio that keeps real time: any sample rate, counted faults, and events."""

import json
import sys
from typing import Any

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
from wimaxbr.live.radio_path import RadioPath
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
_EVERY_FRAME = ("frame", "sent")


class _LiveNode(NodeBlock):
    reporter: BaseStationReporter | SubscriberReporter

    def __init__(
        self,
        profile: Profile,
        carrier_hz: float,
        lead_frames: int,
        *,
        name: str,
        simulated: bool = False,
        tx_delay_samples: int = 0,
        radio_timeout_s: float = NodeConfig.radio_timeout,
        publish: str = "",
        verbose: bool = False,
    ) -> None:
        super().__init__()
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_INTERVAL_S))
        self.events = EventStream(name, publish)
        if verbose:
            self._printer = LineWriter(1)
            self.events.listener = self._print
        self.path = RadioPath(profile, self._emit_fault, tx_delay_samples, simulated)
        self.radio_input = radio_input(
            self.path,
            carrier_hz,
            radio_timeout_s,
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

    `latency_s` is that of the slowest subscriber. `live` takes `name`, `simulated` (the radio is on
    the simulated air), `tx_delay_samples`, `radio_timeout_s`, `publish` (an address for events) and
    `verbose` (print them). `displayed` adds a `receiver_view`, as the attribute `view`.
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
        **live: Any,
    ) -> None:
        profile = checked_profile(profile)
        super().__init__(profile, carrier_hz, lead_frames, **{"name": "base-station", **live})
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
    """`subscriber` between a USRP's source and sink. `live` is as for `live_base_station`.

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
        **live: Any,
    ) -> None:
        profile = checked_profile(profile)
        lead_frames = preamble_age_frames(profile, latency_s) + 2
        super().__init__(profile, carrier_hz, lead_frames, **{"name": "subscriber", **live})
        self.reporter = reporter = SubscriberReporter(self.events.emit, self.path.fault)
        settings: dict[str, Any] = {
            "shared_reference": shared_reference,
            "pre_equaliser": pre_equaliser,
            "latency_s": latency_s,
            "traffic": traffic,
            "rate_hz": rate_hz,
        }
        self.message_port_register_hier_in("request")
        self.message_port_register_hier_out("outcome")
        if stations == 1:
            self.subscriber = node = subscriber(profile, carrier_hz, **settings)
            node.agent.on_report = lambda report: reporter.add({0: report})
            self._join(node.synchroniser, node.modulator, node)
            self.msg_connect(self, "request", node, "request")
            self.msg_connect(node, "outcome", self, "outcome")
        else:
            crowd = EmulatedCrowd(Scenario(profile, carrier_hz=carrier_hz), stations, **settings)
            receiver = crowd_receiver(profile, crowd, reporter.add)
            transmitter = crowd_transmitter(profile, receiver)
            self._join(receiver, transmitter, receiver, transmitter)

    def status(self) -> dict[str, Any]:
        return {**super().status(), "cfo_hz": round(self._receiver.cfo_hz, 1)}
