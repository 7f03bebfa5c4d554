"""Numbers a recording's frames, also across samples that were lost with no mark.

Numbers follow the samples. Where the recording holds the base station's control bursts, the frame
number in them tells how many whole frames a jump of the timing stands for.
"""

import contextlib
import math

import numpy as np

from wimaxbr.mac.control import FRAME_NUMBERS, CellInfo
from wimaxbr.mac.messages import MalformedMessage
from wimaxbr.node.frame_clock import FrameClock
from wimaxbr.phy.control_burst import decode_control
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.preamble import pilot_positions, pilot_response
from wimaxbr.phy.profile import Profile

# Decoding a burst costs as much as the rest of a frame, so it is done after a jump, else rarely.
_CHECK_EVERY_FRAMES = 64
_TRIES = 3
# Chosen: a recorder repeats a buffer or two. A longer step back is another recording's start.
_MOST_REPEATED_FRAMES = 3


def _announcement(profile: Profile, read: SampleReader, clock: FrameClock) -> CellInfo | None:
    grid = clock.symbols(profile, read, 0, profile.downlink_symbols)
    if grid is None or not np.isfinite(grid[:, 0]).all():
        return None
    response = pilot_response(profile, grid[0])
    scale = np.float32(1 / max(float(np.abs(response).max()), 1e-30))
    cfr = np.interp(np.arange(profile.fft_size), pilot_positions(profile), response * scale)
    with contextlib.suppress(MalformedMessage), np.errstate(all="ignore"):
        payload = decode_control(profile, grid[1:] * scale, cfr.astype(np.complex64))
        return CellInfo.from_bytes(payload or b"")
    return None


class FrameNumbers:
    """The first frame is 0."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._last: tuple[int, int] | None = None  # A number, and where that frame starts.
        self._cell: tuple[int, int] | None = None  # The boot id, and the cell's number minus ours.
        self._tries, self._unchecked_frames = _TRIES, 0
        self._has_jumped = False

    def guess(self, start_sample: int) -> int:
        """The number that the samples suggest."""
        if self._last is None:
            self._last = -1, start_sample - self._profile.frame_samples
        number, last_start = self._last
        return number + max(round((start_sample - last_start) / self._profile.frame_samples), 1)

    def note_jump(self) -> None:
        self._tries, self._has_jumped = _TRIES, True

    def take(self, start_sample: int, clock: FrameClock, read: SampleReader) -> tuple[int, int]:
        """The number of a frame whose preamble was heard, and how far that is from `guess`."""
        number, correction = self.guess(start_sample), 0
        self._unchecked_frames += 1
        if self._tries or self._unchecked_frames >= _CHECK_EVERY_FRAMES:
            self._tries, self._unchecked_frames = max(self._tries - 1, 0), 0
            if info := _announcement(self._profile, read, clock):
                correction, self._tries = self._correction(info, number), 0
                self._cell = info.boot_id, info.frame - number - correction
            self._has_jumped &= self._tries > 0
        self._last = number + correction, start_sample
        return number + correction, correction

    def _correction(self, info: CellInfo, number: int) -> int:
        if self._cell is None or self._cell[0] != info.boot_id:
            return 0
        ahead = round(math.remainder(info.frame - self._cell[1] - number, FRAME_NUMBERS))
        return ahead if ahead >= (-_MOST_REPEATED_FRAMES if self._has_jumped else 0) else 0
