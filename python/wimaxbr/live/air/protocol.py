"""The messages between the air server and its radios. docs/live.md describes them.

gr-wimaxbr/usrp/air_link.cc speaks the same protocol.
"""

import dataclasses
import enum
import struct
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wimaxbr.errors import InputError, check_choice, check_integer, check_number

DEFAULT_AIR = "tcp://127.0.0.1:5600"
VERSION = 1
MAX_MESSAGE_SAMPLES = 2**16
INJECTIONS = ("overflow", "late", "underflow", "stall", "cut", "restore")

# The lowest and highest value of each of a radio's flaws.
FLAW_LIMITS = {
    "loss_db": (0, 300),
    "extra_ppm": (-100, 100),
    "gpsdo_ppm": (-100, 100),
    "lo_leakage_dbfs": (-300, 0),
    "iq_image_db": (-300, 0),
    "settling_us": (0, 1000),
}

_MAGIC = b"WXBR"
_HEADER = struct.Struct("<4sHHQq")
_MAX_TEXT_BYTES = 1024
MAX_MESSAGE_BYTES = _HEADER.size + 8 * MAX_MESSAGE_SAMPLES


class Kind(enum.IntEnum):
    # To the air.
    SETTINGS = 1
    BURST = 2
    MORE = 3
    INJECT = 4
    PING = 5
    # From the air.
    ACCEPTED = 16
    REFUSED = 17
    CLOCK = 18
    SAMPLES = 19
    LATE = 20
    UNDERFLOW = 21


_KINDS = {int(kind): kind for kind in Kind}


class Message(NamedTuple):
    """`token` is a random number that a radio picks. `sample` is at that radio's rate."""

    kind: Kind
    token: int = 0
    sample: int = 0
    payload: Any = b""

    def to_bytes(self) -> bytes:
        payload = self.payload
        if isinstance(payload, str):
            payload = payload.encode()[:_MAX_TEXT_BYTES]
        elif isinstance(payload, np.ndarray):
            payload = np.ascontiguousarray(payload, "<c8").data
        return b"".join((_HEADER.pack(_MAGIC, VERSION, *self[:3]), payload))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Message":
        if len(data) < _HEADER.size or data[:4] != _MAGIC:
            raise InputError("the message is not of the air's protocol; check the address")
        _, version, kind, token, sample = _HEADER.unpack_from(data)
        if version != VERSION or kind not in _KINDS:
            raise InputError(
                f"the message is of version {version} and kind {kind}, and this end speaks version "
                f"{VERSION}; use one release of wimaxbr on both ends"
            )
        return cls(_KINDS[kind], token, sample, memoryview(data)[_HEADER.size :])

    def text(self) -> str:
        return bytes(self.payload[:_MAX_TEXT_BYTES]).decode(errors="replace")

    def samples(self) -> np.ndarray:
        if len(self.payload) % 8:
            raise InputError("the message holds a part of a sample; send whole cf32 samples")
        return np.frombuffer(self.payload, "<c8")


def to_text(fields: dict[str, Any]) -> str:
    """In the form of UHD's device arguments."""
    return ",".join(f"{key}={int(v) if isinstance(v, bool) else v}" for key, v in fields.items())


def from_text(text: str) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in text.split(",") if pair.strip())
    return {key.strip(): value.strip() for key, _, value in pairs}


def _parsed(kind: Any, text: str) -> Any:
    """Each field's type is that of its default."""
    defaults = {field.name: field.default for field in dataclasses.fields(kind)}
    values = {}
    for key, value in from_text(text).items():
        convert: Any = type(defaults[check_choice("the setting", key, defaults)])
        try:
            values[key] = bool(int(value)) if convert is bool else convert(value)
        except ValueError:
            raise InputError(f"{key} is {value!r}; give a number") from None
    return kind(**values)


@dataclass(frozen=True)
class RadioSettings:
    """All of a radio's state, so that sending it again does no harm and rejoins a new air.

    A change of `rx_tunes` or `tx_tunes` draws a new phase. The air's answer repeats `revision`.
    The frequencies are the carriers, and each LO lies its offset above. With `shared_reference`
    the radio is `gpsdo_ppm` off, and otherwise by its crystal's error and `extra_ppm`.
    """

    name: str = ""
    role: str = "subscriber"
    rate_hz: float = 5.6e6
    rx_freq_hz: float = 2.3e9
    tx_freq_hz: float = 2.3e9
    rx_gain_db: float = 20.0
    tx_gain_db: float = 0.0
    rx_tunes: int = 0
    tx_tunes: int = 0
    one_port: bool = False
    shared_reference: bool = False
    streaming: bool = False
    loss_db: float = 0.0
    extra_ppm: float = 0.0
    revision: int = 0
    rx_lo_offset_hz: float = 0.0
    tx_lo_offset_hz: float = 0.0
    lo_leakage_dbfs: float = -300.0
    iq_image_db: float = -300.0
    settling_us: float = 0.0
    gpsdo_ppm: float = 0.0

    def __post_init__(self) -> None:
        if not 0 < len(self.name) <= 64 or set(self.name) & set(",="):
            raise InputError(f"the name is {self.name!r}; use 1 to 64 characters, without , or =")
        check_number("the sample rate in Hz", self.rate_hz, 1e5, 62e6)
        for freq_hz in (self.rx_freq_hz, self.tx_freq_hz):
            check_number("the frequency in Hz", freq_hz, 5e7, 7e9)
        for gain_db in (self.rx_gain_db, self.tx_gain_db):
            check_number("the gain in dB", gain_db, -20, 100)
        for offset_hz in (self.rx_lo_offset_hz, self.tx_lo_offset_hz):
            check_number("the LO offset in Hz", offset_hz, -250e6, 250e6)
        for name, limits in FLAW_LIMITS.items():
            check_number(name, getattr(self, name), *limits)

    @classmethod
    def from_text(cls, text: str) -> "RadioSettings":
        return _parsed(cls, text)


@dataclass(frozen=True)
class Injection:
    """`count` is the samples that an overflow loses, or the bursts that are late or underflow."""

    name: str = ""
    fault: str = "overflow"
    count: int = 1

    def __post_init__(self) -> None:
        check_choice("the fault", self.fault, INJECTIONS)
        check_integer("the count", self.count, 1, 10**9)

    @classmethod
    def from_text(cls, text: str) -> "Injection":
        return _parsed(cls, text)
