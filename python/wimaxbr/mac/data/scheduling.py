"""The base station's two choices: who gets how many slots, and at which rate."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import TypeVar

from wimaxbr.phy.data_burst import slots_at

# Enough for feedback, a PDU's framing and one block, so that every grant makes progress.
LEAST_BURST_BYTES = 78
LEAST_BURST_SLOTS = slots_at(0, LEAST_BURST_BYTES)
_LARGE_TURNS = 2  # In a frame.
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
    turns: Iterable[Taker], slots: int, wants: Callable[[Taker], tuple[int, int]]
) -> dict[Taker, int]:
    """Small wants are met first, and large ones take turns at the rest, which is at least a third.

    `wants` gives a taker's bytes and rate. Those who are served must go to the back of the line.
    A large want has half of the slots if it can, since every burst costs framing and CPU time.
    """
    small: dict[Taker, int] = {}
    large: dict[Taker, tuple[int, int]] = {}
    first = None
    for taker in turns:
        byte_count, rate = wants(taker)
        wanted = slots_at(rate, byte_count)
        if wanted > LEAST_BURST_SLOTS:
            large[taker] = wanted, slots_at(rate, LEAST_BURST_BYTES)
        elif wanted:
            small[taker] = wanted
        if wanted and first is None:
            first = taker
        if len(small) + len(large) >= slots:
            break
    given: dict[Taker, int] = {}
    kept = min(max(slots // 3, LEAST_BURST_SLOTS), slots) if large else 0
    if first in small:  # However few the slots, the first in line is served, so that none starves.
        kept = min(kept, max(slots - small[first], 0))
    left = kept + _meet_small(small, given, slots - kept)
    share = max(-(-left // _LARGE_TURNS), LEAST_BURST_SLOTS)
    for taker, (wanted, least) in large.items():
        if left < least:
            break
        given[taker] = min(wanted, share, left)
        left -= given[taker]
    for taker, (wanted, _) in large.items():
        if taker in given:
            more = min(wanted - given[taker], left)
            given[taker] += more
            left -= more
    _meet_small(small, given, left)
    return given


def _meet_small(small: dict[Taker, int], given: dict[Taker, int], slots: int) -> int:
    """Meets them whole and in turn, and returns the slots that are left."""
    for taker, wanted in small.items():
        if taker not in given:
            if wanted > slots:
                break
            given[taker] = wanted
            slots -= wanted
    return slots
