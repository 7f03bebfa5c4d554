"""Where in the band the rows of a code matrix lie, for the detectors that search delays."""

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.errors import InputError, check_integer
from wimaxbr.phy import Profile, br_positions
from wimaxbr.phy.codes import CODE_LENGTH


def check_carriers(carriers: ArrayLike | None, length: int, fft_size: int) -> np.ndarray:
    """FFT positions. None stands for the default profile's, or for the lowest ones."""
    check_integer("fft_size", fft_size, 64, 2048)
    if carriers is None:
        carriers = br_positions(Profile()) if length == CODE_LENGTH else np.arange(length)
    positions = np.asarray(carriers)
    fits = positions.shape == (length,) and positions.dtype.kind in "iu"
    if not fits or len(set(positions) & set(range(fft_size))) != length:
        raise InputError(
            f"carriers must be {length} different FFT positions from 0 to {fft_size - 1}, "
            "one for each row of the code matrix"
        )
    return positions.astype(int)
