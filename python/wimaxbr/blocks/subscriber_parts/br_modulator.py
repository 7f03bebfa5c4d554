"""The subscriber's block that feeds a radio sink."""

from typing import Any

import numpy as np
from gnuradio import gr

from wimaxbr.blocks.guards.profiles import UPLINK_FIELDS
from wimaxbr.blocks.runtime.block import end_with_readers
from wimaxbr.blocks.runtime.burst_block import BurstBlock
from wimaxbr.blocks.runtime.frame_block import FrameTags, carriers, checked_profile
from wimaxbr.node.bursts import Burst, UplinkModulator, UplinkPlan
from wimaxbr.node.frame_clock import FrameClock
from wimaxbr.phy import Profile


class br_modulator(BurstBlock):
    """Sends what the request agent planned (codes and headers) through the pre-equaliser's weights.

    Each frame ends with a burst of one zero, which tells the simulated air that it may go on.
    """

    _profile_fields = UPLINK_FIELDS

    def __init__(self, profile: Profile | None = None) -> None:
        profile = checked_profile(profile)
        super().__init__(profile, carriers(profile.fft_size))
        self._modulator = UplinkModulator(profile)
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        self._shell = gr.hier_block2("br_modulator_shell", self.input_signature(), samples)
        self._shell.connect(self._shell, self.gateway, self._shell)
        end_with_readers(self._shell, self.gateway, self)

    def to_basic_block(self) -> Any:
        """What a flowgraph connects to: this block, with the reader that tells it when to end."""
        return self._shell.to_basic_block()

    def _bursts(self, tags: FrameTags, item: np.ndarray) -> list[Burst]:
        plan = UplinkPlan(*tags.need("uplink_plan", "request agent"))
        clock = FrameClock(*tags.need("frame_clock", "preamble synchroniser"))
        return self._modulator(plan, clock, item)
