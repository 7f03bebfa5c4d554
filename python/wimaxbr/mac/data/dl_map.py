"""Our map of the downlink's data bursts. If there is one, it is the control burst's first PDU."""

import struct
from typing import NamedTuple

from wimaxbr.mac import control, pdu
from wimaxbr.mac.data.feedback import MESSAGE_BYTES
from wimaxbr.phy.data_burst import RATE_SLOT_BYTES, Place, slots_at
from wimaxbr.phy.profile import SLOT_SYMBOLS, Profile

_TYPE = 250  # The standard reserves it.
_ENTRY = struct.Struct(">HH")
EMPTY_MAP_BYTES, ENTRY_BYTES = MESSAGE_BYTES + 1, _ENTRY.size


class DownlinkBurst(NamedTuple):
    cid: int
    rate: int
    byte_count: int


def downlink_slots(profile: Profile, control_symbols: int) -> int:
    """How many follow the preamble, the control burst's header and its `control_symbols`."""
    return (profile.downlink_symbols - 2 - control_symbols) // SLOT_SYMBOLS * profile.subchannels


class DlMap(NamedTuple):
    """The bursts take the slots after the control burst, in order."""

    control_symbols: int
    bursts: tuple[DownlinkBurst, ...]

    def to_bytes(self) -> bytes:
        entries = (_ENTRY.pack(cid, rate << 12 | count) for cid, rate, count in self.bursts)
        fields = bytes([_TYPE, self.control_symbols]) + b"".join(entries)
        return pdu.build_pdu(pdu.BROADCAST_CID, fields)

    def places(self) -> list[Place]:
        places, slot = [], 0
        for _, rate, byte_count in self.bursts:
            places.append((slot, slots_at(rate, byte_count), rate))
            slot += places[-1][1]
        return places


def find_dl_map(profile: Profile, payload: bytes) -> DlMap | None:
    """The map in a control payload, if it has a valid one."""
    type_at = control.HEADER_BYTES + pdu.HEADER_BYTES
    if len(payload) <= type_at or payload[type_at] != _TYPE or payload[0] != control.VERSION:
        return None
    try:
        message = pdu.management_message(pdu.first_pdu(payload, control.HEADER_BYTES))
    except pdu.MalformedMessage:
        return None
    if message is None or len(message.body) % ENTRY_BYTES != 1:
        return None
    bursts, slots = [], 0
    for cid, bits in _ENTRY.iter_unpack(message.body[1:]):
        rate, byte_count = bits >> 12, bits & 0xFFF
        if rate >= len(RATE_SLOT_BYTES) or not byte_count:
            return None
        bursts.append(DownlinkBurst(cid, rate, byte_count))
        slots += slots_at(rate, byte_count)
    fits = 0 < slots <= downlink_slots(profile, message.body[0])
    return DlMap(message.body[0], tuple(bursts)) if fits else None
