"""The block after a live radio's source. It never keeps the radio waiting."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from wimaxbr.blocks.runtime.block import GeneralBlock
from wimaxbr.blocks.runtime.failures import guarded
from wimaxbr.blocks.runtime.frame_block import ask_for_room
from wimaxbr.blocks.runtime.radio_tags import RX_FREQ, RX_RATE, RX_TIME, time_value
from wimaxbr.errors import InputError, RunError, check_number
from wimaxbr.live.radio_path import RadioPath

_BUFFERED_FRAMES = 20  # More than the longest lead and its grace, after which frames are dropped.
_WATCH_EVERY_S, _HEALTH_EVERY_S, _STOPPED_AFTER_S = 0.1, 1.0, 1.0
_TUNING_TOLERANCE_HZ = 1e3  # Chosen: far over a digital mixer's step, and a tenth of a subcarrier.


def radio_sample_of(value: Any, path: RadioPath) -> int:
    seconds, fraction = pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1)
    return path.rate.sample_at(pmt.to_uint64(seconds), pmt.to_double(fraction))


class radio_input(GeneralBlock):
    """Resamples to the profile's rate, counts faults, and drops what the node has no time for.

    Once `backlog_frames()` passes `most_backlog_frames`, samples are dropped until the node has
    caught up. `on_health` is called once a second. A radio silent for `timeout_s` ends the run.
    `due_sample()` is the end of the samples that the node's next step needs.
    """

    def __init__(
        self,
        path: RadioPath,
        carrier_hz: float,
        timeout_s: float,
        backlog_frames: Callable[[], float],
        most_backlog_frames: int,
        on_health: Callable[[], None],
        due_sample: Callable[[], int] = lambda: 0,
    ) -> None:
        super().__init__([np.complex64], [np.complex64])
        self._path, self._carrier_hz, self._on_health = path, carrier_hz, on_health
        self._timeout_s = check_number("the radio's timeout in s", timeout_s, 0.1, 1e6)
        self._backlog_frames, self._most_backlog_frames = backlog_frames, most_backlog_frames
        self._due_sample = due_sample
        self._end_sample: int | None = None
        self._shedding = False
        self._stopped = threading.Event()
        buffered_samples = _BUFFERED_FRAMES * path.profile.frame_samples
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._buffers.need(buffered_samples)
        most_samples = 3 * path.profile.frame_samples // 2  # A frame, and the packet that ends it.
        self.set_max_noutput_items(most_samples)
        # The radio's buffer must ride out a wait for the GIL.
        ask_for_room(self, most_samples, buffered_samples // 4)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Waits for all that the node's next step needs, and so is spared most wake-ups."""
        if self._end_sample is None or self._shedding:
            return [1]
        frame_samples = self._path.profile.frame_samples
        missing = min(self._due_sample() - self._end_sample, frame_samples)
        if missing <= 0:  # It has yet to take that step, and the next is due a frame later.
            missing %= frame_samples
        return [max(self._path.radio_samples_for(missing), 1)]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        path, out = self._path, output_items[0]
        count = self._read_tags(len(input_items[0]))
        count = min(count, path.radio_samples_for(len(out)))
        produced = 0
        if self._must_shed():
            path.skip(count)
        else:
            start_sample, samples = path.receive(input_items[0][:count])
            produced = len(samples)
            out[:produced] = samples
            if produced and start_sample != self._end_sample:
                when = time_value(start_sample, path.profile.sample_rate_hz)
                self.add_item_tag(0, self.nitems_written(0), RX_TIME, when)
            if produced:
                self._end_sample = start_sample + produced
        self.consume(0, count)
        return produced

    def _read_tags(self, count: int) -> int:
        """Acts on the first sample's tags, and counts the samples before the next tag."""
        first, values = self.nitems_read(0), {}
        for tag in self.get_tags_in_range(0, first, first + count):
            if tag.offset == first:
                values[str(tag.key)] = tag.value
            else:
                count = min(count, tag.offset - first)
        if not values:
            return count
        if str(RX_RATE) in values:
            self._path.set_rate(pmt.to_double(values[str(RX_RATE)]))
        is_first, unbroken = self._path.received_samples == 0, False
        if str(RX_TIME) in values:
            radio_sample = radio_sample_of(values[str(RX_TIME)], self._path)
            # A source tags its first sample after every restart, gap or none.
            unbroken = first > 0 and radio_sample == self._path.next_radio_sample
            self._path.set_time(radio_sample)
        if str(RX_FREQ) in values:
            self._note_tuning(pmt.to_double(values[str(RX_FREQ)]), is_first, unbroken)
        return count

    def _note_tuning(self, freq_hz: float, is_first: bool, unbroken: bool) -> None:
        moved = abs(freq_hz - self._carrier_hz) > _TUNING_TOLERANCE_HZ
        if is_first and moved:  # UHD tunes to the end of a radio's range without a word.
            raise InputError(
                f"the radio tuned to {freq_hz:.0f} Hz, not {self._carrier_hz:.0f}; give a "
                "frequency within its range"
            )
        if moved or unbroken:  # Tags with no gap mean that the radio was set anew.
            self._carrier_hz = freq_hz
            self._path.fault("retune", freq_hz=freq_hz)

    def _must_shed(self) -> bool:
        backlog_frames = self._backlog_frames()
        if not self._shedding and backlog_frames > self._most_backlog_frames:
            self._shedding = True
            when = self._path.seconds_at(self._path.next_radio_sample or 0)
            self._path.fault("overload", radio_time_s=when)
        self._shedding &= backlog_frames >= 1
        return self._shedding

    def _on_start(self) -> None:
        self._end_sample, self._shedding = None, False
        self._stopped = threading.Event()
        threading.Thread(target=self._watch, args=(self._stopped,), daemon=True).start()

    def _on_stop(self) -> None:
        self._stopped.set()

    @guarded
    def _watch(self, stop: threading.Event) -> None:
        received, silent_s, reported = 0, 0.0, False
        health_at_s = time.monotonic() + _HEALTH_EVERY_S
        while not stop.wait(_WATCH_EVERY_S):
            # Turns are counted, not seconds, so that a suspended process does not blame the radio.
            silent_s = silent_s + _WATCH_EVERY_S if received == self._path.received_samples else 0
            received = self._path.received_samples
            stopped = silent_s >= min(_STOPPED_AFTER_S, self._timeout_s)
            if stopped and not reported:
                self._path.fault("radio_stopped")
            reported = stopped
            if silent_s >= self._timeout_s:
                raise RunError(
                    f"the radio has given no samples for {self._timeout_s:g} s; check its cable "
                    "and power, or that `wimaxbr air` is running"
                )
            if time.monotonic() >= health_at_s:
                health_at_s = time.monotonic() + _HEALTH_EVERY_S
                self._on_health()
