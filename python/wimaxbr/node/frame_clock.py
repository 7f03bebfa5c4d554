"""A prediction of where the base station's frames lie in another radio's samples."""

import math
from typing import NamedTuple

import numpy as np

from wimaxbr.node.dc_offset import DcFreeReader
from wimaxbr.phy.ofdm import SampleReader, demodulate
from wimaxbr.phy.preamble import pilot_response
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.sync import acquire


class FrameClock(NamedTuple):
    """One frame's start, as a whole sample and a fraction, and how the two radios' clocks differ.

    The base station's carrier appears at `cfo_cycles` per sample, and each of its samples lasts
    1 + `drift` of ours.
    """

    start_sample: int
    offset_samples: float = 0.0
    cfo_cycles: float = 0.0
    drift: float = 0.0

    def shifted(self, samples: float) -> "FrameClock":
        position = self.offset_samples + samples
        whole = math.floor(position + 0.5)
        return FrameClock(self.start_sample + whole, position - whole, self.cfo_cycles, self.drift)

    def after(self, nominal_samples: int) -> "FrameClock":
        """The clock so many of the base station's samples later."""
        start_sample, offset_samples, cfo_cycles, drift = self
        position = offset_samples + nominal_samples * drift
        whole = math.floor(position + 0.5)
        return FrameClock(
            start_sample + nominal_samples + whole, position - whole, cfo_cycles, drift
        )

    def symbols(
        self, profile: Profile, read: SampleReader, first_sample: int, count: int
    ) -> np.ndarray | None:
        """Demodulates `count` symbols from `first_sample` of the frame."""
        start_sample, offset_samples, cfo_cycles, drift = self
        offset_samples += first_sample * (1 + drift)
        dc_offset = 0j
        while isinstance(read, DcFreeReader):  # The kernel takes it off, which spares a copy.
            dc_offset, read = dc_offset + read.offset, read.raw
        return demodulate(
            profile, read, start_sample, count, offset_samples, cfo_cycles, drift, dc_offset
        )

    def seems_a_third_off(self, profile: Profile, read: SampleReader) -> bool:
        """The preamble repeats, so it is also heard, weaker, a third of a symbol from its place."""
        third = profile.fft_size // 3
        grids = [self.symbols(profile, read, shift, 1) for shift in (0, -third, third)]
        here, *beside = (
            0.0 if grid is None else float(np.linalg.norm(pilot_response(profile, grid[0])))
            for grid in grids
        )
        return max(beside) > here


def search(profile: Profile, samples: np.ndarray | None, first_sample: int) -> FrameClock | None:
    """The clock of a frame whose preamble lies in `samples`, which begin at `first_sample`."""
    found = None if samples is None else acquire(profile, samples)
    if found is None:
        return None
    return FrameClock(first_sample, 0.0, found.cfo_cycles).shifted(found.offset_samples)
