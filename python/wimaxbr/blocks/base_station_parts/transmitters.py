"""The base station's blocks that feed a radio sink."""

import numpy as np

from wimaxbr.blocks.base_station_parts.grant_scheduler import payload_port
from wimaxbr.blocks.guards.profiles import PREAMBLE_FIELDS
from wimaxbr.blocks.runtime.burst_block import BurstBlock
from wimaxbr.blocks.runtime.frame_block import FrameTags, carriers, checked_profile
from wimaxbr.errors import check_integer
from wimaxbr.node.bursts import Burst, downlink_burst
from wimaxbr.phy import Profile


class preamble_transmitter(BurstBlock):
    """Sends a bare preamble `lead_frames` after each frame that the OFDM demodulator gives it."""

    _profile_fields = PREAMBLE_FIELDS

    def __init__(self, profile: Profile | None = None, lead_frames: int = 2) -> None:
        profile = checked_profile(profile)
        super().__init__(profile, carriers(profile.fft_size))
        self._lead_samples = (
            check_integer("lead_frames", lead_frames, 2, 10) * profile.frame_samples
        )
        self._samples = downlink_burst(profile, 0).samples

    def _bursts(self, tags: FrameTags, item: np.ndarray) -> list[Burst]:
        start_sample = tags.need("frame_start", "OFDM demodulator") + self._lead_samples
        return [Burst(start_sample, self._samples)]


class downlink_transmitter(BurstBlock):
    """Sends the preamble, and after it the grant scheduler's payload as a control burst."""

    _profile_fields = PREAMBLE_FIELDS

    def __init__(self, profile: Profile | None = None) -> None:
        profile = checked_profile(profile)
        super().__init__(profile, payload_port(profile))

    def _bursts(self, tags: FrameTags, item: np.ndarray) -> list[Burst]:
        payload = item[: tags.need("payload_bytes", "grant scheduler")].tobytes()
        return [
            downlink_burst(self._profile, tags.need("downlink_start", "grant scheduler"), payload)
        ]
