"""The payload of a control burst: a short header of ours, then the standard's PDUs."""

import struct
from typing import NamedTuple

from wimaxbr.mac.messages import MalformedMessage

FRAME_NUMBERS = 2**24
_VERSION = 1
_HEADER = struct.Struct(">IIBB")  # The version shares its word with the frame number.
HEADER_BYTES = _HEADER.size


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

    def to_bytes(self) -> bytes:
        return _HEADER.pack(
            _VERSION << 24 | self.frame % FRAME_NUMBERS,
            self.boot_id,
            self.answer_lag_frames,
            self.backoff_start << 4 | self.backoff_end,
        )

    @classmethod
    def from_bytes(cls, payload: bytes) -> "CellInfo":
        if len(payload) < HEADER_BYTES or payload[0] != _VERSION:
            raise MalformedMessage("the control header is cut short, or of another version")
        word, boot_id, lag, backoff = _HEADER.unpack_from(payload)
        return cls(word % FRAME_NUMBERS, boot_id, lag, backoff >> 4, backoff & 15)
