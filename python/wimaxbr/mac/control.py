"""The payload of a control burst: a short header of ours, then the standard's PDUs."""

import struct
from typing import NamedTuple

from wimaxbr.mac.messages import MalformedMessage

FRAME_NUMBERS = 2**24
VERSION = 2
_KNOWN_VERSIONS = (1, VERSION)  # Version 1 is the same, and carries no data.
MAX_PAYLOAD_BYTES = 4096  # With the downlink's data bursts, which follow it.
_HEADER = struct.Struct(">IIBB")  # The version shares its word with the frame number.
HEADER_BYTES = _HEADER.size


class UnknownVersion(MalformedMessage):
    def __init__(self, version: int) -> None:
        super().__init__(
            f"the base station sends control bursts of version {version}, and this station knows "
            f"only 1 to {VERSION}; run the same release of gr-wimaxbr on both"
        )


class CellInfo(NamedTuple):
    """What the standard spreads over the DL-MAP and the UCD, and one thing more.

    `boot_id` changes when the base station restarts. Everything that it heard `answer_lag_frames`
    ago or earlier has had its answer, so a station knows at once when none will come.
    """

    frame: int
    boot_id: int
    answer_lag_frames: int
    backoff_start: int
    backoff_end: int
    version: int = VERSION

    def to_bytes(self) -> bytes:
        return _HEADER.pack(
            self.version << 24 | self.frame % FRAME_NUMBERS,
            self.boot_id,
            self.answer_lag_frames,
            self.backoff_start << 4 | self.backoff_end,
        )

    @classmethod
    def from_bytes(cls, payload: bytes) -> "CellInfo":
        if len(payload) < HEADER_BYTES:
            raise MalformedMessage("the control header is cut short")
        if payload[0] not in _KNOWN_VERSIONS:
            raise UnknownVersion(payload[0])
        word, boot_id, lag, backoff = _HEADER.unpack_from(payload)
        return cls(word % FRAME_NUMBERS, boot_id, lag, backoff >> 4, backoff & 15, payload[0])
