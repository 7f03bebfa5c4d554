"""Takes whole bursts out of a stream that has gr-uhd's transmit tags."""

from typing import Any

import numpy as np
import pmt

from wimaxbr.blocks.runtime.radio_tags import LENGTH, TX_TIME, sample_of
from wimaxbr.errors import InputError
from wimaxbr.node import Burst


class BurstReader:
    def __init__(self, sample_rate_hz: int) -> None:
        self._rate_hz = sample_rate_hz
        self._burst: Burst | None = None
        self._filled = 0

    @property
    def unfinished_start_sample(self) -> int | None:
        """The time of a burst whose end has not come yet."""
        return None if self._burst is None else self._burst.start_sample

    def read(self, block: Any, samples: np.ndarray) -> tuple[int, Burst | None]:
        """How many of the block's next samples were taken, and the burst, if they complete one."""
        if self._burst is None or not block.nitems_read(0):  # A restart drops a burst's rest.
            times, lengths = (block.get_tags_in_window(0, 0, 1, key) for key in (TX_TIME, LENGTH))
            if not times or not lengths or pmt.to_long(lengths[0].value) < 1:
                raise InputError(
                    f"{type(block).__name__} got samples outside a burst; tag each burst's first "
                    "sample with tx_time and packet_len"
                )
            room = np.empty(pmt.to_long(lengths[0].value), np.complex64)
            self._burst, self._filled = Burst(sample_of(times[0].value, self._rate_hz), room), 0
        burst = self._burst
        piece = samples[: len(burst.samples) - self._filled]
        burst.samples[self._filled : self._filled + len(piece)] = piece
        self._filled += len(piece)
        if self._filled < len(burst.samples):
            return len(piece), None
        self._burst = None
        return len(piece), burst
