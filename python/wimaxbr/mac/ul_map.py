"""The UL-MAP: who may send where in the uplink."""

import re
import struct
from functools import lru_cache
from typing import NamedTuple

from wimaxbr.errors import InputError
from wimaxbr.mac.pdu import BROADCAST_CID, MalformedMessage, build_pdu, pack_bits

UL_MAP_TYPE = 3

_FIXED_PART = struct.Struct(">xBIB")
GRANT_BYTES = 4
_BURST_UIUC = 1
_DATA_UIUC, _RATES = 2, 4  # Ours: 2 to 5 are the rates, and 6 to 9 the same with a poll.
_REGION_UIUC = 12
_ALLOCATION_START = f"{BROADCAST_CID:04x}e"  # UIUC 14.
# In hexadecimal. The two IEs that fill a busy map are read in runs.
_ALLOCATION, _ALLOCATIONS = re.compile("....e(.{10})"), re.compile("(?:....e.{10})+")
_PLAIN_GRANTS, _GRANT_FIELDS = re.compile("(?:....1...)+"), struct.Struct(">HH")


def _too_wide(element: tuple) -> InputError:
    """For the two IEs that fill a busy map, which check their own fields as that is faster."""
    return InputError(f"a value of {element} does not fit its MAC field")


class ContentionRegion(NamedTuple):
    """Where codes may be sent. `method` is 0 for initial ranging, 2 for periodic or requests."""

    symbol: int
    subchannel: int
    symbols: int
    subchannels: int
    method: int
    dedicated: bool = False

    def _hex(self) -> str:
        bits = pack_bits(*zip(self, (8, 7, 7, 7, 2, 1), strict=True))
        return f"{BROADCAST_CID:04x}{_REGION_UIUC:x}{bits:08x}"


class CdmaAllocation(NamedTuple):
    """Slots for whoever sent `code` at that place, in the frame with these four low bits."""

    duration_slots: int
    frame_low_bits: int
    code: int
    symbol: int
    subchannel: int
    br_mandatory: bool

    def _hex(self) -> str:
        # NumPy 2 keeps a narrow integer narrow as it is shifted.
        slots, frame, code, symbol, subchannel, mandatory = map(int, self)
        if slots >> 6 | frame >> 4 | code >> 8 | symbol >> 8 | subchannel >> 7 | mandatory >> 1:
            raise _too_wide(self)
        bits = slots << 34 | _BURST_UIUC << 30 | frame << 24 | code << 16 | symbol << 8
        return f"{_ALLOCATION_START}{bits | subchannel << 1 | mandatory:010x}"


class DataGrant(NamedTuple):
    """Confirms a request that was made for its own sake. It takes no slots."""

    cid: int
    duration_slots: int

    def _hex(self) -> str:
        cid, slots = map(int, self)
        if cid >> 16 | slots >> 10:
            raise _too_wide(self)
        return f"{cid << 16 | _BURST_UIUC << 12 | slots << 2:08x}"


class BurstGrant(NamedTuple):
    """Slots for a station's data, at one of the rates of `phy.data_burst`.

    If `polled`, the station must also say what it has received.
    """

    cid: int
    duration_slots: int
    rate: int = 0
    polled: bool = False

    def _hex(self) -> str:
        cid, slots, rate, polled = map(int, self)
        if cid >> 16 | slots >> 10 | rate >> 2 | polled >> 1:
            raise _too_wide(self)
        return f"{cid << 16 | _DATA_UIUC + rate + _RATES * polled << 12 | slots << 2:08x}"


class UlMap(NamedTuple):
    """One frame's uplink. `allocation_start_slots` counts physical slots of four samples."""

    ucd_count: int
    allocation_start_slots: int
    uplink_symbols: int
    regions: tuple[ContentionRegion, ...] = ()
    allocations: tuple[CdmaAllocation, ...] = ()
    grants: tuple[DataGrant | BurstGrant, ...] = ()

    def to_bytes(self) -> bytes:
        # Every IE is a whole number of nibbles, so hexadecimal text joins them with no shifting.
        fixed, regions = _unchanging_hex(*self[:3], tuple(self.regions))
        allocations = "".join(map(_allocation_hex, self.allocations))
        grants = "".join([grant._hex() for grant in self.grants])
        # Wireshark reads past a final grant that ends on a byte, and calls the map malformed.
        text = fixed + (allocations + grants + regions if grants else regions + allocations)
        return build_pdu(BROADCAST_CID, bytes.fromhex(text + "0" * (len(text) % 2)))


