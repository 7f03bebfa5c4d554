"""What the two live nodes share: the radio's path, the events and the totals."""

import json
from typing import Any, NamedTuple

from wimaxbr.blocks.nodes.ready_made import NodeBlock
from wimaxbr.blocks.radios.radio_input import radio_input
from wimaxbr.blocks.radios.radio_output import radio_output
from wimaxbr.blocks.runtime.block import end_with_readers
from wimaxbr.live.events import Event, EventStream, LineWriter
from wimaxbr.live.radio_path import WARNINGS, RadioPath
from wimaxbr.live.reporters import BaseStationReporter, SubscriberReporter
from wimaxbr.phy import Profile

# A node this much further behind than its bursts allow has had more than a hiccup.
_GRACE_FRAMES = 2
_EVERY_FRAME = ("frame", "sent")


class RadioOptions(NamedTuple):
    """The keywords that both live nodes have. `live_base_station` says what they mean."""

    name: str
    simulated: bool
    tx_delay_samples: int
    radio_timeout_s: float
    publish: str
    verbose: bool
    burst_pad_us: float


class LiveNode(NodeBlock):
    reporter: BaseStationReporter | SubscriberReporter
    mac: Any = None  # None for a crowd.

    def __init__(
        self,
        profile: Profile,
        carrier_hz: float,
        lead_frames: int,
        options: RadioOptions,
    ) -> None:
        super().__init__()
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
            lambda: self._receiver.due_sample,
        )
        self.radio_output = radio_output(self.path)
        self.message_port_register_hier_in("async_msgs")
        self.msg_connect(self, "async_msgs", self.radio_output, "async_msgs")

    @property
    def journal(self) -> BaseStationReporter | SubscriberReporter:
        """Another name for `reporter`."""
        return self.reporter

    def _expose_packets(self, block: Any | None) -> None:
        """With no block, the ports are idle."""
        self.message_port_register_hier_in("pdu_in")
        if block is None:
            self.message_port_register_hier_out("pdu_out")
            self.message_port_register_hier_out("lost")
        else:
            self.msg_connect(self, "pdu_in", block, "pdu_in")
            self._expose(block, "pdu_out", "lost")

    def _join(self, receiver: Any, transmitter: Any, *chain: Any) -> None:
        """`receiver` and `transmitter` are the first and the last block within `chain`."""
        self._receiver, self._transmitter = receiver, transmitter
        self.connect(self, self.radio_input, *chain, self.radio_output, self)
        end_with_readers(self, self.radio_output, self.radio_input)

    def _backlog_frames(self) -> float:
        unread_samples = self.radio_input.nitems_written(0) - self._receiver.nitems_read(0)
        backlog_frames = unread_samples / self.path.profile.frame_samples
        if self._receiver.is_hosted:
            return backlog_frames
        return backlog_frames + self._receiver.nitems_written(0) - self._transmitter.nitems_read(0)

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
            "packets": None if self.mac is None else self.mac.data.totals(),
        }
