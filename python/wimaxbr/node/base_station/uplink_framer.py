"""Finds the base station's frames in its received samples.

Both framers are stepped each time the samples before `due_sample` have arrived.
"""

import cmath
from typing import NamedTuple

import numpy as np

from wimaxbr.node.frame_clock import DcRemover, FrameClock, search
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.sync import is_present, residual_cfo, strongest_path_samples

_SELF_CALIBRATION_FRAMES = 8
_CFO_LOOP_GAIN = 0.3
_DC_EVERY_FRAMES = 4
_CHECK_EVERY_FRAMES = 8
_SMALLEST_DRIFT_GAIN = 0.1


class UplinkFrame(NamedTuple):
    """A frame whose samples are at hand, until the reader moves on."""

    frame: int
    start_sample: int
    clock: FrameClock
    read: SampleReader

    def grid(self, profile: Profile) -> np.ndarray | None:
        """Every uplink symbol, or None if samples are missing."""
        return self.clock.symbols(
            profile, self.read, profile.uplink_start_samples, profile.uplink_symbols
        )

    def request_symbol(self, profile: Profile) -> np.ndarray | None:
        return self.clock.symbols(profile, self.read, profile.br_start_samples, 1)


def _whole_frame_samples(profile: Profile) -> int:
    """A frame counts as whole once half of the gap after its uplink is there."""
    uplink_end = profile.uplink_start_samples + profile.uplink_symbols * profile.symbol_samples
    return (uplink_end + profile.frame_samples) // 2


class ClockFramer:
    """Frame n starts at sample `frame_start` + n frames, as in a live base station.

    A radio sends some tens of samples later than it is told to. If the base station hears its own
    preamble in the first frames, it moves the uplink by that delay, so that a recording of it can
    be read from the preamble alone.
    """

    def __init__(self, profile: Profile, frame_start: int = 0) -> None:
        self._profile, self._frame_start = profile, frame_start
        self._calibrations_left = _SELF_CALIBRATION_FRAMES
        self.tx_delay_samples = 0
        self.start(0)

    def start(self, first_sample: int) -> None:
        self._frame = -((self._frame_start - first_sample) // self._profile.frame_samples)

    resume = start

    @property
    def _start_sample(self) -> int:
        return self._frame_start + self._frame * self._profile.frame_samples

    @property
    def due_sample(self) -> int:
        return self._start_sample + _whole_frame_samples(self._profile)

    def step(self, read: SampleReader) -> UplinkFrame:
        frame, start_sample = self._frame, self._start_sample
        if self._calibrations_left:
            self._calibrate(read)
        self._frame += 1
        return UplinkFrame(
            frame, start_sample, FrameClock(start_sample + self.tx_delay_samples), read
        )

    def _calibrate(self, read: SampleReader) -> None:
        self._calibrations_left -= 1
        # The delay must leave the uplink's last window inside the frame.
        count = self._profile.symbol_samples + self._profile.fft_size * 5 // 16
        found = search(self._profile, read(self._start_sample, count), self._start_sample)
        if found is not None:
            self.tx_delay_samples = found.start_sample - self._start_sample
            self._calibrations_left = 0


class PreambleFramer:
    """Follows the base station's own preamble through a recording. The first whole frame is 0.

    Whatever made the recording may be off in carrier and in sample rate, each on its own.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._dc = DcRemover()
        self._last: tuple[int, int] | None = None
        self.start(0)

    def start(self, first_sample: int) -> None:
        self._clock: FrameClock | None = None
        self._search_from = first_sample
        self._followed = 0

    resume = start

    @property
    def due_sample(self) -> int:
        start = self._search_from if self._clock is None else self._clock.start_sample
        return start + _whole_frame_samples(self._profile)

    def step(self, read: SampleReader) -> UplinkFrame | None:
        profile, read = self._profile, self._dc.around(read)
        if self._clock is None:
            # Less than a frame, so that it holds one preamble at most.
            count = _whole_frame_samples(profile)
            self._clock = search(profile, read(self._search_from, count), self._search_from)
            self._followed = 0
            if self._clock is None:
                self._search_from += count - profile.symbol_samples
            else:
                self._search_from = self._clock.start_sample + profile.symbol_samples
            return None

        if self._followed % _DC_EVERY_FRAMES == 0:
            # The symbols that are used are too short to show the DC offset.
            read(self._clock.start_sample + profile.symbol_samples, profile.uplink_start_samples)
        clock = self._aligned(self._clock, read)
        if clock is None:
            self._clock = None
            return None
        self._clock = clock.after(profile.frame_samples)
        self._search_from = clock.start_sample + profile.symbol_samples
        return UplinkFrame(self._number(clock.start_sample), clock.start_sample, clock, read)

    def _aligned(self, clock: FrameClock, read: SampleReader) -> FrameClock | None:
        """The clock as this frame's preamble corrects it, or None if the preamble is not there."""
        profile = self._profile
        grid = clock.symbols(profile, read, 0, 1)
        if grid is not None and not cmath.isfinite(grid[0, 0]):
            return clock
        if grid is None or not is_present(profile, grid[0]):
            return None
        # Samples may be missing from a recording with no mark to say so.
        if self._followed % _CHECK_EVERY_FRAMES == 1 and clock.seems_a_third_off(profile, read):
            return None
        late_samples = strongest_path_samples(profile, grid[0])
        drift = clock.drift
        if self._followed and abs(late_samples) < profile.prefix_samples / 8:
            gain = max(1 / self._followed, _SMALLEST_DRIFT_GAIN)
            drift += gain * late_samples / profile.frame_samples
        self._followed += 1
        cfo_cycles = clock.cfo_cycles + _CFO_LOOP_GAIN * residual_cfo(profile, grid[0])[0]
        return clock._replace(cfo_cycles=float(cfo_cycles), drift=drift).shifted(late_samples)

    def _number(self, start_sample: int) -> int:
        frame = 0
        if self._last is not None:
            last_frame, last_start = self._last
            frame = last_frame + max(
                round((start_sample - last_start) / self._profile.frame_samples), 1
            )
        self._last = frame, start_sample
        return frame
