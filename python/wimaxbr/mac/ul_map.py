"""The UL-MAP: who may send where in the uplink."""

import struct
from typing import NamedTuple

from wimaxbr._mac_kernels import ElementCodec
from wimaxbr.errors import InputError
from wimaxbr.mac.elements import Layout
from wimaxbr.mac.pdu import BROADCAST_CID, MalformedMessage, build_pdu, pack_bits

UL_MAP_TYPE = 3
GRANT_BYTES = 4

_FIXED_PART = struct.Struct(">xBIB")
_BURST_UIUC, _REGION_UIUC, _ALLOCATION_UIUC = 1, 12, 14
_DATA_UIUC = 2  # Ours: 2 to 5 are the rates, and 6 to 9 the same with a poll.
_UIUC_NIBBLE = 4  # Each information element (IE) starts with a CID, and then its UIUC.


class ContentionRegion(NamedTuple):
    """Where codes may be sent. `method` is 0 for initial ranging, 2 for periodic or requests."""

    symbol: int
    subchannel: int
    symbols: int
    subchannels: int
    method: int
    dedicated: bool = False


class CdmaAllocation(NamedTuple):
    """Slots for whoever sent `code` at that place, in the frame with these four low bits."""

    duration_slots: int
    frame_low_bits: int
    code: int
    symbol: int
    subchannel: int
    br_mandatory: bool


class DataGrant(NamedTuple):
    """Confirms a request that was made for its own sake. It takes no slots."""

    cid: int
    duration_slots: int


class BurstGrant(NamedTuple):
    """Slots for a station's data, at one of the rates of `phy.data_burst`.

    If `polled`, the station must also say what it has received.
    """

    cid: int
    duration_slots: int
    rate: int = 0
    polled: bool = False


_IE_LAYOUTS = (
    [
        Layout(
            ContentionRegion,
            keys=[_REGION_UIUC],
            nibbles=13,
            fields=[(24, 8), (17, 7), (10, 7), (3, 7), (1, 2), (0, 1)],
            constant=BROADCAST_CID << 36 | _REGION_UIUC << 32,
        )
    ],
    [
        Layout(
            CdmaAllocation,
            keys=[_ALLOCATION_UIUC],
            nibbles=15,
            fields=[(34, 6), (24, 4), (16, 8), (8, 8), (1, 7), (0, 1)],
            constant=BROADCAST_CID << 44 | _ALLOCATION_UIUC << 40 | _BURST_UIUC << 30,
        )
    ],
    [
        Layout(DataGrant, [_BURST_UIUC, 10], 8, [(16, 16), (2, 10)], constant=_BURST_UIUC << 12),
        Layout(
            BurstGrant,
            keys=range(_DATA_UIUC, _DATA_UIUC + 8),
            nibbles=8,
            fields=[(16, 16), (2, 10), (12, 2), (14, 1)],
            bias=_DATA_UIUC << 12,
        ),
    ],
)
_IES = ElementCodec(_IE_LAYOUTS, _UIUC_NIBBLE)


class UlMap(NamedTuple):
    """One frame's uplink. `allocation_start_slots` counts physical slots of four samples."""

    ucd_count: int
    allocation_start_slots: int
    uplink_symbols: int
    regions: tuple[ContentionRegion, ...] = ()
    allocations: tuple[CdmaAllocation, ...] = ()
    grants: tuple[DataGrant | BurstGrant, ...] = ()

    def to_bytes(self) -> bytes:
        ucd_count, start_slots, symbols, regions, allocations, grants = self
        fixed = pack_bits((UL_MAP_TYPE << 8, 16), (ucd_count, 8), (start_slots, 32), (symbols, 8))
        # Wireshark reads past a final grant that ends on a byte, and calls the map malformed.
        ies = _IES.pack((*allocations, *grants, *regions) if grants else (*regions, *allocations))
        if not isinstance(ies, bytes):
            raise InputError(f"a value of {ies[0]} does not fit its MAC field")
        return build_pdu(BROADCAST_CID, fixed.to_bytes(1 + _FIXED_PART.size, "big") + ies)


def parse_ul_map(body: bytes) -> UlMap:
    """Reads what follows the management type."""
    if len(body) < _FIXED_PART.size:
        raise MalformedMessage("the UL-MAP is cut short")
    ies = bytes(body[_FIXED_PART.size :])
    groups, nibbles = _IES.unpack(ies)
    if nibbles < 2 * len(ies) - 1:
        uiuc = int(ies.hex()[nibbles + _UIUC_NIBBLE :][:1] or str(_BURST_UIUC), 16)
        if any(uiuc in layout.keys for group in _IE_LAYOUTS for layout in group):
            raise MalformedMessage("the last IE of the UL-MAP is cut short")
        raise MalformedMessage(f"the UL-MAP has an IE of unsupported UIUC {uiuc}")
    return UlMap(*_FIXED_PART.unpack_from(body), *groups)
