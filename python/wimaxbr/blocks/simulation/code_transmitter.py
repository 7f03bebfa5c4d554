"""A test signal for a receiver, with no cell behind it."""

from collections.abc import Sequence

import numpy as np

from wimaxbr.blocks.runtime.burst_block import BurstBlock
from wimaxbr.blocks.runtime.frame_block import checked_profile
from wimaxbr.errors import InputError, check_integer, shown, whole_as_int
from wimaxbr.node.bursts import Burst, downlink_burst
from wimaxbr.phy import Profile, br_codes, br_positions
from wimaxbr.phy.levels import MAX_PEAK, NOMINAL_AMPLITUDE
from wimaxbr.phy.ofdm import modulate


class code_transmitter(BurstBlock):
    """Timed bursts from sample 0: in each frame, the preamble and a request symbol with `codes`.

    It ends after `frames`, unless that is 0. A burst of one zero marks each frame's end.
    """

    def __init__(
        self, profile: Profile | None = None, codes: Sequence[int] = (0,), frames: int = 0
    ) -> None:
        super().__init__(profile := checked_profile(profile), None)
        self._frames = check_integer("the number of frames", frames, 0, 10**9)
        self._frame = 0
        self._preamble = downlink_burst(profile, 0).samples
        self.set_codes(codes)

    def set_codes(self, codes: Sequence[int]) -> None:
        profile = self._profile
        if not isinstance(codes, Sequence | np.ndarray):
            raise InputError(f"codes is {shown(codes)}; give a list, such as [3, 17]")
        highest = profile.br_code_count - 1
        codes = [check_integer("a code", whole_as_int(code), 0, highest) for code in codes]
        chips = br_codes(profile.perm_base, profile.br_code_count)[:, codes].sum(axis=1)
        grid = np.zeros((1, profile.fft_size), np.complex64)
        grid[0, br_positions(profile)] = NOMINAL_AMPLITUDE * chips
        samples = modulate(profile, grid)
        self._request = samples * np.float32(MAX_PEAK / max(np.abs(samples).max(), MAX_PEAK))

    def _next_bursts(self, input_items: list[np.ndarray]) -> list[Burst] | None:
        if 0 < self._frames <= self._frame:
            return None
        profile = self._profile
        start_sample = self._frame * profile.frame_samples
        self._frame += 1
        return [
            Burst(start_sample, self._preamble),
            Burst(start_sample + profile.br_start_samples, self._request),
            Burst(start_sample + profile.frame_samples - 1, np.zeros(1, np.complex64)),
        ]
