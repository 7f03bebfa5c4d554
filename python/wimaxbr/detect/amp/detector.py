"""The default detector: message passing that learns the load and the noise from the symbol."""

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.amp import reference
from wimaxbr.detect.base import Detector, Found, Hints
from wimaxbr.detect.batch import FoundMany
from wimaxbr.detect.kernels import load_kernels
from wimaxbr.errors import check_integer, check_number


class AmpDetector(Detector):
    """Reports the codes that are more likely sent than not, best first, until the expected
    number of false ones would pass `false_budget`. It ignores the hints.
    """

    def __init__(
        self,
        codes: ArrayLike,
        phase: str,
        hints: Hints,
        *,
        max_iterations: int = 80,
        false_budget: float = 1.0,
        backend: str | None = None,
    ) -> None:
        super().__init__(codes, phase, hints)
        self._max_iterations = check_integer("max_iterations", max_iterations, 1, 10_000)
        self._false_budget = check_number("false_budget", false_budget, 0, 1024)
        self._kernels = load_kernels(self.codes, self._locked, backend)

    def _detect(self, y: np.ndarray) -> Found:
        if self._kernels:
            return self._kernels.amp(y, self._max_iterations, self._false_budget)
        return reference.detect(
            self.codes, y, self._locked, self._max_iterations, self._false_budget
        )

    def _detect_many(self, symbols: np.ndarray) -> FoundMany:
        if self._kernels:  # They take a matrix as they take one symbol.
            return FoundMany._make(self._detect(symbols))
        return super()._detect_many(symbols)
