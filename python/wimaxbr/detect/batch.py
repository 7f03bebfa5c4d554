"""The codes found in many symbols."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np


class FoundMany(NamedTuple):
    """`Found` for some symbols, one after another. The kernels return this as a plain tuple."""

    places: np.ndarray  # Of each code that was found: its symbol's row times K, plus the code.
    confidence: np.ndarray
    gain: np.ndarray
    sigma_noise: np.ndarray  # For each symbol.


class Detections:
    """What `detect_many` returns. Row n is symbol n, and a `Detection` explains the fields.

    active: (symbols, codes) booleans, True for each code that was found.
    confidence, gain: (symbols, codes), and 0 where `active` is False. They are made when first
        read, as they take 8 and 16 times the memory.
    sigma_noise, valid: (symbols,).
    """

    def __init__(
        self, code_count: int, valid: np.ndarray, parts: Sequence[tuple[np.ndarray, FoundMany]]
    ) -> None:
        """Each part has the rows of the batch that it covers, and what was found in them."""
        self.valid = valid
        self.active = np.zeros((len(valid), code_count), bool)
        self.sigma_noise = np.zeros(len(valid))
        self._parts = []
        for rows, found in parts:
            within, codes = np.divmod(found.places, code_count)
            self._parts.append((rows[within] * code_count + codes, found))
            self.active.put(self._parts[-1][0], True)
            self.sigma_noise[rows] = found.sigma_noise

    @cached_property
    def confidence(self) -> np.ndarray:
        return self._as_matrix("confidence", float)

    @cached_property
    def gain(self) -> np.ndarray:
        return self._as_matrix("gain", complex)

    def _as_matrix(self, field: str, kind: type) -> np.ndarray:
        matrix: np.ndarray = np.zeros(self.active.shape, kind)
        for places, found in self._parts:
            matrix.put(places, getattr(found, field))
        return matrix

    def __len__(self) -> int:
        return len(self.valid)

    def __repr__(self) -> str:
        return f"<Detections: {np.count_nonzero(self.active)} codes in {len(self)} symbols>"
