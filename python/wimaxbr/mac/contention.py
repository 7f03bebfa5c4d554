"""What ranging and bandwidth requests share: a code sent, and a wait before the next."""

from dataclasses import dataclass

import numpy as np

from wimaxbr.mac.messages import CdmaAllocation


class Backoff:
    """Truncated binary exponential backoff, counted in opportunities."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._left = 0

    def draw(self, failures: int, start: int, end: int) -> None:
        self._left = int(self._rng.integers(2 ** min(start + failures, max(start, end))))

    def expired(self) -> bool:
        """Lets one opportunity pass, unless the wait is over."""
        self._left -= 1
        return self._left < 0


@dataclass
class Attempt:
    """A code sent in `frame`. Once it has a slot, `frame` is the frame of that slot."""

    code: int
    frame: int
    slot: int | None = None

    def claim(self, allocation: CdmaAllocation, frame: int, slot: int) -> None:
        """Takes the allocation if it answers this code."""
        ours = (allocation.code, allocation.frame_low_bits) == (self.code, self.frame % 16)
        if ours and self.slot is None:
            self.frame, self.slot = frame, slot

    def slot_in(self, frame: int) -> int | None:
        return self.slot if frame == self.frame else None
