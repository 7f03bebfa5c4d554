"""The base of the blocks that take a radio's full-rate stream and hand on a few symbols."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pmt
from gnuradio import gr

from wimaxbr.blocks.runtime.block import GeneralBlock
from wimaxbr.blocks.runtime.frame_block import BATCH_FRAMES, add_tags
from wimaxbr.blocks.runtime.radio_tags import RX_RATE, RX_TIME, tagged_times
from wimaxbr.errors import InputError
from wimaxbr.node.sample_window import SampleWindow
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.profile import Profile

# Within GNU Radio's smallest buffer, so that no upstream setting can stall the block.
_SMALLEST_BITE_SAMPLES = 4000


class Stage(Protocol):
    """It may also have an `oldest_sample`, before which it will not read again."""

    @property
    def due_sample(self) -> int: ...
    def start(self, first_sample: int) -> None: ...
    def resume(self, first_sample: int) -> None: ...
    def step(self, read: SampleReader) -> Any: ...


class SampleBlock(GeneralBlock):
    """Steps a stage whenever it is due. Subclasses give `_emit`.

    Time comes from `rx_time` tags, or counts from 0.
    """

    is_hosted = False  # Whether another block does its work, with its input.
    _tagged_ports = 2
    _bite_samples = _SMALLEST_BITE_SAMPLES

    def __init__(self, profile: Profile, stage: Stage, outputs: Any) -> None:
        super().__init__([np.complex64], outputs)
        self._profile, self._stage = profile, stage
        self._window = SampleWindow(profile)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # The scheduler sizes the upstream buffer from this, so that frames arrive in few pieces.
        self.set_relative_rate(1, BATCH_FRAMES // 2 * profile.frame_samples)
        self._buffers.need(BATCH_FRAMES)
        self._has_begun = False

    def _emit(self, result: Any, *outputs: np.ndarray) -> dict[str, Any] | None:
        """Fills one item of each connected output and returns its tags, or None to send nothing."""
        raise NotImplementedError

    def _finish(self) -> None:
        """Called when the next sample, if there is one, does not follow on from the window's."""

    @property
    def due_sample(self) -> int:
        return self._stage.due_sample

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        missing = self._stage.due_sample - self._window.end_sample
        return [min(max(missing, 0), self._bite_samples)]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        produced = 0

        def take(result: Any) -> bool:
            nonlocal produced
            tags = self._emit(result, *(out[produced] for out in output_items))
            if tags is not None:
                ports = min(len(output_items), self._tagged_ports)
                add_tags(self, self.nitems_written(0) + produced, tags, ports)
                produced += 1
            return produced < len(output_items[0])

        self.feed(input_items[0], take)
        return produced

    def feed(self, samples: np.ndarray, take: Callable[[Any], bool]) -> None:
        """Consumes input, and gives each step's result to `take` until that returns False."""
        times = tagged_times(self, len(samples), RX_TIME, self._profile.sample_rate_hz)
        if times:
            self._check_rate(len(samples))
        if len(samples) and not self.nitems_read(0) and 0 not in times:
            self._lose_time()
        self.consume(0, self._step_through(samples, times, take))

    def _step_through(
        self, samples: np.ndarray, times: dict[int, int], take: Callable[[Any], bool]
    ) -> int:
        """Counts the samples that it took. `times` has the time of some, by their index."""
        window, stage, consumed = self._window, self._stage, 0
        window.borrow(samples)
        while True:
            missing = stage.due_sample - window.end_sample
            if missing <= 0:
                if not take(stage.step(window.read)):
                    break
            elif consumed in times:
                window.settle()
                self._set_time(times.pop(consumed))
                window.borrow(samples[consumed:])
            elif consumed < len(samples):
                end = min(len(samples), consumed + missing, *times)
                window.advance(end - consumed)
                consumed, self._has_begun = end, True
            elif self._has_ended(consumed):
                self._finish()
            else:
                break
        window.settle(getattr(stage, "oldest_sample", None))
        return consumed

    def _lose_time(self) -> None:
        """The stream starts, or starts again, with no time. A stage that cares has this method."""
        if hasattr(self._stage, "lose_time"):
            self._stage.lose_time()

    def _has_ended(self, consumed: int) -> bool:
        """True once, when all of a stream that marks its end has been taken."""
        return False

    def _set_time(self, sample: int) -> None:
        if not self._has_begun:
            self._stage.start(sample)
        elif sample != self._window.end_sample:
            self._finish()
            self._stage.resume(sample)
        else:
            return
        self._window.restart(sample)

    def _check_rate(self, count: int) -> None:
        for tag in self.get_tags_in_window(0, 0, count, RX_RATE):
            rate_hz, wanted_hz = pmt.to_double(tag.value), self._profile.sample_rate_hz
            if abs(rate_hz - wanted_hz) > 1:
                raise InputError(
                    f"the radio gives {rate_hz:.0f} samples a second, and the profile needs "
                    f"{wanted_hz}; set that rate, or resample to it"
                )
