"""A base station or a subscriber on a USRP, or on a running `wimaxbr air`."""

import contextlib
import dataclasses
import os
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from wimaxbr import blocks
from wimaxbr.blocks.radios.air_radio import air_sink, air_source
from wimaxbr.blocks.radios.usrp import open_usrp
from wimaxbr.blocks.radios.usrp_setup import UsrpTuning
from wimaxbr.flowgraphs.operated import OperatedNode
from wimaxbr.live.air.client import AirClient, wait_for_air
from wimaxbr.live.air.protocol import RadioSettings
from wimaxbr.live.control.server import ControlServer
from wimaxbr.live.events import Event
from wimaxbr.live.node_config import BASE_STATION, NodeConfig
from wimaxbr.live.tap import Tap


def _open_air(config: NodeConfig) -> AirClient:
    is_unique = config.node == BASE_STATION
    settings = RadioSettings(
        config.name or (config.node if is_unique else f"{config.node}-{os.getpid()}"),
        config.node,
        rate_hz=config.profile.sample_rate_hz,
        rx_freq_hz=config.freq,
        tx_freq_hz=config.freq,
        rx_gain_db=config.rx_gain,
        tx_gain_db=config.tx_gain,
        one_port=config.rx_antenna == config.tx_antenna,
        shared_reference=config.shares_reference,
        streaming=True,
    )
    wait_for_air(config.air, config.radio_timeout)
    return AirClient(config.air, settings)


class _Live(gr.top_block):
    """`source` feeds `node`, which feeds `sink`. `radio` holds the settings as they read back."""

    def __init__(self, config: NodeConfig) -> None:
        super().__init__(config.node)
        self._config = config
        # Before the radio, so that a bad name or address is refused at once.
        with contextlib.ExitStack() as opened:
            self._tap = opened.enter_context(Tap(config.tap)) if config.tap else None
            self._control = (
                opened.enter_context(ControlServer(config.control)) if config.control else None
            )
            self._build(config)
            self._opened = opened.pop_all()

    def _build(self, config: NodeConfig) -> None:
        self.source: Any
        self.sink: Any
        if config.device:
            self.source, self.sink, self.tuning = open_usrp(config)
            self.radio = {
                "radio": self.source.get_usrp_info(0).get("mboard_id"),
                "radio_rate_hz": self.source.get_samp_rate(),
                "freq_hz": round(self.sink.get_center_freq(0), 0),  # The mixer leaves some mHz.
                "tx_gain_db": self.sink.get_gain(0),
                "rx_gain_db": self.source.get_gain(0),
            }
        else:
            self._air = _open_air(config)
            self.source, self.sink = air_source(self._air), air_sink(self._air)
            self.tuning = UsrpTuning()
            self.radio = {
                "radio": "simulated air",
                "radio_rate_hz": float(config.profile.sample_rate_hz),
                "freq_hz": config.freq,
                "tx_gain_db": config.tx_gain,
                "rx_gain_db": config.rx_gain,
            }
        self.radio["lo_offset_hz"] = self.tuning.lo_offset_hz
        # After the radio, so that one which does not open costs nobody an older recording.
        self.node = self._make_node(config)
        self.node.path.tx_mixer_hz = self.tuning.tx_mixer_hz
        self.connect(self.source, self.node, self.sink)
        complainer = self.sink if config.device else self.source
        self.msg_connect(complainer, "async_msgs", self.node, "async_msgs")

    def _make_node(self, config: NodeConfig) -> Any:
        raise NotImplementedError

    def set_gains(self, tx_gain_db: float, rx_gain_db: float) -> None:
        if self._config.device:
            for side, gain_db in ((self.sink, tx_gain_db), (self.source, rx_gain_db)):
                if gain_db != side.get_gain(0):
                    side.set_gain(gain_db, 0)
            self.radio.update(tx_gain_db=self.sink.get_gain(0), rx_gain_db=self.source.get_gain(0))
        else:
            self._air.settings = dataclasses.replace(
                self._air.settings, tx_gain_db=tx_gain_db, rx_gain_db=rx_gain_db
            )
            self.radio.update(tx_gain_db=tx_gain_db, rx_gain_db=rx_gain_db)

    def status(self) -> dict[str, Any]:
        return {**self.node.status(), **({"tap": dict(self._tap.counts)} if self._tap else {})}

    def has_all_frames(self) -> bool:
        """Whether the node has handled the number of frames that it was to stop at."""
        return 0 < self._config.frames <= self.node.reporter.totals["frames"]

    def run_with_events(self, listener: Callable[[Event], None], run: Callable[[], bool]) -> None:
        """Calls `run`, which runs this flowgraph and tells whether a signal ended it.

        `listener` hears `start` first and `summary` last, even after a failure.
        """
        interrupted = False
        with self.node.events as events:
            events.listener = listener
            events.emit("start", role=self._config.node, **self.radio)
            for name in self.tuning.warnings:
                self.node.warn(name)
            try:
                if self._tap:
                    self._tap.serve(self.node.mac.data)
                if self._control:
                    self._control.serve(OperatedNode(self, self._config))
                interrupted = run()
            finally:
                self._opened.close()
                if self.node.mac is not None:
                    self.node.mac.data.close()
                events.emit("summary", **self.status(), interrupted=interrupted)
                events.listener = None


class LiveBaseStation(_Live):
    def __init__(self, config: NodeConfig, displayed: bool = False) -> None:
        self._displayed = displayed
        super().__init__(config)

    def _make_node(self, config: NodeConfig) -> blocks.live_base_station:
        node = blocks.live_base_station(
            config.profile,
            config.freq,
            detector=config.detector,
            phase=config.phase,
            lead_frames=config.lead_frames,
            target_snr_db=config.snr,
            record_path=config.record,
            pcap_path=config.pcap,
            displayed=self._displayed,
            latency_s=config.latency_ms / 1000,
            name=config.name or config.node,
            simulated=config.is_simulated,
            tx_delay_samples=config.tx_delay,
            radio_timeout_s=config.radio_timeout,
            publish=config.publish,
            burst_pad_us=config.burst_pad_us,
        )
        self.base_station = node.base_station
        return node


class LiveSubscriber(_Live):
    def _make_node(self, config: NodeConfig) -> blocks.live_subscriber:
        return blocks.live_subscriber(
            config.profile,
            config.freq,
            shared_reference=config.shares_reference,
            pre_equaliser=config.pre_equaliser,
            traffic=config.traffic,
            rate_hz=config.rate,
            stations=config.stations,
            mac_address=self._tap.mac_address if self._tap else None,
            latency_s=config.latency_ms / 1000,
            name=config.name or config.node,
            simulated=config.is_simulated,
            tx_delay_samples=config.tx_delay,
            radio_timeout_s=config.radio_timeout,
            publish=config.publish,
            burst_pad_us=config.burst_pad_us,
        )
