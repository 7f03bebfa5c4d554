"""Recordings as a radio source, and a recorder for any radio's stream."""

import logging
from collections.abc import Callable, Iterable

import numpy as np
import pmt
from gnuradio import gr

from wimaxbr.blocks.runtime.failures import WORK_DONE, guarded
from wimaxbr.blocks.runtime.frame_block import checked_profile
from wimaxbr.blocks.runtime.radio_tags import RX_TIME, STREAM_END, tagged_times, time_value
from wimaxbr.errors import printable
from wimaxbr.io import RecordingWriter, open_recording
from wimaxbr.phy import Profile


class chunk_source(gr.sync_block):
    """Streams (start sample, samples) pairs, such as `Recording.chunks()`.

    Jumps get the tag `rx_time`, and the last sample gets `stream_end`.
    """

    def __init__(
        self, chunks: Iterable[tuple[int, np.ndarray]], profile: Profile | None = None
    ) -> None:
        super().__init__("chunk_source", None, [np.complex64])
        self._rate_hz = checked_profile(profile).sample_rate_hz
        self._chunks = (chunk for chunk in chunks if len(chunk[1]))
        self._left = np.empty(0, np.complex64)
        self._end_sample: int | None = None

    @guarded
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        """A chunk's last sample is held back until it is known whether it ends the stream."""
        out, first_item, held = output_items[0], self.nitems_written(0), 0
        while len(self._left) <= 1 and not held:
            held = len(self._left)
            out[:held] = self._left
            chunk = next(self._chunks, None)
            if chunk is None:
                self._left = self._left[:0]
                if held:
                    self.add_item_tag(0, first_item, STREAM_END, pmt.PMT_T)
                return held or WORK_DONE
            start_sample, self._left = chunk
            if start_sample != self._end_sample:
                self.add_item_tag(
                    0, first_item + held, RX_TIME, time_value(start_sample, self._rate_hz)
                )
            self._end_sample = start_sample + len(self._left)
        count = min(len(self._left) - 1, len(out) - held)
        out[held : held + count], self._left = self._left[:count], self._left[count:]
        return held + count


class recording_source(chunk_source):
    """Any recording that `open_recording` reads, with its keywords. It is `recording`."""

    def __init__(
        self,
        path: str,
        profile: Profile | None = None,
        *,
        sample_format: str | None = None,
        rate_hz: float | None = None,
        channel: int = 0,
        frame_start: int | None = None,
        swap_iq: bool = False,
        offset_hz: float = 0.0,
        carrier_hz: float | None = None,
    ) -> None:
        self.recording = open_recording(
            path,
            profile,
            sample_format=sample_format,
            rate_hz=rate_hz,
            channel=channel,
            frame_start=frame_start,
            swap_iq=swap_iq,
            offset_hz=offset_hz,
            carrier_hz=carrier_hz,
        )
        super().__init__(self.recording.chunks(), self.recording.profile)

    def stop(self) -> bool:
        self.recording.close()
        for warning in self.recording.warnings:
            logging.getLogger("wimaxbr").warning(printable(warning))
        return True


class recorder(gr.sync_block):
    """Writes a base station's received stream as SigMF, with its profile and frame timing.

    `span`, if set, gives the samples to keep, as a range that may change while the flowgraph runs.
    """

    def __init__(
        self, path: str, profile: Profile | None = None, carrier_hz: float = 2.3e9
    ) -> None:
        super().__init__("recorder", [np.complex64], None)
        profile = checked_profile(profile)
        self._rate_hz = profile.sample_rate_hz
        self._writer = RecordingWriter(path, profile, carrier_hz, keep_until_written=True)
        self._next_sample = 0
        self.span: Callable[[], range] | None = None

    @guarded
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        samples = input_items[0]
        times = tagged_times(self, len(samples), RX_TIME, self._rate_hz)
        start_sample = times.pop(0, self._next_sample)
        count = min([len(samples), *times])
        self._next_sample = start_sample + count
        wanted = self.span() if self.span else range(start_sample, self._next_sample)
        low, high = max(wanted.start, start_sample), min(wanted.stop, self._next_sample)
        if low < high:
            self._writer.write(samples[low - start_sample : high - start_sample], low)
        return count

    @guarded
    def stop(self) -> bool:
        self._writer.close()
        return True
