"""A radio on a running `wimaxbr air`, with no UHD. It has the tags and messages of a USRP."""

import time

import numpy as np
import pmt

from wimaxbr.blocks.radios.radio_output import ASYNC_MSGS, async_message
from wimaxbr.blocks.runtime.block import SyncBlock
from wimaxbr.blocks.runtime.radio_tags import RX_FREQ, RX_RATE, RX_TIME, time_value
from wimaxbr.blocks.runtime.timed_bursts import BurstReader
from wimaxbr.live.air.client import AirClient
from wimaxbr.live.air.protocol import Kind

_WAIT_S = 0.2
_EVENTS = {Kind.LATE: "time_error", Kind.UNDERFLOW: "underflow"}


class air_source(SyncBlock):
    def __init__(self, client: AirClient) -> None:
        super().__init__(None, [np.complex64])
        self._client, self._rate_hz = client, int(client.settings.rate_hz)
        self._unread = np.empty(0, np.complex64)
        self._end_sample: int | None = None
        self.message_port_register_out(ASYNC_MSGS)

    def _on_start(self) -> None:
        self._unread, self._end_sample = self._unread[:0], None

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        # The scheduler puts a source that gives nothing to sleep for a quarter of a second.
        deadline_s = time.monotonic() + _WAIT_S
        while not len(self._unread) and time.monotonic() < deadline_s:
            self._receive()
        count = min(len(self._unread), len(output_items[0]))
        output_items[0][:count], self._unread = self._unread[:count], self._unread[count:]
        return count

    def _receive(self) -> None:
        message = self._client.receive(_WAIT_S)
        if message is not None and message.kind in _EVENTS:
            event = async_message(_EVENTS[message.kind], message.sample / self._rate_hz)
            self.message_port_pub(ASYNC_MSGS, event)
        if message is None or message.kind != Kind.SAMPLES:
            return
        if message.sample != self._end_sample:
            for key, value in (
                (RX_TIME, time_value(message.sample, self._rate_hz)),
                (RX_RATE, pmt.from_double(self._rate_hz)),
                (RX_FREQ, pmt.from_double(self._client.settings.rx_freq_hz)),
            ):
                self.add_item_tag(0, self.nitems_written(0), key, value)
        self._unread = message.samples()
        self._end_sample = message.sample + len(self._unread)


class air_sink(SyncBlock):
    def __init__(self, client: AirClient) -> None:
        super().__init__([np.complex64], None)
        self._client, self._reader = client, BurstReader(int(client.settings.rate_hz))

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        taken, burst = self._reader.read(self, input_items[0])
        if burst is not None:
            self._client.transmit(*burst)
        return taken
