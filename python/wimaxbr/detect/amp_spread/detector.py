"""The commands' default detector. It hears pre-equalised stations and those that sent flat."""

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.amp_spread import reference
from wimaxbr.detect.amp_spread.prior import delay_model
from wimaxbr.detect.amp_spread.screen import neighbour_pairs
from wimaxbr.detect.base import Detector, Found, Hints
from wimaxbr.detect.batch import FoundMany
from wimaxbr.detect.carriers import check_carriers
from wimaxbr.detect.kernels import SpreadKernel, load_kernels
from wimaxbr.errors import check_integer, check_number


class AmpSpreadDetector(Detector):
    """`carriers` are the FFT positions of the rows of `codes`. The rest is as for `amp`.

    A code that the search finds has a free phase in either phase mode. The size of its gain is its
    rms over the carriers.
    """

    def __init__(
        self,
        codes: ArrayLike,
        phase: str,
        hints: Hints,
        *,
        carriers: ArrayLike | None = None,
        fft_size: int = 512,
        max_iterations: int = 80,
        max_search_iterations: int = 40,
        false_budget: float = 1.0,
        backend: str | None = None,
    ) -> None:
        super().__init__(codes, phase, hints)
        self._limits = reference.Limits(
            check_integer("max_iterations", max_iterations, 1, 10_000),
            check_integer("max_search_iterations", max_search_iterations, 1, 10_000),
            check_number("false_budget", false_budget, 0, 1024),
        )
        positions = check_carriers(carriers, len(self.codes), fft_size)
        self._model = delay_model(tuple(positions.tolist()), fft_size)
        self._pairs = neighbour_pairs(positions)
        self._kernels = load_kernels(self.codes, self._locked, backend)
        if self._kernels:
            basis = np.hstack([self._model.basis.real, self._model.basis.imag])
            self._search = SpreadKernel(
                self.codes, basis, *self._model[1:], self._pairs, *self._limits
            )

    def _detect(self, y: np.ndarray) -> Found:
        if self._kernels:
            return self._kernels.amp_spread(y, self._search)
        return reference.detect(self.codes, self._model, self._pairs, y, self._locked, self._limits)

    def _detect_many(self, symbols: np.ndarray) -> FoundMany:
        if self._kernels:  # They take a matrix as they take one symbol.
            return FoundMany._make(self._detect(symbols))
        return super()._detect_many(symbols)
