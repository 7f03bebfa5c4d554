"""Data PDUs: fragments of packets behind the standard's subheaders. See docs/messages.md.

A packet is cut into blocks of `BLOCK_BYTES`, which a connection numbers in one run. A fragment is
some blocks of one packet, so it can be cut again if it must be resent in a smaller grant.
"""

from collections.abc import Sequence
from typing import NamedTuple

from wimaxbr.mac.pdu import CRC_BYTES, HEADER_BYTES, MalformedMessage, build_pdu, has_crc

BLOCK_BYTES = 32
BLOCK_NUMBERS = 2048
WINDOW_BLOCKS = BLOCK_NUMBERS // 2
# A station's data travels on its basic CID plus this. Wireshark takes low CIDs for management.
TRANSPORT_CIDS = 0x1000
FRAMING_BYTES = HEADER_BYTES + CRC_BYTES
SUBHEADER_BYTES = 3  # The most that a fragment adds.
PIGGYBACK_BYTES = 2

# The type bits of the generic header.
_PIGGYBACK, _PACKED, _FRAGMENTED, _EXTENDED = 1, 2, 4, 8
_KINDS = {_EXTENDED | form | more for form in (_PACKED, _FRAGMENTED) for more in (0, _PIGGYBACK)}
_MOST_PIGGYBACK_BYTES = 2**16 - 1
# The fragmentation control, by (starts its packet, ends it), and back.
_CONTROLS = {(True, True): 0, (False, True): 1, (True, False): 2, (False, False): 3}
_ENDS = list(_CONTROLS)


class Fragment(NamedTuple):
    block: int
    is_first: bool
    is_last: bool
    data: bytes


class DataPdu(NamedTuple):
    """`backlog_bytes` is the piggybacked request: all that the station still has to send."""

    cid: int
    fragments: Sequence[Fragment]
    backlog_bytes: int = 0

    def to_bytes(self) -> bytes:
        packed = len(self.fragments) > 1
        kind, parts = _EXTENDED | (_PACKED if packed else _FRAGMENTED), []
        if self.backlog_bytes:
            kind |= _PIGGYBACK
            parts.append(min(self.backlog_bytes, _MOST_PIGGYBACK_BYTES).to_bytes(2, "big"))
        for block, is_first, is_last, data in self.fragments:
            bits = _CONTROLS[is_first, is_last] << 11 | block % BLOCK_NUMBERS
            if packed:
                parts += (bits << 11 | len(data) + SUBHEADER_BYTES).to_bytes(3, "big"), data
            else:
                parts += (bits << 3).to_bytes(2, "big"), data
        return build_pdu(self.cid, b"".join(parts), kind)


def parse_data_pdu(pdu: bytes) -> DataPdu:
    """Reads a PDU that `first_pdu` has checked."""
    kind = pdu[0]
    if kind not in _KINDS or not has_crc(pdu):
        raise MalformedMessage("a data PDU needs a CRC, and a fragmentation or packing subheader")
    start, end, backlog_bytes = HEADER_BYTES, len(pdu) - CRC_BYTES, 0
    fragments: list[Fragment] = []
    if kind & _PIGGYBACK:
        backlog_bytes, start = pdu[start] << 8 | pdu[start + 1], start + PIGGYBACK_BYTES
    while start < end or not fragments:
        bits = int.from_bytes(pdu[start : start + 2], "big")
        if kind & _PACKED:
            length = int.from_bytes(pdu[start + 1 : start + 3], "big") & 0x7FF
            first, start = start + 3, start + length
        else:
            first, start = start + 2, end
        is_first, is_last = _ENDS[bits >> 14]
        if not first < start <= end or (not is_last and (start - first) % BLOCK_BYTES):
            raise MalformedMessage("a fragment is empty, cut short, or ends within a block")
        fragments.append(Fragment(bits >> 3 & 0x7FF, is_first, is_last, pdu[first:start]))
    return DataPdu(pdu[3] << 8 | pdu[4], fragments, backlog_bytes)
