"""From the base station's samples to the 144 request carriers."""

from typing import Any

import numpy as np
from gnuradio import gr
from gnuradio.gr.gateway import py_io_signature

from wimaxbr.blocks.runtime.failures import guarded
from wimaxbr.blocks.runtime.frame_block import carriers, checked_profile
from wimaxbr.blocks.runtime.sample_block import SampleBlock
from wimaxbr.errors import check_choice, check_integer
from wimaxbr.node.base_station.uplink_framer import ClockFramer, PreambleFramer, UplinkFrame
from wimaxbr.phy import Profile, br_positions
from wimaxbr.phy.codes import CODE_LENGTH


class ofdm_demodulator(SampleBlock):
    """Samples in; the spectrum of each frame's request symbol out, and optionally the whole uplink.

    With `timing="clock"`, frame n starts at sample `frame_start` + n frames. With `"preamble"`, the
    frames are found in the signal. Items are tagged with `frame` and `frame_start`.
    """

    def __init__(
        self, profile: Profile | None = None, timing: str = "clock", frame_start: int = 0
    ) -> None:
        profile = checked_profile(profile)
        by_clock = check_choice("the timing", timing, ("clock", "preamble")) == "clock"
        frame_start = check_integer("frame_start", frame_start, -(2**62), 2**62)
        framer = ClockFramer(profile, frame_start) if by_clock else PreambleFramer(profile)
        ports = [carriers(profile.fft_size), carriers(profile.uplink_symbols * profile.fft_size)]
        super().__init__(profile, framer, py_io_signature(1, 2, ports))

    @property
    def tx_delay_samples(self) -> int:
        """How late the radio sends, if the base station has heard its own preamble. Else 0."""
        return self._stage.tx_delay_samples if isinstance(self._stage, ClockFramer) else 0

    def _emit(self, result: UplinkFrame | None, *outputs: np.ndarray) -> dict[str, Any] | None:
        if result is None:
            return None
        profile, whole = self._profile, len(outputs) > 1
        grid = result.grid(profile) if whole else result.request_symbol(profile)
        if grid is None:
            return None
        outputs[0][:] = grid[profile.br_symbol if whole else 0]
        if whole:
            outputs[1][:] = grid.ravel()
        return {"frame": result.frame, "frame_start": result.start_sample}


class br_extractor(gr.sync_block):
    """Picks the 144 request carriers out of a symbol's spectrum."""

    def __init__(self, profile: Profile | None = None) -> None:
        profile = checked_profile(profile)
        super().__init__("br_extractor", [carriers(profile.fft_size)], [carriers(CODE_LENGTH)])
        self._positions = br_positions(profile)

    @guarded
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        output_items[0][:] = input_items[0][:, self._positions]
        return len(output_items[0])
