"""The choice between the compiled kernels and their NumPy references."""

from typing import Any

import numpy as np

from wimaxbr._detect_kernels import Kernels, SpreadSearch, instruction_sets
from wimaxbr.errors import check_choice

BACKENDS = ("numpy", *instruction_sets())


def instruction_set() -> str:
    """What the kernels run on here by default: "avx512", "avx2" or "portable"."""
    return BACKENDS[-1]


class _Kernels(Kernels):
    """Pickled as its arguments, so that another machine picks its own best instruction set."""

    def __init__(self, codes: np.ndarray, locked: bool, backend: str | None) -> None:
        super().__init__(codes, locked, backend or instruction_set())
        self._arguments = codes, locked, backend

    def __reduce__(self) -> tuple[Any, ...]:
        return load_kernels, self._arguments


class SpreadKernel(SpreadSearch):
    """The tables of `amp-spread`'s search, which are pickled as their arguments."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return SpreadKernel, self._arguments


def load_kernels(codes: np.ndarray, locked: bool, backend: str | None) -> Any:
    """The compiled detectors for these codes, or None if the NumPy references are wanted.

    Each takes one symbol and returns the fields of `Found`, or a matrix and those of `FoundMany`.
    """
    if backend is not None:
        check_choice("the backend", backend, BACKENDS)
    return None if backend == "numpy" else _Kernels(codes, locked, backend)
