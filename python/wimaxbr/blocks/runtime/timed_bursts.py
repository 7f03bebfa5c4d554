"""Takes whole bursts out of a stream that has gr-uhd's transmit tags."""

from typing import Any

import numpy as np
import pmt

from wimaxbr.blocks.runtime.radio_tags import LENGTH, TX_TIME, sample_of
from wimaxbr.errors import InputError
from wimaxbr.node import Burst


class BurstReader:
    """If it `lends`, a burst may lie in the block's input, and then holds only for that call."""

    def __init__(self, sample_rate_hz: int, lends: bool = False) -> None:
        self._rate_hz, self._lends = sample_rate_hz, lends
        self._burst: Burst | None = None
        self._filled = 0

    @property
    def unfinished_start_sample(self) -> int | None:
        """The time of a burst whose end has not come yet."""
        return None if self._burst is None else self._burst.start_sample

    def read(self, block: Any, samples: np.ndarray, skipped: int = 0) -> tuple[int, Burst | None]:
        """How many of the block's next samples were taken, and the burst, if they complete one.

        They come after `skipped` samples, which the block has taken and has yet to consume.
        """
        first = block.nitems_read(0) + skipped
        if self._burst is None or not first:  # A restart drops a burst's rest.
            times = block.get_tags_in_range(0, first, first + 1, TX_TIME)
            lengths = block.get_tags_in_range(0, first, first + 1, LENGTH)
            if not times or not lengths or (length := pmt.to_long(lengths[0].value)) < 1:
                raise InputError(
                    f"{type(block).__name__} got samples outside a burst; tag each burst's first "
                    "sample with tx_time and packet_len"
                )
            start_sample, self._burst = sample_of(times[0].value, self._rate_hz), None
            if self._lends and length <= len(samples):
                return length, Burst(start_sample, samples[:length])
            self._burst, self._filled = Burst(start_sample, np.empty(length, np.complex64)), 0
        burst = self._burst
        piece = samples[: len(burst.samples) - self._filled]
        burst.samples[self._filled : self._filled + len(piece)] = piece
        self._filled += len(piece)
        if self._filled < len(burst.samples):
            return len(piece), None
        self._burst = None
        return len(piece), burst
