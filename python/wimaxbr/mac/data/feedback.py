"""What the ends of a connection tell each other beside data: ARQ messages, and the link's state."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from wimaxbr.mac.data.pdus import BLOCK_NUMBERS, FRAMING_BYTES, DataPdu, parse_data_pdu
from wimaxbr.mac.pdu import (
    HEADER_BYTES,
    MalformedMessage,
    build_pdu,
    management_message,
    seal_header,
    split_pdus,
)
from wimaxbr.phy.data_burst import LEAST_SNR_DB

MESSAGE_BYTES = FRAMING_BYTES + 1  # Around the fields of a management message.
ELEMENT_BYTES = 4  # An acknowledgement, less its maps.
MAP_BLOCKS, MOST_MAPS = 16, 4
DISCARD_BYTES = MESSAGE_BYTES + 4
REPORT_BYTES = HEADER_BYTES

_FEEDBACK_TYPE, _DISCARD_TYPE = 33, 34
_SELECTIVE, _CUMULATIVE = 0, 1
_LAST_ELEMENT = 0x8000
_TWO_WORDS = struct.Struct(">HH")
_REPORT_PREFIX = 0b10100  # HT = 1, EC = 0, and type 4: a bandwidth request with a CINR report.
MOST_REPORTED_BYTES = 2**11 - 1


class Acknowledgement(NamedTuple):
    """With no `maps`, every block up to and including `block` has arrived.

    Otherwise each map has a bit for each of 16 blocks, from `block` on and the highest bit first.
    """

    cid: int
    block: int
    maps: tuple[int, ...] = ()

    @property
    def byte_count(self) -> int:
        return ELEMENT_BYTES + 2 * len(self.maps)


class Discard(NamedTuple):
    """The sender has given up every block up to and including `block`."""

    cid: int
    block: int

    def to_bytes(self, basic_cid: int) -> bytes:
        fields = _TWO_WORDS.pack(self.cid, self.block % BLOCK_NUMBERS)
        return build_pdu(basic_cid, bytes([_DISCARD_TYPE]) + fields)


class LinkReport(NamedTuple):
    """What a station still has to send, and the SNR at which it hears the downlink."""

    cid: int
    backlog_bytes: int
    snr_db: float

    def to_bytes(self) -> bytes:
        steps = min(max(round(2 * (self.snr_db - LEAST_SNR_DB)), 0), 127)
        bits = _REPORT_PREFIX << 11 | min(self.backlog_bytes, MOST_REPORTED_BYTES)
        return seal_header(bits << 24 | steps << 17 | self.cid)


TransferMessage = DataPdu | Acknowledgement | Discard | LinkReport


def encode_feedback(header_cid: int, elements: Sequence[Acknowledgement]) -> bytes:
    """An ARQ-Feedback message."""
    words: list[int] = []
    for count, (cid, block, maps) in enumerate(elements, 1):
        form = _SELECTIVE << 13 | len(maps) - 1 if maps else _CUMULATIVE << 13
        last = _LAST_ELEMENT if count == len(elements) else 0
        words += cid, last | form | block % BLOCK_NUMBERS << 2, *maps
    return build_pdu(header_cid, struct.pack(f">B{len(words)}H", _FEEDBACK_TYPE, *words))


def _parse_feedback(body: bytes) -> list[Acknowledgement]:
    words, elements, start = struct.unpack_from(f">{len(body) // 2}H", body), [], 0
    while start + 2 <= len(words):
        cid, bits = words[start : start + 2]
        form = bits >> 13 & 3
        end = start + 2 + ((bits & 3) + 1 if form == _SELECTIVE else 0)
        if form > _CUMULATIVE or end > len(words):
            break
        elements.append(Acknowledgement(cid, bits >> 2 & 0x7FF, words[start + 2 : end]))
        if bits & _LAST_ELEMENT:
            return elements
        start = end
    raise MalformedMessage("the ARQ feedback is cut short, or of an unsupported type")


def parse_transfer(burst: bytes) -> list[TransferMessage]:
    """The messages of a burst that bear on data. Other PDUs are checked and then skipped."""
    messages: list[TransferMessage] = []
    for pdu in split_pdus(burst):
        if pdu[0] >> 3 == _REPORT_PREFIX:
            backlog_bytes = (pdu[0] & 7) << 8 | pdu[1]
            snr_db = (pdu[2] >> 1) / 2 + LEAST_SNR_DB
            messages.append(LinkReport(pdu[3] << 8 | pdu[4], backlog_bytes, snr_db))
        elif 0 < pdu[0] < 0x40:  # A generic header, with subheaders and no encryption.
            messages.append(parse_data_pdu(pdu))
        elif message := management_message(pdu):
            if message.management_type == _FEEDBACK_TYPE:
                messages += _parse_feedback(message.body)
            elif message.management_type == _DISCARD_TYPE:
                if len(message.body) != _TWO_WORDS.size:
                    raise MalformedMessage("the ARQ discard has the wrong length")
                cid, block = _TWO_WORDS.unpack(message.body)
                messages.append(Discard(cid, block % BLOCK_NUMBERS))
    return messages
