"""The header of an I/Q WAV file: I on the left, Q on the right.

The standard library's reader has no floats and no RF64, and SciPy's does not stream.
"""

import struct

from wimaxbr.errors import InputError, check_integer
from wimaxbr.io.recording.stored.dataset import MAX_CHANNELS, Dataset, skip_bytes
from wimaxbr.io.recording.stored.sample_format import PACKED_24_BIT, SampleFormat, parse_format

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DATATYPES = {
    (_PCM, 8): "cu8",
    (_PCM, 16): "ci16",
    (_PCM, 32): "ci32",
    (_FLOAT, 32): "cf32",
    (_FLOAT, 64): "cf64",
}
_MAX_CHUNKS = 1024
_PARSED_BYTES = 40
# Programs that write to a pipe, or were stopped, leave the size at zero or near a limit.
_UNKNOWN_SIZES = (0, 0x7FFF0000, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_wav_header(dataset: Dataset, file_bytes: int | None) -> None:
    """Fills in `dataset`, and leaves its stream at the first sample."""
    stream = dataset.stream
    dataset.data_offset_bytes = len(stream.read(12))
    long_size = None
    for _ in range(_MAX_CHUNKS):
        header = stream.read(8)
        if len(header) < 8:
            break
        kind, size = struct.unpack("<4sI", header)
        dataset.data_offset_bytes += len(header)
        if kind == b"data" and dataset.rate_hz is not None:
            overflowed = (file_bytes or 0) - dataset.data_offset_bytes >= 2**32
            dataset.size_bytes = long_size if size in _UNKNOWN_SIZES or overflowed else size
            return
        body = stream.read(min(size, _PARSED_BYTES))
        skip_bytes(stream, size + size % 2 - len(body))
        dataset.data_offset_bytes += size + size % 2
        if kind == b"fmt " and len(body) >= 16:
            _read_format(dataset, body)
        elif kind == b"ds64":
            long_size = int.from_bytes(body[8:16], "little") or None
    raise InputError("the WAV header is damaged or cut short: it has no format followed by data")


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
    dataset.sample_format = _sample_format(encoding, bits)


def _sample_format(encoding: int, bits: int) -> SampleFormat:
    if (encoding, bits) == (_PCM, 24):
        return PACKED_24_BIT
    if (encoding, bits) not in _DATATYPES:
        raise InputError(
            f"the WAV file has encoding {encoding} with {bits} bits; save it as PCM or float"
        )
    return parse_format(_DATATYPES[encoding, bits])
