"""An I/Q WAV file: I on the left, Q on the right.

The standard library's reader has no floats and no RF64, and SciPy's does not stream. Both trust the
length in the header, which recorders often leave wrong.
"""

import os
import re
import struct
from collections.abc import Iterator
from typing import IO

from wimaxbr.errors import InputError, check_integer
from wimaxbr.io.recording.stored.byte_source import ByteSource
from wimaxbr.io.recording.stored.dataset import MAX_CHANNELS, Dataset, Segment
from wimaxbr.io.recording.stored.timeline import Capture

MAX_CHUNKS = 1024
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DATATYPES = {
    (_PCM, 8): "cu8",
    (_PCM, 16): "ci16",
    (_PCM, 24): "ci24_le",
    (_PCM, 32): "ci32",
    (_FLOAT, 32): "cf32",
    (_FLOAT, 64): "cf64",
}
_CHUNK = struct.Struct("<4sI")
_PARSED_BYTES = 2**13
# Programs that write to a pipe, or were stopped, leave the size at zero or near a limit.
_UNKNOWN_SIZES = (0, 0x7FFF0000, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
# What may follow the samples: a chunk of under 16 MiB, or a tag of a music player.
_TRAILER = re.compile(rb"\w[\w ]{3}...\0|ID3[\x02-\x04]\0", re.DOTALL)
_COMMON_TRAILER = re.compile(rb"(?=(LIST|auxi|id3 |ID3 |bext|iXML|cue |JUNK|PEAK)...\0)", re.DOTALL)
_SEARCHED_TAIL_BYTES = 2**16
_XML_TUNING = re.compile(rb'RadioCenterFreq="(\d{1,12})"')


def is_wav(source: ByteSource) -> bool:
    start = source.peek(12)
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_wav_header(dataset: Dataset) -> None:
    """Fills in `dataset`, and leaves its source at the first sample."""
    source = dataset.source
    source.skip(12)
    long_size, has_format = None, False
    for _ in range(MAX_CHUNKS):
        header = source.read(_CHUNK.size)
        if len(header) < _CHUNK.size:
            break
        kind, size = _CHUNK.unpack(header)
        if kind == b"data" and has_format:
            dataset.header_bytes = source.position_bytes
            stated_bytes = long_size if size in _UNKNOWN_SIZES else size
            if source.file is None:
                dataset.segments = _streamed_segments(dataset, stated_bytes)
            else:
                _measure_data(dataset, source.file, stated_bytes)
            return
        body = source.read(min(size, _PARSED_BYTES))
        source.skip(size + size % 2 - len(body))
        if kind == b"fmt " and len(body) >= 16:
            has_format = True
            _read_format(dataset, body)
        elif kind == b"ds64":
            long_size = int.from_bytes(body[8:16], "little") or None
        elif kind == b"auxi":
            _read_tuning(dataset, body)
    raise InputError(
        f"the WAV header is damaged or cut short: its first {MAX_CHUNKS} chunks have no format "
        "followed by data"
    )


def _read_format(dataset: Dataset, body: bytes) -> None:
    encoding, tracks, dataset.rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", body)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(body[24:26], "little")
    if tracks % 2:
        raise InputError(
            f"the data is real-valued (a WAV file of {tracks} channel{'s' * (tracks > 1)}), and "
            "the receiver needs complex I/Q; record in stereo, with I on the left"
        )
    dataset.channels = check_integer("the number of I/Q pairs", tracks // 2, 1, MAX_CHANNELS)
    if (encoding, bits) not in _DATATYPES:
        raise InputError(
            f"the WAV file has encoding {encoding} with {bits} bits; save it as PCM or float"
        )
    dataset.datatype = _DATATYPES[encoding, bits]


def _read_tuning(dataset: Dataset, body: bytes) -> None:
    """The chunk is XML, or else two times of 16 bytes followed by the frequency."""
    text = body.replace(b"\0", b"").lstrip(b"\xff\xfe")
    if text.startswith(b"<?xml"):
        frequency_hz = int(match[1]) if (match := _XML_TUNING.search(text)) else 0
    else:
        frequency_hz = int.from_bytes(body[32:36], "little")
    if frequency_hz:
        dataset.captures = [Capture(frequency_hz=frequency_hz)]


def _warn_of_length(dataset: Dataset, stated_bytes: int | None) -> None:
    stated = "no length" if stated_bytes is None else f"a length of {stated_bytes} bytes"
    dataset.warn(f"the WAV header states {stated}, but more samples follow; using them all")


def _streamed_segments(dataset: Dataset, stated_bytes: int | None) -> Iterator[Segment]:
    yield Segment(dataset.captures[0], stated_bytes)
    following = dataset.source.peek(_CHUNK.size)
    if len(following) == _CHUNK.size and not _TRAILER.match(following):
        _warn_of_length(dataset, stated_bytes)
        yield Segment(dataset.captures[0])


def _measure_data(dataset: Dataset, file: IO[bytes], stated_bytes: int | None) -> None:
    """The samples end where the rest of the file is whole chunks."""
    descriptor = file.fileno()
    end = os.fstat(descriptor).st_size
    start = dataset.header_bytes
    held_bytes = end - start
    if stated_bytes is not None and stated_bytes >= held_bytes:
        dataset.size_bytes = stated_bytes
        return
    candidates = []
    if stated_bytes is not None:  # The header's 32 bits wrap at 4 GiB.
        candidates = [stated_bytes, held_bytes - (held_bytes - stated_bytes) % 2**32]
    tail_start = max(end - _SEARCHED_TAIL_BYTES, start)
    tail = os.pread(descriptor, _SEARCHED_TAIL_BYTES, tail_start)
    candidates += [tail_start - start + found.start() for found in _COMMON_TRAILER.finditer(tail)][
        :8
    ]
    size_bytes = next(
        (size for size in candidates if _read_trailer(dataset, descriptor, start + size, end)),
        held_bytes,
    )
    dataset.size_bytes, dataset.trailing_bytes = size_bytes, held_bytes - size_bytes
    if size_bytes and size_bytes != stated_bytes:
        _warn_of_length(dataset, stated_bytes)


def _read_trailer(dataset: Dataset, descriptor: int, offset: int, end: int) -> bool:
    """Whether only chunks lie from `offset` to `end`. After a whole one, junk is let pass."""
    for count in range(MAX_CHUNKS):
        header = os.pread(descriptor, _CHUNK.size, offset)
        if len(header) < _CHUNK.size or (header.startswith(b"TAG") and end - offset == 128):
            return True
        if not _TRAILER.match(header):
            return count > 0 and end - offset < _SEARCHED_TAIL_BYTES
        kind, size = _CHUNK.unpack(header)
        if kind == b"auxi":
            _read_tuning(dataset, os.pread(descriptor, min(size, _PARSED_BYTES), offset + 8))
        offset += _CHUNK.size + size + size % 2
        if offset > end + 1:  # A chunk that is cut short must have a name that we know.
            return bool(_COMMON_TRAILER.match(header)) or header.startswith(b"ID3")
    return True
