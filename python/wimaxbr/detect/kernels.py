"""The choice between the compiled kernels and their NumPy references."""

from typing import Any

import numpy as np

from wimaxbr._detect_kernels import Kernels, instruction_sets
from wimaxbr.errors import check_choice

BACKENDS = ("numpy", *instruction_sets())


def instruction_set() -> str:
    """What the kernels run on here by default: "avx512", "avx2" or "portable"."""
    return BACKENDS[-1]


def load_kernels(codes: np.ndarray, locked: bool, backend: str | None) -> Any:
    """The compiled detectors for these codes, or None if the NumPy references are wanted."""
    backend = check_choice(
        "the backend", instruction_set() if backend is None else backend, BACKENDS
    )
    return None if backend == "numpy" else Kernels(codes, locked, backend)
