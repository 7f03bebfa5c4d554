"""RNG-REQ and RNG-RSP."""

import enum
import math
from typing import NamedTuple

from wimaxbr.errors import InputError
from wimaxbr.mac.pdu import (
    INITIAL_RANGING_CID,
    MalformedMessage,
    build_pdu,
    encode_tlvs,
    first_pdu,
    management_message,
    pack_bits,
    parse_tlvs,
)

RANGING_REQUEST_TYPE = 4
RANGING_RESPONSE_TYPE = 5

_REQUEST_MAC_ADDRESS = 2
_TIMING, _POWER, _STATUS, _MAC_ADDRESS, _BASIC_CID, _CODE_ATTRIBUTES = 1, 2, 4, 8, 9, 150
_FINE_CORRECTION = 250  # Ours: a signed byte of timing, then one of phase.
_RESPONSE_SIZES = {
    _TIMING: 4,
    _POWER: 1,
    _STATUS: 1,
    _MAC_ADDRESS: 6,
    _BASIC_CID: 2,
    _CODE_ATTRIBUTES: 4,
    _FINE_CORRECTION: 2,
}
_STEPS_PER_DB = 4
_STEPS_PER_SAMPLE = 256
_STEPS_PER_RAD = 256 / math.tau


class RangingStatus(enum.IntEnum):
    CONTINUE = 1
    ABORT = 2
    SUCCESS = 3


_STATUSES = {bytes([status]): status for status in RangingStatus}


def _unsigned(value: int, size: int) -> bytes:
    return pack_bits((value, 8 * size)).to_bytes(size, "big")


def _saturated(value: float, bits: int) -> int:
    return round(min(max(float(value), -(2 ** (bits - 1))), 2 ** (bits - 1) - 1))


def _signed(value: bytes) -> int:
    return int.from_bytes(value, "big", signed=True)


class RangingRequest(NamedTuple):
    """A station names itself, to be given a basic CID."""

    mac_address: int

    def to_bytes(self) -> bytes:
        tlvs = encode_tlvs([(_REQUEST_MAC_ADDRESS, _unsigned(self.mac_address, 6))])
        return build_pdu(INITIAL_RANGING_CID, bytes([RANGING_REQUEST_TYPE, 0]) + tlvs)

    @classmethod
    def from_bytes(cls, data: bytes) -> "RangingRequest":
        """Reads the PDU at the start of `data`, and ignores what follows it."""
        message = management_message(first_pdu(bytes(data)))
        if (
            message is None
            or message.cid != INITIAL_RANGING_CID
            or message.management_type != RANGING_REQUEST_TYPE
        ):
            raise MalformedMessage("the PDU is not an RNG-REQ on the initial ranging CID")
        values = parse_tlvs(message.body[1:], {_REQUEST_MAC_ADDRESS: 6})
        if not values:
            raise MalformedMessage("the RNG-REQ has no MAC address")
        return cls(int.from_bytes(values[_REQUEST_MAC_ADDRESS], "big"))


class RangingResponse(NamedTuple):
    """Corrections for a station to apply: send later, louder and turned by these amounts.

    They travel in steps of 1/256 sample, 0.25 dB and 1/256 turn. Delay and power saturate, and
    phase wraps. `code`, `frame_low_bits` (eight), `symbol` and `subchannel` go together.
    """

    cid: int
    status: RangingStatus
    delay_samples: float = 0.0
    power_db: float = 0.0
    phase_rad: float = 0.0
    code: int | None = None
    frame_low_bits: int | None = None
    symbol: int | None = None
    subchannel: int | None = None
    mac_address: int | None = None
    basic_cid: int | None = None

    def to_bytes(self) -> bytes:
        tlvs = [(_STATUS, bytes([RangingStatus(self.status)])), *self._corrections()]
        if self.mac_address is not None:
            tlvs.append((_MAC_ADDRESS, _unsigned(self.mac_address, 6)))
        if self.basic_cid is not None:
            tlvs.append((_BASIC_CID, _unsigned(self.basic_cid, 2)))
        place = (self.symbol, self.subchannel, self.code, self.frame_low_bits)
        given = [value for value in place if value is not None]
        if len(given) == len(place):
            bits = pack_bits(*zip(given, (10, 6, 8, 8), strict=True))
            tlvs.append((_CODE_ATTRIBUTES, _unsigned(bits, 4)))
        elif given:
            raise InputError("give all of code, frame_low_bits, symbol and subchannel, or none")
        return build_pdu(self.cid, bytes([RANGING_RESPONSE_TYPE, 0]) + encode_tlvs(sorted(tlvs)))

    def _corrections(self) -> list[tuple[int, bytes]]:
        """The TLVs of those corrections that are not zero."""
        if (
            math.isnan(self.delay_samples)
            or math.isnan(self.power_db)
            or not math.isfinite(self.phase_rad)
        ):
            raise InputError(f"a ranging correction is not a number: {self}")
        whole = _saturated(self.delay_samples, 32)
        fraction = _saturated((self.delay_samples - whole) * _STEPS_PER_SAMPLE, 8)
        phase = round(math.remainder(self.phase_rad, math.tau) * _STEPS_PER_RAD)
        tlvs = [
            (_TIMING, whole.to_bytes(4, "big", signed=True)),
            (_POWER, bytes([_saturated(self.power_db * _STEPS_PER_DB, 8) & 255])),
            (_FINE_CORRECTION, bytes([fraction & 255, phase & 255])),
        ]
        return [(kind, value) for kind, value in tlvs if any(value)]


def parse_ranging_response(cid: int, body: bytes) -> RangingResponse:
    """Reads what follows the management type."""
    values = parse_tlvs(body[1:], _RESPONSE_SIZES)
    status = _STATUSES.get(values.get(_STATUS, b""))
    if status is None:
        raise MalformedMessage("the RNG-RSP has no known ranging status")
    fine = values.get(_FINE_CORRECTION, b"")
    code = frame_low_bits = symbol = subchannel = None
    if _CODE_ATTRIBUTES in values:
        high, low, code, frame_low_bits = values[_CODE_ATTRIBUTES]
        symbol, subchannel = high << 2 | low >> 6, low & 63
    return RangingResponse(
        cid=cid,
        status=status,
        delay_samples=_signed(values.get(_TIMING, b"")) + _signed(fine[:1]) / _STEPS_PER_SAMPLE,
        power_db=_signed(values.get(_POWER, b"")) / _STEPS_PER_DB,
        phase_rad=_signed(fine[1:]) / _STEPS_PER_RAD,
        code=code,
        frame_low_bits=frame_low_bits,
        symbol=symbol,
        subchannel=subchannel,
        mac_address=int.from_bytes(values[_MAC_ADDRESS], "big") if _MAC_ADDRESS in values else None,
        basic_cid=int.from_bytes(values[_BASIC_CID], "big") if _BASIC_CID in values else None,
    )
