"""The base station's two choices: who gets how many slots, and at which rate."""

from bisect import bisect_right
from collections.abc import Callable, Collection
from typing import TypeVar

from wimaxbr.phy.data_burst import slots_at

# Enough for feedback, a PDU's framing and one block, so that every grant makes progress.
LEAST_BURST_BYTES = 78
LEAST_BURST_SLOTS = slots_at(0, LEAST_BURST_BYTES)
# Measured in white noise, where a burst of 68 slots fails once in 100 times at 0.5 dB less.
_RATE_SNRS_DB = (8.5, 11.5, 15.0)
# Chosen. The margin settles where one burst in 20 fails, if that is what the link does.
_SNR_GAIN, _FAILURE_DB, _SUCCESS_DB, _MOST_MARGIN_DB = 0.4, 1.0, 0.05, 8.0

Taker = TypeVar("Taker")


class RateChooser:
    """Follows a link's SNR, less a margin that it learns from the bursts that fail."""

    def __init__(self) -> None:
        self.rate = 0
        self.snr_db: float | None = None
        self._margin_db = 0.0

    def add(self, snr_db: float, arrived: bool | None) -> None:
        last_db = snr_db if self.snr_db is None else self.snr_db
        self.snr_db = last_db + _SNR_GAIN * (snr_db - last_db)
        if arrived:
            self._margin_db = max(self._margin_db - _SUCCESS_DB, 0)
        elif arrived is not None and self.rate:
            self._margin_db = min(self._margin_db + _FAILURE_DB, _MOST_MARGIN_DB)
        self.rate = bisect_right(_RATE_SNRS_DB, self.snr_db - self._margin_db)


def share_slots(
    turns: Collection[Taker], slots: int, wants: Callable[[Taker], tuple[int, int]]
) -> dict[Taker, int]:
    """An equal share for each in turn, and what is left over to those who want more.

    `wants` gives a taker's bytes and rate. Those who are served must go to the back of the line.
    """
    share = max(slots // max(len(turns), 1), LEAST_BURST_SLOTS)
    given, unmet = {}, {}
    for taker in turns:
        byte_count, rate = wants(taker)
        if slots < slots_at(rate, min(byte_count, LEAST_BURST_BYTES)):
            break
        if wanted := slots_at(rate, byte_count):
            given[taker] = min(wanted, share, slots)
            slots -= given[taker]
            if wanted > given[taker]:
                unmet[taker] = wanted - given[taker]
    for index, taker in enumerate(sorted(unmet, key=unmet.__getitem__)):
        more = min(unmet[taker], slots // (len(unmet) - index))
        given[taker] += more
        slots -= more
    return given
