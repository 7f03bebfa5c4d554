"""Every MAC message, with the bytes of IEEE 802.16e. See docs/messages.md."""

from collections.abc import Iterable
from typing import NamedTuple

from wimaxbr._mac_kernels import ElementCodec, header_check
from wimaxbr.mac.elements import Layout
from wimaxbr.mac.pdu import (
    BROADCAST_CID,
    HEADER_BYTES,
    INITIAL_RANGING_CID,
    MalformedMessage,
    first_pdu,
    management_message,
    pack_bits,
    seal_header,
    split_pdus,
)
from wimaxbr.mac.ranging_messages import (
    RANGING_RESPONSE_TYPE,
    RangingRequest,
    RangingResponse,
    RangingStatus,
    parse_ranging_response,
)
from wimaxbr.mac.ul_map import (
    UL_MAP_TYPE,
    BurstGrant,
    CdmaAllocation,
    ContentionRegion,
    DataGrant,
    UlMap,
    parse_ul_map,
)

__all__ = [
    "BROADCAST_CID",
    "INITIAL_RANGING_CID",
    "MAX_REQUEST_BYTES",
    "BandwidthRequest",
    "BurstGrant",
    "CdmaAllocation",
    "ContentionRegion",
    "DataGrant",
    "MalformedMessage",
    "RangingRequest",
    "RangingResponse",
    "RangingStatus",
    "UlMap",
    "encode_downlink",
    "parse_downlink",
    "split_pdus",
]

MAX_REQUEST_BYTES = 2**19 - 1
_REQUEST_PREFIX = 0b1000  # HT = 1, EC = 0, and the two high bits of types 0 and 1.


class BandwidthRequest(NamedTuple):
    """The BR header. An aggregate request replaces earlier ones, and any other adds to them."""

    cid: int
    byte_count: int
    aggregate: bool = False

    def to_bytes(self) -> bytes:
        fields = (_REQUEST_PREFIX, 4), (self.aggregate, 1), (self.byte_count, 19), (self.cid, 16)
        return seal_header(pack_bits(*fields))

    @classmethod
    def from_bytes(cls, data: bytes) -> "BandwidthRequest":
        """Reads the header at the start of `data`, and ignores what follows it."""
        for request, _ in read_requests([bytes(data[:HEADER_BYTES])]):
            return cls(*request)
        first_pdu(bytes(data))  # It names any fault of the framing.
        raise MalformedMessage("the header is not a bandwidth request")


_REQUEST_LAYOUT = Layout(BandwidthRequest, [_REQUEST_PREFIX], 12, [(8, 16), (24, 19), (43, 1)])
_REQUESTS = ElementCodec(([_REQUEST_LAYOUT],), 0)


def read_requests(headers: Iterable[bytes]) -> list[tuple[BandwidthRequest, bytes]]:
    """Those of the headers that are sound requests, each with its bytes."""
    sound = [
        header
        for header in headers
        if len(header) == HEADER_BYTES and header[0] >> 4 == _REQUEST_PREFIX
        if not header_check(header)
    ]
    (requests,), _ = _REQUESTS.unpack(b"".join(sound))
    return list(zip(requests, sound, strict=True))


def encode_downlink(messages: Iterable[UlMap | RangingResponse]) -> bytes:
    return b"".join(message.to_bytes() for message in messages)


def parse_downlink(payload: bytes) -> list[UlMap | RangingResponse]:
    """The messages of a downlink burst. PDUs of other types are checked and then skipped."""
    messages: list[UlMap | RangingResponse] = []
    for cid, kind, body in filter(None, map(management_message, split_pdus(payload))):
        if kind == UL_MAP_TYPE:
            messages.append(parse_ul_map(body))
        elif kind == RANGING_RESPONSE_TYPE:
            messages.append(parse_ranging_response(cid, body))
    return messages
