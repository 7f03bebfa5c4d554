"""The subscriber's block that feeds a radio sink."""

import numpy as np

from wimaxbr.blocks.runtime.burst_block import BurstBlock
from wimaxbr.blocks.runtime.frame_block import FrameTags, carriers, checked_profile
from wimaxbr.node.bursts import Burst, UplinkModulator, UplinkPlan
from wimaxbr.node.frame_clock import FrameClock
from wimaxbr.phy import Profile


class br_modulator(BurstBlock):
    """Sends what the request agent planned (codes and headers) through the pre-equaliser's weights.

    Each frame ends with a burst of one zero, which tells the simulated air that it may go on.
    """

    def __init__(self, profile: Profile | None = None) -> None:
        profile = checked_profile(profile)
        super().__init__(profile, carriers(profile.fft_size))
        self._modulator = UplinkModulator(profile)

    def _bursts(self, tags: FrameTags, item: np.ndarray) -> list[Burst]:
        plan = UplinkPlan(*tags.need("uplink_plan", "request agent"))
        clock = FrameClock(*tags.need("frame_clock", "preamble synchroniser"))
        return self._modulator(plan, clock, item)
