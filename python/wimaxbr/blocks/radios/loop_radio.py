"""A radio that receives one loop of samples for ever, and times what it is given to send."""

import threading
import time

import numpy as np

from wimaxbr.blocks.runtime.block import SyncBlock
from wimaxbr.blocks.runtime.radio_tags import RX_TIME, time_value
from wimaxbr.blocks.runtime.timed_bursts import BurstReader
from wimaxbr.phy import Profile

_PACKETS_PER_FRAME = 5  # 1 ms each, as a node asks of gr-uhd.
_BUFFERED_FRAMES = 20  # Samples older than this are lost, as in an overflow.
_WARM_UP_FRAMES = 2  # A node needs so many before it sends anything.
_WAIT_S = 0.5  # Chosen: how soon a waiting source notices that the flowgraph has stopped.


class loop_source(SyncBlock):
    """Gives samples in packets as the wall clock reaches them, or, unless `paced`, on demand."""

    def __init__(self, profile: Profile, loop: np.ndarray, paced: bool) -> None:
        super().__init__(None, [np.complex64])
        self.profile, self.paced, self._loop = profile, paced, loop
        self._packet_samples = profile.frame_samples // _PACKETS_PER_FRAME
        self._next_sample, self._started_s = 0, 0.0
        self._horizon_sample = 0
        self._answered = threading.Condition()

    def seconds_since(self, sample: int) -> float:
        """How long ago, by the wall clock, this sample was at the antenna."""
        return time.perf_counter() - self._started_s - sample / self.profile.sample_rate_hz

    def allow(self, sample: int) -> None:
        with self._answered:
            self._horizon_sample = sample
            self._answered.notify()

    def _ready_samples(self) -> int:
        if not self.paced:
            with self._answered:
                self._answered.wait_for(lambda: self._horizon_sample > self._next_sample, _WAIT_S)
                return self._horizon_sample - self._next_sample
        time.sleep(max(-self.seconds_since(self._next_sample + self._packet_samples), 0))
        waiting = int(self.seconds_since(self._next_sample) * self.profile.sample_rate_hz)
        if waiting > _BUFFERED_FRAMES * self.profile.frame_samples:
            self._tag_time(self._next_sample + waiting - self._packet_samples)
            waiting = 0
        return max(waiting // self._packet_samples, 1) * self._packet_samples

    def _tag_time(self, sample: int) -> None:
        self._next_sample = sample
        when = time_value(sample, self.profile.sample_rate_hz)
        self.add_item_tag(0, self.nitems_written(0), RX_TIME, when)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not self._started_s:
            self._started_s = time.perf_counter()
        if not self.nitems_written(0):
            self._tag_time(self._next_sample)
            self.allow(self._next_sample + _WARM_UP_FRAMES * self.profile.frame_samples)
        count = min(self._ready_samples(), len(output_items[0]))
        samples = self._loop[self._next_sample % len(self._loop) :][:count]
        output_items[0][: len(samples)] = samples
        self._next_sample += len(samples)
        return len(samples)


class loop_sink(SyncBlock):
    """Counts the bursts that come after their time."""

    def __init__(self, source: loop_source) -> None:
        super().__init__([np.complex64], None)
        self._source, self._reader = source, BurstReader(source.profile.sample_rate_hz)
        self.late_bursts = 0

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        taken, burst = self._reader.read(self, input_items[0])
        if burst is not None and self._source.paced:
            self.late_bursts += self._source.seconds_since(burst.start_sample) > 0
        elif burst is not None:
            self._source.allow(burst.start_sample)
        return taken
