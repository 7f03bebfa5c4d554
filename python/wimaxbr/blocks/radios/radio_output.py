"""The block before a live radio's sink."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from wimaxbr.blocks.runtime.block import GeneralBlock
from wimaxbr.blocks.runtime.failures import guarded
from wimaxbr.blocks.runtime.frame_block import ask_for_room
from wimaxbr.blocks.runtime.radio_tags import LENGTH, TX_TIME, length_value, time_stamp
from wimaxbr.blocks.runtime.timed_bursts import BurstReader
from wimaxbr.live.radio_path import RadioPath

ASYNC_MSGS = pmt.intern("async_msgs")
_EVENT_CODE, _TIME_SPEC = pmt.intern("event_code"), pmt.intern("time_spec")
_FAULT_OF_EVENT = {
    "time_error": "late_burst",
    "underflow": "underflow",
    "underflow_in_packet": "underflow",
    "seq_error": "lost_packet",
    "seq_error_in_burst": "lost_packet",
}


def async_message(event: str, time_s: float) -> Any:
    """As uhd.usrp_sink makes them."""
    when = pmt.cons(pmt.from_long(int(time_s)), pmt.from_double(time_s % 1))
    fields = pmt.dict_add(pmt.make_dict(), _EVENT_CODE, pmt.list1(pmt.intern(event)))
    return pmt.cons(pmt.intern("uhd_async_msg"), pmt.dict_add(fields, _TIME_SPEC, when))


class radio_output(GeneralBlock):
    """Pads bursts, resamples them to the radio's rate, and drops those that are already late.

    `async_msgs` takes the sink's messages, and counts the faults in them.
    """

    def __init__(self, path: RadioPath) -> None:
        super().__init__([np.complex64], [np.complex64])
        self._path, self._reader = path, BurstReader(path.profile.sample_rate_hz, lends=True)
        self._unsent = np.empty(0, np.complex64)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._buffers.need(8 * path.profile.frame_samples)  # Radios want whole bursts.
        ask_for_room(self, 2 * path.profile.frame_samples, path.profile.frame_samples)
        self.message_port_register_in(ASYNC_MSGS)
        self.set_msg_handler(ASYNC_MSGS, self._on_async_message)

    def _on_start(self) -> None:
        self._unsent = self._unsent[:0]

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._unsent) else 1]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        """All that has come goes in one call, so that the sink is woken once."""
        samples, out, consumed, produced = input_items[0], output_items[0], 0, 0
        while produced < len(out) and (len(self._unsent) or consumed < len(samples)):
            if not len(self._unsent):
                consumed += self._take_burst(samples[consumed:], consumed, produced)
            count = min(len(self._unsent), len(out) - produced)
            out[produced : produced + count] = self._unsent[:count]
            self._unsent, produced = self._unsent[count:], produced + count
        self.consume(0, consumed)
        return produced

    def _take_burst(self, samples: np.ndarray, consumed: int, produced: int) -> int:
        """Counts the samples that it took. A burst that they complete is tagged, and unsent."""
        taken, burst = self._reader.read(self, samples, consumed)
        if burst := burst and self._path.prepare(burst):
            self._unsent, offset = burst.samples, self.nitems_written(0) + produced
            self.add_item_tag(
                0, offset, TX_TIME, time_stamp(*self._path.rate.time_of(burst.start_sample))
            )
            self.add_item_tag(0, offset, LENGTH, length_value(len(burst.samples)))
        return taken

    @guarded
    def _on_async_message(self, message: Any) -> None:
        fields = pmt.cdr(message)
        events = pmt.dict_ref(fields, _EVENT_CODE, pmt.PMT_NIL)
        names = {str(pmt.nth(index, events)) for index in range(pmt.length(events))}
        for fault in {_FAULT_OF_EVENT[name] for name in names & _FAULT_OF_EVENT.keys()}:
            when = pmt.dict_ref(fields, _TIME_SPEC, pmt.PMT_NIL)
            time_s = None
            if pmt.is_pair(when):
                time_s = round(pmt.to_long(pmt.car(when)) + pmt.to_double(pmt.cdr(when)), 6)
            self._path.fault(fault, radio_time_s=time_s)
