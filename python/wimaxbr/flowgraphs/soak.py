"""The whole live base station, and its peer, on a radio that receives one loop for ever."""

from typing import Any

import numpy as np
from gnuradio import gr

from wimaxbr import blocks
from wimaxbr.blocks.radios.loop_radio import Reception, loop_sink, loop_source
from wimaxbr.blocks.runtime.burst_block import BurstBlock
from wimaxbr.blocks.runtime.frame_block import BATCH_FRAMES, ask_for_room
from wimaxbr.blocks.runtime.radio_tags import RX_TIME, tagged_times
from wimaxbr.node.base_station.uplink_framer import whole_frame_samples
from wimaxbr.node.bursts import Burst, downlink_burst
from wimaxbr.phy import Profile

_PAYLOAD_BYTES = 500  # As the base station sends under 40 requests a frame.


class Soak(gr.top_block):
    """The keywords go to `live_base_station`."""

    def __init__(self, profile: Profile, reception: Reception, paced: bool, **node: Any) -> None:
        super().__init__("soak")
        self.source = loop_source(reception, paced)
        self.node = blocks.live_base_station(profile, **node)
        self.sink = loop_sink(self.source)
        self.connect(self.source, self.node, self.sink)


class _fixed_answer(BurstBlock):
    """Sends one burst for each frame, when a base station could and for the same time."""

    def __init__(self, profile: Profile, lead_frames: int) -> None:
        super().__init__(profile, np.complex64)
        ask_for_room(self, self.output_multiple(), BATCH_FRAMES // 2 * profile.frame_samples)
        self._burst = downlink_burst(profile, 0, bytes(_PAYLOAD_BYTES)).samples
        self._lead_frames, self._due_samples = lead_frames, whole_frame_samples(profile)
        self._end_sample = self.frame = 0

    def _next_bursts(self, input_items: list[np.ndarray]) -> list[Burst]:
        count, frame_samples = len(input_items[0]), self._profile.frame_samples
        self._end_sample += count
        for at, sample in tagged_times(self, count, RX_TIME, self._profile.sample_rate_hz).items():
            self._end_sample, self.frame = sample + count - at, -(-sample // frame_samples)
        self.consume(0, count)
        frames = range(self.frame, (self._end_sample - self._due_samples) // frame_samples + 1)
        self.frame += len(frames)
        return [Burst((n + self._lead_frames) * frame_samples, self._burst) for n in frames]


class SoakPeer(gr.top_block):
    """It does no work, so the bursts that it sends late are the host's doing."""

    def __init__(self, profile: Profile, packet_samples: int, lead_frames: int) -> None:
        super().__init__("soak_peer")
        silence = np.zeros(profile.frame_samples, np.complex64)
        self.source = loop_source(Reception(profile.sample_rate_hz, packet_samples, silence), True)
        self.node = _fixed_answer(profile, lead_frames)
        self.sink = loop_sink(self.source)
        self.connect(self.source, self.node, self.sink)
