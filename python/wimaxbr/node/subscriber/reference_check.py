"""Tells from the preambles whether a station really shares the base station's 10 MHz reference."""

import math

import numpy as np

# Offsets are shares of the carrier, so that they hold in any band.
_FASTEST_DOPPLER = 20 / 299_792_458  # v / c at 20 m/s: 153 Hz at 2.3 GHz.
_HARMLESS_OFFSET = 5e-9  # It moves the timing by 0.03 sample a second, which ranging follows.
_MEMORY_FRAMES = 400  # 2 s: several fades of a walking station.
# A Doppler shift f takes about 1 / f to swing, so a short record can hide a fast one. Chosen.
_SWING_FRAMES = 10
_STANDARD_ERRORS = 4.0  # A Gaussian mean strays so far once in 16,000 tries.


class ReferenceCheck:
    """A running test of the hypothesis that the carrier offset is zero.

    An oscillator's offset is steady, whereas the Doppler shift of a scattered channel swings about
    zero. So the mean offset counts against the hypothesis only by as much as it exceeds both the
    swing and its own standard error. `is_shared` comes back once the mean falls to half of that.

    `first_offset` and `first_error` are those of the acquisition, as shares of the carrier.
    """

    def __init__(self, first_offset: float, first_error: float) -> None:
        self.is_shared = abs(first_offset) <= _STANDARD_ERRORS * first_error + _FASTEST_DOPPLER
        self._last_offset = first_offset
        self._frames = 0.0
        self._sums = np.zeros(4)  # Weighted: of 1, the offset, its square and its step's square.

    def add(self, offset: float, variance: float) -> None:
        """One preamble's measurement. Each is weighted by 1 / `variance`."""
        kept, step = 1 - 1 / _MEMORY_FRAMES, offset - self._last_offset
        self._last_offset = offset
        self._frames = kept * self._frames + 1
        self._sums = kept * self._sums + np.array([1, offset, offset**2, step**2]) / variance
        _, mean, mean_square, mean_square_step = (self._sums / self._sums[0]).tolist()

        # Noise is new in each frame, so the steps show it. The rest of the spread is the swing.
        spread_variance = max(mean_square - mean**2, 0)
        swing = min(math.sqrt(max(spread_variance - mean_square_step / 2, 0)), _FASTEST_DOPPLER)
        unseen_swing = _FASTEST_DOPPLER * min(_SWING_FRAMES / self._frames, 1)
        standard_error = math.sqrt(max(spread_variance / self._frames, 1 / self._sums[0]))
        margin = math.hypot(swing, _STANDARD_ERRORS * standard_error)
        limit = _HARMLESS_OFFSET + unseen_swing + margin
        self.is_shared = abs(mean) <= (limit if self.is_shared else limit / 2)
