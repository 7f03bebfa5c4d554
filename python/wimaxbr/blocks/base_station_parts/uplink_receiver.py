"""From the base station's samples to the 144 request carriers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio.gr.gateway import py_io_signature

from wimaxbr.blocks.guards.profiles import CARRIER_FIELDS, PREAMBLE_FIELDS, TIMING_FIELDS
from wimaxbr.blocks.runtime.block import SyncBlock
from wimaxbr.blocks.runtime.frame_block import carriers, checked_profile
from wimaxbr.blocks.runtime.radio_tags import STREAM_END
from wimaxbr.blocks.runtime.sample_block import SampleBlock
from wimaxbr.errors import check_choice, check_integer, check_number
from wimaxbr.node.base_station.preamble_framer import PreambleFramer
from wimaxbr.node.base_station.uplink_framer import ClockFramer, UplinkFrame
from wimaxbr.phy import Profile, br_positions
from wimaxbr.phy.codes import CODE_LENGTH


class ofdm_demodulator(SampleBlock):
    """Samples in; the spectrum of each frame's request symbol out, and optionally the whole uplink.

    With `timing="clock"`, frame n starts at sample `frame_start` + n frames. With `"preamble"`, the
    frames are found in the signal. `"both"` starts as `"clock"`, and follows the preamble if that
    moves. Items are tagged with `frame`, `frame_start` and, if anything was noticed, `evidence`.

    `wait_for_next` holds a frame until the next preamble, so that a jump of the timing marks the
    frame that it damaged. The stream must then come from a `recording_source` or a `chunk_source`,
    which mark its end. `stored_rate_hz` is a recording's own rate, for undoing a slip of I and Q.
    """

    def __init__(
        self,
        profile: Profile | None = None,
        timing: str = "clock",
        frame_start: int = 0,
        wait_for_next: bool = False,
        stored_rate_hz: float | None = None,
    ) -> None:
        profile = checked_profile(profile)
        timing = check_choice("the timing", timing, ("clock", "preamble", "both"))
        frame_start = check_integer("frame_start", frame_start, -(2**62), 2**62)
        if stored_rate_hz is not None:
            check_number("stored_rate_hz", stored_rate_hz, 1e6, 1e10)
        self._framer: ClockFramer | PreambleFramer
        if timing == "clock":
            self._framer = ClockFramer(profile, frame_start)
        else:
            known_start = frame_start if timing == "both" else None
            self._framer = PreambleFramer(profile, known_start, wait_for_next, stored_rate_hz)
        self._awaits_end = wait_for_next and timing != "clock"
        self._end_item: int | None = None
        if self._awaits_end:
            self._bite_samples = 1  # Or the last few samples, with their tag, would never be given.
        ports = [carriers(profile.fft_size), carriers(profile.uplink_symbols * profile.fft_size)]
        super().__init__(profile, self._framer, py_io_signature(1, 2, ports))
        self._profile_fields = TIMING_FIELDS + PREAMBLE_FIELDS * (timing != "clock")

    def _on_start(self) -> None:
        self._end_item = None

    @property
    def tx_delay_samples(self) -> int:
        """How late the radio sends, if the base station has heard its own preamble. Else 0."""
        return self._framer.tx_delay_samples if isinstance(self._framer, ClockFramer) else 0

    def wants_whole_uplink(self, wanted: bool) -> None:
        self._framer.whole_uplink = wanted

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        self.wants_whole_uplink(len(output_items) > 1)
        return super().general_work(input_items, output_items)

    def feed(self, samples: np.ndarray, take: Callable[[Any], bool]) -> None:
        if self._awaits_end:
            for tag in self.get_tags_in_window(0, 0, len(samples), STREAM_END):
                self._end_item = tag.offset + 1
        super().feed(samples, take)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return (
            [0]
            if self._end_item == self.nitems_read(0)
            else super().forecast(noutput_items, ninputs)
        )

    def _has_ended(self, consumed: int) -> bool:
        if self._end_item is None or self._end_item != self.nitems_read(0) + consumed:
            return False
        self._end_item = None
        return True

    def _finish(self) -> None:
        if isinstance(self._framer, PreambleFramer):
            self._framer.finish(self._window.read, self._window.end_sample)

    def _emit(self, result: UplinkFrame | None, *outputs: np.ndarray) -> dict[str, Any] | None:
        if result is None:
            return None
        outputs[0][:] = result.request_symbol
        if result.grid is not None:
            outputs[1][:] = result.grid.ravel()
        tags: dict[str, Any] = {"frame": result.frame, "frame_start": result.start_sample}
        return {**tags, "evidence": result.evidence.noticed()} if any(result.evidence) else tags


class br_extractor(SyncBlock):
    """Picks the 144 request carriers out of a symbol's spectrum."""

    _profile_fields = CARRIER_FIELDS

    def __init__(self, profile: Profile | None = None) -> None:
        self._profile = profile = checked_profile(profile)
        super().__init__([carriers(profile.fft_size)], [carriers(CODE_LENGTH)])
        self._positions = br_positions(profile)

    def chips_of(self, spectrum: np.ndarray) -> np.ndarray:
        return spectrum[self._positions]  # `take` would hand the GIL over.

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        output_items[0][:] = self.chips_of(input_items[0].T).T
        return len(output_items[0])
