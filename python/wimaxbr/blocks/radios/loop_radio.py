"""A radio that receives one loop of samples for ever, and times what it is given to send."""

import threading
import time
from dataclasses import dataclass, field

import numpy as np
import pmt

from wimaxbr.blocks.runtime.block import SyncBlock
from wimaxbr.blocks.runtime.radio_tags import RX_RATE, RX_TIME, time_value
from wimaxbr.blocks.runtime.timed_bursts import BurstReader
from wimaxbr.phy.profile import FRAMES_PER_SECOND

_BUFFERED_FRAMES = 20  # Samples older than this are lost, as in an overflow.
_WARM_UP_FRAMES = 2  # A node needs so many before it sends anything.
_WAIT_S = 0.5  # Chosen: how soon a waiting source notices that the flowgraph has stopped.
_PAD_S = 50e-6  # A burst's pad may begin before the samples that its successor needs have ended.


@dataclass
class Reception:
    """From `first_sample` on: the `prelude` once, and then the `loop` for ever."""

    rate_hz: int
    packet_samples: int
    loop: np.ndarray
    first_sample: int = 0
    prelude: np.ndarray = field(default_factory=lambda: np.zeros(0, np.complex64))


class loop_source(SyncBlock):
    """Gives the prelude on demand. With `paced`, the loop comes as the wall clock reaches it."""

    def __init__(self, reception: Reception, paced: bool) -> None:
        super().__init__(None, [np.complex64])
        self.reception, self._paced = reception, paced
        self._frame_samples = reception.rate_hz // FRAMES_PER_SECOND
        self.loop_sample = reception.first_sample + len(reception.prelude)
        self._next_sample, self._horizon_sample = reception.first_sample, 0
        self.paced_since_s: float | None = None
        self._answered = threading.Condition()

    def seconds_since(self, sample: int) -> float:
        """How long ago, by the wall clock, this sample was at the antenna. Under 0 if unpaced."""
        if self.paced_since_s is None:
            return -np.inf
        signal_s = (sample - self.loop_sample) / self.reception.rate_hz
        return time.perf_counter() - self.paced_since_s - signal_s

    def allow(self, sample: int) -> None:
        with self._answered:
            self._horizon_sample = sample
            self._answered.notify()

    def _ready_samples(self) -> int:
        packet_samples = self.reception.packet_samples
        if self.paced_since_s is None:
            with self._answered:
                self._answered.wait_for(lambda: self._horizon_sample > self._next_sample, _WAIT_S)
                return min(self._horizon_sample - self._next_sample, packet_samples)
        time.sleep(max(-self.seconds_since(self._next_sample + packet_samples), 0))
        waiting = int(self.seconds_since(self._next_sample) * self.reception.rate_hz)
        if waiting > _BUFFERED_FRAMES * self._frame_samples:
            self._tag_time(self._next_sample + waiting - packet_samples)
            waiting = 0
        return max(waiting // packet_samples, 1) * packet_samples

    def _tag_time(self, sample: int) -> None:
        self._next_sample, rate_hz = sample, self.reception.rate_hz
        self.add_item_tag(0, self.nitems_written(0), RX_TIME, time_value(sample, rate_hz))
        self.add_item_tag(0, self.nitems_written(0), RX_RATE, pmt.from_double(rate_hz))

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        reception = self.reception
        if not self.nitems_written(0):
            self._tag_time(self._next_sample)
            self.allow(self._next_sample + _WARM_UP_FRAMES * self._frame_samples)
        if self._paced and self.paced_since_s is None and self._next_sample >= self.loop_sample:
            self.paced_since_s = time.perf_counter()
        count = min(self._ready_samples(), len(output_items[0]))
        place = self._next_sample - self.loop_sample
        if place < 0:
            samples = reception.prelude[place:][:count]
        else:
            samples = reception.loop[place % len(reception.loop) :][:count]
        output_items[0][: len(samples)] = samples
        self._next_sample += len(samples)
        return len(samples)


class loop_sink(SyncBlock):
    """Counts the bursts that come after their time."""

    def __init__(self, source: loop_source) -> None:
        super().__init__([np.complex64], None)
        self._source, self._reader = source, BurstReader(source.reception.rate_hz)
        self.late_bursts = self.timely_bursts = 0

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        source, (taken, burst) = self._source, self._reader.read(self, input_items[0])
        if burst is None:
            return taken
        if source.paced_since_s is None:
            source.allow(burst.start_sample + round(_PAD_S * source.reception.rate_hz))
        if source.seconds_since(burst.start_sample) > 0:
            self.late_bursts += 1
        else:
            self.timely_bursts += burst.start_sample >= source.loop_sample
        return taken
