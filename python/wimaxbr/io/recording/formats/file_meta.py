"""Recordings of GNU Radio's File Meta Sink.

Each segment of samples has a header, before it or in a detached file. A header is two serialised
PMT dictionaries: the sink's own, and one of extras, which takes the stream's other tags. They are
decoded here, since `pmt.deserialize_str` needs GNU Radio and allocates whatever a file states.
"""

import contextlib
import math
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from wimaxbr.errors import InputError
from wimaxbr.io.recording.stored.byte_source import ByteSource
from wimaxbr.io.recording.stored.dataset import Dataset, Segment
from wimaxbr.io.recording.stored.timeline import Capture

DETACHED_SUFFIX = ".hdr"
MAX_HEADER_BYTES = 2**20
_FIXED_BYTES = 149
_MAX_DEPTH = 32
_START = re.compile(
    rb"\x09?\x07\x07?\x02\0.(strt|bytes|cplx|type|size|rx_time|rx_rate|version)", re.S
)
# The first byte of each serialised PMT.
_TRUE, _FALSE, _SYMBOL, _NULL, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 0, 1, 2, 6, 7, 8, 9, 10, 12
_NUMBERS = {3: ">i", 4: ">d", 5: ">dd", 11: ">Q", 13: ">q"}
_UNIFORM_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)
# gr::blocks::gr_file_types. A long has four bytes there.
_COMPONENTS = {0: "i8", 1: "i16", 2: "i32", 3: "i32", 5: "f32", 6: "f64"}
_MALFORMED = (struct.error, IndexError, KeyError, TypeError, ValueError)


class _Decoder:
    def __init__(self, data: bytes) -> None:
        self._data, self._offset = data, 0

    def _take(self, layout: str) -> Any:
        value = struct.unpack_from(layout, self._data, self._offset)[0]
        self._offset += struct.calcsize(layout)
        return value

    def entries(self, depth: int = 0) -> Iterator[tuple[Any, Any]]:
        """A dictionary is a list of pairs. Before GNU Radio 3.9 it had no tag of its own."""
        while self._take("B") in (_DICT, _PAIR):
            yield self._value(depth)

    def _value(self, depth: int) -> Any:
        """Vectors of numbers, which no setting is, come as None."""
        tag = self._take("B")
        if depth > _MAX_DEPTH:
            raise ValueError("nested too deeply")
        if tag in _NUMBERS:
            return self._take(_NUMBERS[tag])
        if tag == _SYMBOL:
            return self._take(f"{self._take('>H')}s")
        if tag == _PAIR:
            return self._value(depth + 1), self._value(depth + 1)
        if tag == _DICT:
            return [self._value(depth + 1), *self.entries(depth + 1)]
        if tag in (_VECTOR, _TUPLE):
            return [self._value(depth + 1) for _ in range(self._take(">I"))]
        if tag == _UNIFORM:
            size_bytes = _UNIFORM_ITEM_BYTES[self._take("B") & 0x7F] * self._take(">I")
            size_bytes += self._take("B")  # Padding.
            self._offset += size_bytes
            return None
        return {_TRUE: True, _FALSE: False, _NULL: None}[tag]


class _Header(NamedTuple):
    datatype: str | None
    item_bytes: int
    rate_hz: float
    whole_s: int
    fraction_s: float
    size_bytes: int
    frequency_hz: float | None


def is_file_meta(source: ByteSource) -> bool:
    return bool(_START.match(source.peek(16)))


def _read_header(source: ByteSource) -> _Header | None:
    """None if what follows is no header."""
    try:
        fields = dict(_Decoder(source.peek(_FIXED_BYTES)).entries())
        header_bytes, size_bytes, item_bytes = (
            int(fields[k]) for k in (b"strt", b"bytes", b"size")
        )
        whole_s, fraction_s = int(fields[b"rx_time"][0]), float(fields[b"rx_time"][1])
        rate_hz, component = float(fields[b"rx_rate"]), _COMPONENTS.get(fields[b"type"])
    except (*_MALFORMED, OverflowError):
        return None
    if header_bytes > MAX_HEADER_BYTES:
        raise InputError(
            f"a File Meta header is over the limit of {MAX_HEADER_BYTES >> 20} MiB; record with "
            "fewer tags"
        )
    in_range = 0 < rate_hz < math.inf and math.isfinite(fraction_s) and abs(whole_s) < 2**64
    if header_bytes < _FIXED_BYTES or item_bytes < 1 or size_bytes < 0 or not in_range:
        return None
    frequency_hz = None
    with contextlib.suppress(*_MALFORMED):  # The samples can do without the extras.
        for key, value in _Decoder(source.read(header_bytes)[_FIXED_BYTES:]).entries():
            if key == b"rx_freq":
                frequency_hz = float(value)
    # The sink has no complex shorts, so they are recorded as vectors of two.
    is_pair = component is not None and item_bytes == int(component[1:]) // 4
    datatype = component and ("c" if fields.get(b"cplx") or is_pair else "r") + component
    return _Header(datatype, item_bytes, rate_hz, whole_s, fraction_s, size_bytes, frequency_hz)


def read_file_meta(dataset: Dataset, headers: ByteSource) -> None:
    """Fills in `dataset`. `headers` is its own source, unless they are detached."""
    first = _read_header(headers)
    if first is None:
        raise InputError("the first File Meta header is damaged or cut short; get the file again")
    dataset.datatype, dataset.rate_hz = first.datatype, first.rate_hz
    if first.frequency_hz:
        dataset.captures = [Capture(frequency_hz=first.frequency_hz)]
    dataset.segments = _segments(dataset, headers, first)
    if headers is dataset.source:
        dataset.data_path = None


def _segments(dataset: Dataset, headers: ByteSource, header: _Header) -> Iterator[Segment]:
    capture = dataset.captures[0]
    last: _Header | None = None
    stale_s = (
        0.0  # Any other tag starts a segment too, and the sink then fails to advance its time.
    )
    while True:
        is_last = not is_file_meta(headers)
        if header.size_bytes or is_last:
            elapsed_s = None
            if last is not None:
                length_s = last.size_bytes / last.item_bytes / last.rate_hz
                step_s = header.whole_s - last.whole_s + header.fraction_s - last.fraction_s
                if step_s == 0:
                    stale_s += length_s
                elif abs(step_s - length_s) * last.rate_hz > 0.5:
                    elapsed_s, stale_s = step_s - stale_s, 0.0
                if (header.datatype, header.rate_hz) != (last.datatype, last.rate_hz):
                    dataset.warn("the rate or the type changes in mid-file; using what precedes")
                    return
            tuning_hz = header.frequency_hz or capture.frequency_hz
            capture, last = Capture(frequency_hz=tuning_hz, elapsed_s=elapsed_s), header
            # A sink that was killed has not written the length of its last segment.
            yield Segment(capture, header.size_bytes or None)
        following = _read_header(headers) if dataset.source.peek(1) else None
        if following is None:
            break
        header = following
    if dataset.source.peek(_FIXED_BYTES + 1)[_FIXED_BYTES:]:
        dataset.warn("a File Meta header is damaged or missing; reading the rest as samples")
        yield Segment(capture._replace(elapsed_s=None))