@lru_cache(maxsize=4)
def _unchanging_hex(
    ucd_count: int, start_slots: int, symbols: int, regions: tuple[ContentionRegion, ...]
) -> tuple[str, str]:
    fixed = pack_bits((UL_MAP_TYPE << 8, 16), (ucd_count, 8), (start_slots, 32), (symbols, 8))
    return f"{fixed:016x}", "".join(region._hex() for region in regions)


# A cell's requests have only 16 * 256 different allocations, so each is packed and parsed once.
_KEPT_ALLOCATIONS = 8192
_allocation_hex = lru_cache(_KEPT_ALLOCATIONS)(CdmaAllocation._hex)


@lru_cache(_KEPT_ALLOCATIONS)
def _allocation(digits: str) -> CdmaAllocation:
    bits = int(digits, 16)
    fields = bits >> 34, bits >> 24 & 15, bits >> 16 & 255, bits >> 8 & 255, bits >> 1 & 127
    return CdmaAllocation(*fields, bits & 1 == 1)


@lru_cache(maxsize=2)
def request_allocations(symbol: int, subchannel: int) -> list[list[CdmaAllocation]]:
    """The slot for a request's header, by the frame's low bits and the code. All are then kept."""
    table = [
        [CdmaAllocation(1, frame, code, symbol, subchannel, True) for code in range(256)]
        for frame in range(16)
    ]
    return [[_allocation(_allocation_hex(each)[5:]) for each in row] for row in table]


def parse_ul_map(body: bytes) -> UlMap:
    """Reads what follows the management type. Every subscriber does this in every frame."""
    if len(body) < _FIXED_PART.size:
        raise MalformedMessage("the UL-MAP is cut short")
    text = body[_FIXED_PART.size :].hex()
    regions = []
    allocations: list[CdmaAllocation] = []
    grants: list[DataGrant | BurstGrant] = []
    make = tuple.__new__  # Half the cost of a NamedTuple's own constructor.
    end, last_start = 0, len(text) - 8
    while end <= last_start:
        start, uiuc = end, text[end + 4]
        if run := _PLAIN_GRANTS.match(text, start) if uiuc == "1" else None:
            end = run.end()
            fields = _GRANT_FIELDS.iter_unpack(bytes.fromhex(run[0]))
            grants += [make(DataGrant, (cid, bits >> 2 & 1023)) for cid, bits in fields]
        elif run := _ALLOCATIONS.match(text, start) if uiuc == "e" else None:
            end = run.end()
            allocations += map(_allocation, _ALLOCATION.findall(text, start, end))
        elif uiuc == "e":
            raise MalformedMessage("the last IE of the UL-MAP is cut short")
        elif uiuc in "23456789":
            end += 8
            bits = int(text[start:end], 16)
            polled, rate = divmod(int(uiuc) - _DATA_UIUC, _RATES)
            grants.append(make(BurstGrant, (bits >> 16, bits >> 2 & 1023, rate, polled == 1)))
        elif uiuc == "a":
            end += 8
            bits = int(text[start:end], 16)
            grants.append(make(DataGrant, (bits >> 16, bits >> 2 & 1023)))
        elif uiuc == "c":
            end += 13
            bits = int(text[start + 5 : end], 16)
            place = bits >> 24, bits >> 17 & 127, bits >> 10 & 127, bits >> 3 & 127
            regions.append(ContentionRegion(*place, bits >> 1 & 3, bits & 1 == 1))
        else:
            raise MalformedMessage(f"the UL-MAP has an IE of unsupported UIUC {int(uiuc, 16)}")
    if len(text) - end not in (0, 1):
        raise MalformedMessage("the last IE of the UL-MAP is cut short")
    ucd_count, start_slots, symbols = _FIXED_PART.unpack_from(body)
    return UlMap(ucd_count, start_slots, symbols, tuple(regions), tuple(allocations), tuple(grants))
