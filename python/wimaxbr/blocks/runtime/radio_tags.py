"""gr-uhd's stream tags, with times as whole samples."""

from functools import lru_cache
from typing import Any

import pmt

RX_TIME = pmt.intern("rx_time")
RX_RATE = pmt.intern("rx_rate")
RX_FREQ = pmt.intern("rx_freq")
STREAM_END = pmt.intern("stream_end")  # Ours, on the last sample of a recording.
TX_TIME = pmt.intern("tx_time")
LENGTH_TAG_NAME = "packet_len"
LENGTH = pmt.intern(LENGTH_TAG_NAME)
# Making a PMT takes as long as transforming several symbols, and these repeat.
length_value, _seconds_value = lru_cache(64)(pmt.from_long), lru_cache(4)(pmt.from_uint64)


def time_stamp(whole_s: int, fraction_s: float) -> Any:
    return pmt.make_tuple(_seconds_value(whole_s), pmt.from_double(fraction_s))


def time_value(sample: int, sample_rate_hz: int) -> Any:
    seconds, rest = divmod(sample, sample_rate_hz)
    return time_stamp(seconds, rest / sample_rate_hz)


def sample_of(value: Any, sample_rate_hz: int) -> int:
    seconds, fraction = pmt.to_uint64(pmt.tuple_ref(value, 0)), pmt.tuple_ref(value, 1)
    return seconds * sample_rate_hz + round(pmt.to_double(fraction) * sample_rate_hz)


def tagged_times(block: Any, count: int, key: Any, sample_rate_hz: int) -> dict[int, int]:
    """The sample time of each of the next `count` input items that has a time tag."""
    first = block.nitems_read(0)
    tags = block.get_tags_in_range(0, first, first + count, key)
    return {tag.offset - first: sample_of(tag.value, sample_rate_hz) for tag in tags}
