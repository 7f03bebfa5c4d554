"""The base station's frames in its received samples, by its own clock."""

import logging
from typing import NamedTuple

import numpy as np

from wimaxbr.node.frame_clock import FrameClock, search
from wimaxbr.node.judgement.evidence import TIMING_JUMP, Evidence
from wimaxbr.node.judgement.own_preamble import OwnPreamble
from wimaxbr.node.judgement.sample_watch import SampleWatch
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.profile import Profile

SELF_CALIBRATION_FRAMES = 8
_log = logging.getLogger("wimaxbr")


class UplinkFrame(NamedTuple):
    """The spectra of a frame's request symbol and, if asked for, of all its uplink symbols."""

    frame: int
    start_sample: int
    request_symbol: np.ndarray
    grid: np.ndarray | None
    evidence: Evidence


def demodulate_uplink(
    profile: Profile, read: SampleReader, clock: FrameClock, whole: bool
) -> tuple[np.ndarray, np.ndarray | None] | None:
    """The `request_symbol` and the `grid` of a frame, or None if samples are missing."""
    if not whole:
        symbols = clock.symbols(profile, read, profile.br_start_samples, 1)
        return None if symbols is None else (symbols[0], None)
    grid = clock.symbols(profile, read, profile.uplink_start_samples, profile.uplink_symbols)
    return None if grid is None else (grid[profile.br_symbol], grid)


def own_preamble_samples(profile: Profile) -> int:
    """How far into a frame the own preamble may end. The uplink's last window must stay inside."""
    return profile.symbol_samples + profile.fft_size * 5 // 16


def whole_frame_samples(profile: Profile) -> int:
    """A frame counts as whole once half of the gap after its uplink is there."""
    uplink_end = profile.uplink_start_samples + profile.uplink_symbols * profile.symbol_samples
    return (uplink_end + profile.frame_samples) // 2


class ClockFramer:
    """Frame n starts at sample `frame_start` + n frames, as in a live base station.

    Step it each time the samples before `due_sample` have arrived. `whole_uplink` asks for grids.

    A radio sends some tens of samples later than it is told to. If the base station hears its own
    preamble in the first frames, it moves the uplink by that delay, so that a recording of it can
    be read from the preamble alone. After `lose_time`, it looks for that preamble anywhere.
    """

    def __init__(self, profile: Profile, frame_start: int = 0) -> None:
        self._profile, self._frame_start = profile, frame_start
        self._calibrations_left = SELF_CALIBRATION_FRAMES
        self.tx_delay_samples = 0
        self.whole_uplink = True
        self._samples = SampleWatch(profile)
        self._own_preamble: OwnPreamble | None = None
        self._is_lost = False
        self.start(0)

    def start(self, first_sample: int) -> None:
        self._frame = -((self._frame_start - first_sample) // self._profile.frame_samples)

    resume = start

    def lose_time(self) -> None:
        """For samples that come with no time, as a file's do. They may begin in mid-frame."""
        self._is_lost, self._calibrations_left = True, SELF_CALIBRATION_FRAMES
        self.tx_delay_samples, self._own_preamble = 0, None

    @property
    def _start_sample(self) -> int:
        return self._frame_start + self._frame * self._profile.frame_samples

    @property
    def due_sample(self) -> int:
        return self._start_sample + whole_frame_samples(self._profile)

    @property
    def oldest_sample(self) -> int:
        return self._start_sample - self._profile.frame_samples // (
            4 if self._calibrations_left else 16
        )

    def step(self, read: SampleReader) -> UplinkFrame | None:
        """None if the frame's samples were lost."""
        frame, start_sample = self._frame, self._start_sample
        if self._calibrations_left:
            self._calibrate(read)
            if self._start_sample != start_sample:
                return None
        jump_samples = self._own_preamble and self._own_preamble.jump_samples(read, start_sample)
        self._frame += 1
        clock = FrameClock(start_sample + self.tx_delay_samples)
        spectra = demodulate_uplink(self._profile, read, clock, self.whole_uplink)
        if spectra is None:
            return None
        evidence = self._samples.inspect(clock, spectra[0], read, read)
        if jump_samples:
            evidence = evidence._replace(cause=TIMING_JUMP, jump_samples=jump_samples)
        return UplinkFrame(frame, start_sample, *spectra, evidence)

    def _calibrate(self, read: SampleReader) -> None:
        self._calibrations_left -= 1
        samples = read(self._start_sample, own_preamble_samples(self._profile))
        found = search(self._profile, samples, self._start_sample)
        if found is not None:
            self.tx_delay_samples = found.start_sample - self._start_sample
            self._calibrations_left = 0
            self._own_preamble = OwnPreamble(self._profile, read, self._start_sample, found)
        elif self._is_lost or not self._calibrations_left:
            self._look_elsewhere(read)

    def _look_elsewhere(self, read: SampleReader) -> None:
        profile, found = self._profile, None
        for first in (self.due_sample - profile.frame_samples * 9 // 8, self._start_sample):
            if (samples := read(first, self.due_sample - first)) is not None:
                found = search(profile, samples, first)
                break
        late_samples = found and (found.start_sample - self._start_sample) % profile.frame_samples
        if late_samples and self._is_lost:
            self._frame_start += late_samples
        elif late_samples:
            _log.warning(
                "a preamble comes %d samples into each of the base station's frames. Another cell "
                'is near, or this is a recording, which needs the timing "preamble"',
                late_samples,
            )
        elif self._is_lost and not self._calibrations_left:
            _log.warning(
                "the base station's samples have no rx_time tag and no preamble, so it cannot "
                "check where the frames start; if it counts them wrongly, it will find no codes"
            )
