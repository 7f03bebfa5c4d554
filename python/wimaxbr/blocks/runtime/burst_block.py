"""The base of the blocks that turn frames into timed bursts for a radio sink."""

from collections import deque
from typing import Any

import numpy as np
from gnuradio import gr

from wimaxbr.blocks.runtime.block import GeneralBlock
from wimaxbr.blocks.runtime.failures import WORK_DONE
from wimaxbr.blocks.runtime.frame_block import BATCH_FRAMES, FrameTags, ask_for_room
from wimaxbr.blocks.runtime.radio_tags import LENGTH, TX_TIME, length_value, time_value
from wimaxbr.node import Burst
from wimaxbr.phy.profile import Profile


class BurstBlock(GeneralBlock):
    """Subclasses give `_bursts`. Each burst's first sample has `tx_time` and `packet_len` tags."""

    def __init__(self, profile: Profile, input_type: Any) -> None:
        super().__init__(input_type and [input_type], [np.complex64])
        self._profile = profile
        self._unsent: deque[Burst] = deque()
        self._begun: list[tuple[int, int, int]] = []  # Each one's item, time and length.
        self._sent_samples = 0
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # Radios want whole bursts.
        self._buffers.need(BATCH_FRAMES // 2 * profile.frame_samples)
        ask_for_room(self, 2 * profile.frame_samples, 1)

    def _on_start(self) -> None:
        self._unsent.clear()
        self._begun.clear()
        self._sent_samples = 0

    def _bursts(self, tags: FrameTags, item: np.ndarray) -> list[Burst]:
        raise NotImplementedError

    def _next_bursts(self, input_items: list[np.ndarray]) -> list[Burst] | None:
        """A source, whose `input_type` is None, gives this instead. None ends it."""
        tags, bursts = FrameTags(self), []
        for item in input_items[0]:
            bursts += self._bursts(tags, item)
            tags.offset += 1
        self.consume(0, len(input_items[0]))
        return bursts

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._unsent else 1] * ninputs

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not self._unsent:
            if (bursts := self._next_bursts(input_items)) is None:
                return WORK_DONE
            self._unsent.extend(bursts)
        produced = self._send(output_items[0], 0)
        self._tag_begun()
        return produced

    def _send(self, out: np.ndarray, produced: int) -> int:
        """Writes what fits of the unsent bursts, after the `produced` samples. Gives their end."""
        while self._unsent and produced < len(out):
            start_sample, samples = self._unsent[0]
            if self._sent_samples == 0:
                self._begun.append((produced, start_sample, len(samples)))
            first, room = self._sent_samples, len(out) - produced
            piece = samples[first : first + room]
            out[produced : produced + len(piece)] = piece
            produced += len(piece)
            self._sent_samples = (first + len(piece)) % len(samples)
            if self._sent_samples == 0:
                self._unsent.popleft()
        return produced

    def _tag_begun(self) -> None:
        """Tags the bursts that this call began. Together they take less time than one by one."""
        first_item, rate_hz = self.nitems_written(0), self._profile.sample_rate_hz
        for item, start_sample, count in self._begun:
            self.add_item_tag(0, first_item + item, TX_TIME, time_value(start_sample, rate_hz))
            self.add_item_tag(0, first_item + item, LENGTH, length_value(count))
        self._begun.clear()
