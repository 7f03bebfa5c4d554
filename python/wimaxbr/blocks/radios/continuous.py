"""Timed bursts as one unbroken stream, for blocks and radios that know nothing of time tags."""

import logging

import numpy as np
from gnuradio import gr

from wimaxbr.blocks.guards.profiles import RATE_FIELDS
from wimaxbr.blocks.runtime.block import GeneralBlock
from wimaxbr.blocks.runtime.frame_block import ask_for_room, checked_profile
from wimaxbr.blocks.runtime.radio_tags import RX_TIME, time_value
from wimaxbr.blocks.runtime.timed_bursts import BurstReader
from wimaxbr.node import Burst
from wimaxbr.phy import Profile

_LONGEST_GAP_S = 10  # Chosen: a longer one is a clock that was set, not a silence.


class bursts_to_stream(GeneralBlock):
    """Bursts with `tx_time` and `packet_len` in; the same at their times, with zeros between, out.

    The stream starts with the frame of the first burst, and an `rx_time` tag says when that is.
    The part of a burst whose time has already passed is dropped.
    """

    _profile_fields = RATE_FIELDS

    def __init__(self, profile: Profile | None = None) -> None:
        super().__init__([np.complex64], [np.complex64])
        self._profile = profile = checked_profile(profile)
        self._reader = BurstReader(profile.sample_rate_hz)
        self._burst: Burst | None = None
        self._next_sample: int | None = None
        self._has_warned = False
        self.set_tag_propagation_policy(gr.TPP_DONT)
        ask_for_room(self, profile.frame_samples, profile.frame_samples)

    def _on_start(self) -> None:
        self._burst = self._next_sample = None

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1 if self._burst is None else 0]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if self._burst is None:
            taken, self._burst = self._reader.read(self, input_items[0])
            self.consume(0, taken)
            if self._burst is None:
                return 0
            self._follow_clock(self._burst)
        start_sample, samples = self._burst
        out, gap = output_items[0], start_sample - (self._next_sample or 0)
        zeros = min(max(gap, 0), len(out))
        piece = samples[max(-gap, 0) :][: len(out) - zeros]
        out[:zeros], out[zeros : zeros + len(piece)] = 0, piece
        self._next_sample = start_sample - gap + zeros + len(piece)
        if self._next_sample >= start_sample + len(samples):
            self._burst = None
        return zeros + len(piece)

    def _follow_clock(self, burst: Burst) -> None:
        profile, start_sample = self._profile, burst.start_sample
        gap = None if self._next_sample is None else start_sample - self._next_sample
        if gap is None or abs(gap) > _LONGEST_GAP_S * profile.sample_rate_hz:
            self._next_sample = first = start_sample - start_sample % profile.frame_samples
            when = time_value(first, profile.sample_rate_hz)
            self.add_item_tag(0, self.nitems_written(0), RX_TIME, when)
        elif gap < 0 and burst.samples[:-gap].any() and not self._has_warned:
            self._has_warned = True
            logging.getLogger("wimaxbr").warning(
                "bursts_to_stream cut a burst that began before the one before it had ended; give "
                "each transmitter its own, and add their streams"
            )
