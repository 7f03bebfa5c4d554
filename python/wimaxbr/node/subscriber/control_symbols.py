"""A frame's control symbols, demodulated only as far as the decoder asks for them."""

import numpy as np

from wimaxbr.node.frame_clock import FrameClock
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.profile import Profile


class ControlSymbols:
    """Slice it like a grid, while `read` still has the samples. Rows that were lost are zeros.

    The first slice demodulates at least `likely_rows`, which mostly spares a second pass.
    """

    def __init__(
        self, profile: Profile, read: SampleReader, clock: FrameClock, likely_rows: int
    ) -> None:
        self._profile, self._read, self._clock = profile, read, clock
        self._likely_rows, self._rows = likely_rows, profile.downlink_symbols - 1
        self._grid: np.ndarray | None = None
        self.used_rows = 1

    def __len__(self) -> int:
        return self._rows

    def __getitem__(self, rows: slice) -> np.ndarray:
        profile, end = self._profile, rows.indices(self._rows)[1]
        self.used_rows = max(self.used_rows, end)
        if self._grid is None or end > len(self._grid):
            count = max(end, self._likely_rows)
            self._grid = self._clock.symbols(profile, self._read, profile.symbol_samples, count)
            if self._grid is None:
                self._grid = np.zeros((self._rows, profile.fft_size), np.complex64)
        return self._grid[rows]
