"""Compressed bytes, unpacked as a stream."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable

from wimaxbr.errors import InputError
from wimaxbr.io.files import PathLike
from wimaxbr.io.recording.stored.byte_source import ByteSource

# Neither gzip nor xz can pack this well. bzip2 can, on nothing but silence.
MAX_EXPANSION = 10_000
FREE_EXPANSION_BYTES = 2**26
MAX_DICTIONARY_BYTES = 2**28  # `xz -9` needs 65 MiB.
PACKED_SUFFIXES = (".gz", ".xz", ".bz2")
_PACKED_BLOCK_BYTES = 2**16
_SIGNATURE_BYTES = 16
_SIGNATURES = {
    "gzip": rb"\x1f\x8b\x08[\0-\x1f]",
    "xz": rb"\xfd7zXZ\0",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "Zstandard": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "LZ4": rb"\x04\x22\x4d\x18|\x02\x21\x4c\x18",
    "7-Zip": rb"7z\xbc\xaf\x27\x1c",
    "RAR": rb"Rar!\x1a\x07",
    "lzip": rb"LZIP\x01",
    "lzop": rb"\x89LZO\0",
    "LZMA": rb"\x5d\0\0..\xff{8}",
    "compress": rb"\x1f\x9d\x90",
    "FLAC": rb"fLaC",
    "Ogg": rb"OggS\0",
}


def packing_of(source: ByteSource) -> str | None:
    start = source.peek(_SIGNATURE_BYTES)
    return next((name for name, mark in _SIGNATURES.items() if re.match(mark, start, re.S)), None)


def lzma_reader(packed: ByteSource, start: bytes = b"") -> Callable[[int], bytes]:
    """Unpacks `start` and then `packed`. `lzma.open` would take any memory that a file asks for."""
    decoder = lzma.LZMADecompressor(memlimit=MAX_DICTIONARY_BYTES)
    unread = start

    def read_some(count: int) -> bytes:
        nonlocal decoder, unread
        while True:
            if decoder.eof:  # Another stream may follow, after padding.
                unread = decoder.unused_data.lstrip(b"\0")
                if not (unread := unread or packed.read(_PACKED_BLOCK_BYTES).lstrip(b"\0")):
                    return b""
                decoder = lzma.LZMADecompressor(memlimit=MAX_DICTIONARY_BYTES)
            if decoder.needs_input and not (unread := unread or packed.read(_PACKED_BLOCK_BYTES)):
                raise EOFError("the compressed data is cut short")
            data, unread = decoder.decompress(unread, count), b""
            if data:
                return data

    return read_some


def bzip2_reader(packed: ByteSource) -> Callable[[int], bytes]:
    return bz2.BZ2File(packed).read1  # type: ignore[call-overload]


def gzip_reader(packed: ByteSource) -> Callable[[int], bytes]:
    return gzip.GzipFile(fileobj=packed, mode="rb").read1  # type: ignore[call-overload]


_READERS: dict[str, Callable[[ByteSource], Callable[[int], bytes]]] = {
    "gzip": gzip_reader,
    "xz": lzma_reader,
    "bzip2": bzip2_reader,
}


def expanded(read_some: Callable[[int], bytes], packed: ByteSource, name: PathLike) -> ByteSource:
    """What `read_some` unpacks from `packed`, up to the limit."""
    total_bytes = 0

    def read_within_limit(count: int) -> bytes:
        nonlocal total_bytes
        data = read_some(count)
        total_bytes += len(data)
        if total_bytes > FREE_EXPANSION_BYTES + MAX_EXPANSION * packed.position_bytes:
            raise InputError(
                f"{name} expands beyond the limit of {MAX_EXPANSION} times its size; if it "
                "really is that much silence, unpack it first"
            )
        return data

    return ByteSource(read_within_limit)


def unpacked(source: ByteSource, name: PathLike) -> ByteSource:
    """`source` itself, unless it is compressed."""
    packing = packing_of(source)
    if packing in _READERS:
        source = expanded(_READERS[packing](source), source, name)
        if inner := packing_of(source):
            raise InputError(f"{name} is packed twice, with {inner} and {packing}; unpack it first")
        if source.error and not source.peek(1):
            raise InputError(f"{name} cannot be unpacked as {packing} ({source.error})")
    elif packing:
        raise InputError(
            f"{name} is packed with {packing}, and only gzip, xz and bzip2 are read as a stream; "
            "unpack it first"
        )
    return source
