"""Recordings as a radio source, and a recorder for any radio's stream."""

import logging
import weakref
from collections.abc import Callable, Iterable

import numpy as np
import pmt

from wimaxbr.blocks.guards.profiles import ALL_FIELDS, RATE_FIELDS
from wimaxbr.blocks.runtime.block import SyncBlock
from wimaxbr.blocks.runtime.failures import WORK_DONE
from wimaxbr.blocks.runtime.frame_block import checked_profile
from wimaxbr.blocks.runtime.radio_tags import RX_TIME, STREAM_END, tagged_times, time_value
from wimaxbr.errors import printable
from wimaxbr.io import RecordingWriter, open_recording
from wimaxbr.phy import Profile


class chunk_source(SyncBlock):
    """Streams (start sample, samples) pairs, such as `Recording.chunks()`.

    Jumps get the tag `rx_time`, and the last sample gets `stream_end`.
    """

    _profile_fields = RATE_FIELDS

    def __init__(
        self, chunks: Iterable[tuple[int, np.ndarray]], profile: Profile | None = None
    ) -> None:
        super().__init__(None, [np.complex64])
        self._profile = checked_profile(profile)
        self._rate_hz = self._profile.sample_rate_hz
        self._chunks = (chunk for chunk in chunks if len(chunk[1]))
        self._left = np.empty(0, np.complex64)
        self._end_sample: int | None = None
        self._is_exhausted = False

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        """A chunk's last sample is held back until it is known whether it ends the stream."""
        out, first_item, held = output_items[0], self.nitems_written(0), 0
        if not first_item and self._end_sample is not None:  # A restart has dropped samples.
            self._tag_time(0, self._end_sample - len(self._left))
        while len(self._left) <= 1 and not held:
            held = len(self._left)
            out[:held] = self._left
            chunk = next(self._chunks, None)
            if chunk is None:
                self._left, self._is_exhausted = self._left[:0], True
                if held:
                    self.add_item_tag(0, first_item, STREAM_END, pmt.PMT_T)
                return held or WORK_DONE
            start_sample, self._left = chunk
            if start_sample != self._end_sample:
                self._tag_time(first_item + held, start_sample)
            self._end_sample = start_sample + len(self._left)
        count = min(len(self._left) - 1, len(out) - held)
        out[held : held + count], self._left = self._left[:count], self._left[count:]
        return held + count

    def _tag_time(self, item: int, sample: int) -> None:
        self.add_item_tag(0, item, RX_TIME, time_value(sample, self._rate_hz))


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
        self._profile_fields = ALL_FIELDS if self.recording.dataset.profile else RATE_FIELDS
        self._close = weakref.finalize(self, self.recording.close)
        self._warnings_shown = 0

    def _on_stop(self) -> None:
        if self._is_exhausted or self.detail() is None:
            self._close()
        for warning in self.recording.warnings[self._warnings_shown :]:
            logging.getLogger("wimaxbr").warning(printable(warning))
            self._warnings_shown += 1


class recorder(SyncBlock):
    """Writes a base station's received stream as SigMF, with its profile and frame timing.

    `span`, if set, gives the samples to keep, as a range that may change while the flowgraph runs.
    """

    def __init__(
        self, path: str, profile: Profile | None = None, carrier_hz: float = 2.3e9
    ) -> None:
        super().__init__([np.complex64], None)
        self._profile = profile = checked_profile(profile)
        self._rate_hz = profile.sample_rate_hz
        self._writer = RecordingWriter(path, profile, carrier_hz, keep_until_written=True)
        self._next_sample = 0
        self.span: Callable[[], range] | None = None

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

    def _on_start(self) -> None:
        self._writer.reopen()

    def _on_stop(self) -> None:
        self._writer.close()
