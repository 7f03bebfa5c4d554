"""The framing of MAC PDUs: the generic header, its check sequence, the CRC and TLVs."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

from wimaxbr._mac_kernels import header_check
from wimaxbr.errors import InputError

HEADER_BYTES = 6
CRC_BYTES = 4
MAX_PDU_BYTES = 2047
BROADCAST_CID = 0xFFFF
INITIAL_RANGING_CID = 0x0000

_HEADER_ONLY = 0x80  # The HT bit of the first byte: a signalling header, with no payload.
_HAS_CRC = 0x40  # The CI bit of the second byte.
_HAS_EXTENDED_SUBHEADER = 0x80  # The ESF bit of the second byte.
_LONG_TLV_LENGTH = 0x80


class MalformedMessage(ValueError):
    """Bytes that are not a valid message. It is the only error that the parsers raise."""


_REVERSED_BITS = bytes(int(f"{value:08b}"[::-1], 2) for value in range(256))


def crc32(data: bytes) -> bytes:
    """The PDU's CRC, which is zlib's with the bits of every byte in the opposite order."""
    reflected = zlib.crc32(data.translate(_REVERSED_BITS))
    return reflected.to_bytes(CRC_BYTES, "little").translate(_REVERSED_BITS)


def pack_bits(*fields: tuple[int, int]) -> int:
    """Joins (value, width in bits) pairs, the first being the most significant."""
    packed = 0
    for value, width in fields:
        if value >> width:
            raise InputError(f"{value} does not fit a MAC field of {width} bits")
        packed = packed << width | int(value)
    return packed


def seal_header(bits: int) -> bytes:
    """A whole header from its first 40 bits."""
    start = bits.to_bytes(HEADER_BYTES - 1, "big")
    return start + bytes([header_check(start)])


def build_pdu(cid: int, payload: bytes, type_bits: int = 0) -> bytes:
    """`type_bits` say which subheaders start the payload."""
    length = HEADER_BYTES + len(payload) + CRC_BYTES
    if length > MAX_PDU_BYTES:
        raise InputError(f"a PDU of {length} bytes is too long; the limit is {MAX_PDU_BYTES}")
    if cid >> 16:
        raise InputError(f"{cid} does not fit a MAC field of 16 bits")
    checked = seal_header((type_bits << 16 | _HAS_CRC << 8 | length) << 16 | int(cid)) + payload
    return checked + crc32(checked)


def first_pdu(data: bytes, start: int = 0) -> bytes:
    """The PDU at `start`, with its HCS and CRC checked."""
    header = bytes(data[start : start + HEADER_BYTES])
    if len(header) < HEADER_BYTES:
        raise MalformedMessage("the header is cut short")
    if header_check(header):
        raise MalformedMessage("the header check sequence is wrong")
    if header[0] & _HEADER_ONLY:
        return header
    length = (header[1] & 0x07) << 8 | header[2]
    crc_bytes = CRC_BYTES if header[1] & _HAS_CRC else 0
    if not HEADER_BYTES + crc_bytes <= length <= len(data) - start:
        raise MalformedMessage(f"the PDU claims {length} bytes, and {len(data) - start} remain")
    pdu = data[start : start + length]
    if crc_bytes and crc32(pdu[:-CRC_BYTES]) != pdu[-CRC_BYTES:]:
        raise MalformedMessage("the CRC is wrong")
    return pdu


def split_pdus(payload: bytes) -> list[bytes]:
    """The checked PDUs of a burst, less any padding of 0xFF or zero bytes after them."""
    payload = bytes(payload)
    end = min(len(payload.rstrip(b"\xff")), len(payload.rstrip(b"\x00")))
    pdus, start = [], 0
    while start < end:
        pdus.append(first_pdu(payload, start))
        start += len(pdus[-1])
    return pdus


def without_padding(burst: bytes) -> bytes:
    """The PDUs of a burst that `split_pdus` has accepted. A CRC may end like padding."""
    end, least = 0, min(len(burst.rstrip(b"\xff")), len(burst.rstrip(b"\x00")))
    while end < least:
        length = (burst[end + 1] & 0x07) << 8 | burst[end + 2]
        end += HEADER_BYTES if burst[end] & _HEADER_ONLY else length
    return burst[:end]


def has_crc(pdu: bytes) -> bool:
    """Also False with extended subheaders, which we do not read."""
    return pdu[1] & (_HAS_CRC | _HAS_EXTENDED_SUBHEADER) == _HAS_CRC


class ManagementMessage(NamedTuple):
    cid: int
    management_type: int
    body: bytes


def management_message(pdu: bytes) -> ManagementMessage | None:
    """The message in a checked PDU, or None for any other kind of PDU."""
    if pdu[0] or pdu[1] & _HAS_EXTENDED_SUBHEADER:
        return None
    if not pdu[1] & _HAS_CRC:
        raise MalformedMessage("a management message has no CRC")
    if len(pdu) == HEADER_BYTES + CRC_BYTES:
        return None
    cid = pdu[3] << 8 | pdu[4]
    return ManagementMessage(cid, pdu[HEADER_BYTES], pdu[HEADER_BYTES + 1 : -CRC_BYTES])


def encode_tlvs(tlvs: Iterable[tuple[int, bytes]]) -> bytes:
    encoded = b""
    for kind, value in tlvs:
        if len(value) < _LONG_TLV_LENGTH:
            length = bytes([len(value)])
        else:
            length = bytes([_LONG_TLV_LENGTH | 2]) + len(value).to_bytes(2, "big")
        encoded += bytes([kind]) + length + value
    return encoded


def parse_tlvs(data: bytes, sizes: dict[int, int]) -> dict[int, bytes]:
    """The values of the types in `sizes`, each checked to have that size. Others are skipped."""
    values, position = {}, 0
    while position < len(data):
        if position + 2 > len(data):
            raise MalformedMessage("a TLV has no length")
        kind, length = data[position], data[position + 1]
        position += 2
        if length & _LONG_TLV_LENGTH:
            length_end = position + length - _LONG_TLV_LENGTH
            length, position = int.from_bytes(data[position:length_end], "big"), length_end
        if position + length > len(data):
            raise MalformedMessage(f"TLV {kind} runs past the end of its message")
        if kind in sizes:
            if length != sizes[kind]:
                raise MalformedMessage(f"TLV {kind} has {length} bytes, not {sizes[kind]}")
            values[kind] = data[position : position + length]
        position += length
    return values
