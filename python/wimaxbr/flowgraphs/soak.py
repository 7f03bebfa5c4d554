"""The whole live base station, on a radio that receives one loop of samples for ever."""

import numpy as np
from gnuradio import gr

from wimaxbr import blocks
from wimaxbr.blocks.radios.loop_radio import loop_sink, loop_source
from wimaxbr.phy import Profile


class Soak(gr.top_block):
    def __init__(
        self, profile: Profile, loop: np.ndarray, paced: bool, detector: str, lead_frames: int
    ) -> None:
        super().__init__("soak")
        self.source = loop_source(profile, loop, paced)
        self.node = blocks.live_base_station(profile, detector=detector, lead_frames=lead_frames)
        self.sink = loop_sink(self.source)
        self.connect(self.source, self.node, self.sink)
