"""The standard's generator of bandwidth-request and ranging codes."""

from functools import lru_cache

import numpy as np

from wimaxbr.errors import check_integer

CODE_LENGTH = 144
MAX_CODES = 1024
_FIXED_CELLS = (1, 1, 0, 1, 0, 1, 0, 0)
_PERIOD = 2**15 - 1


@lru_cache(maxsize=8)
def _one_period(perm_base: int) -> np.ndarray:
    cells = [(perm_base >> shift) & 1 for shift in range(6, -1, -1)] + list(_FIXED_CELLS)
    bits = cells[::-1]  # The newest bit is last, so cell x_n is bits[-n].
    for _ in range(_PERIOD):
        bits.append(bits[-1] ^ bits[-4] ^ bits[-7] ^ bits[-15])
    return np.array(bits[len(cells) :], dtype=np.int8)


def pseudo_random_bits(count: int, perm_base: int = 0) -> np.ndarray:
    """The generator's first `count` output bits."""
    return np.resize(_one_period(perm_base), count)


def br_codes(perm_base: int = 0, count: int = 256) -> np.ndarray:
    """The first `count` codes of a cell as a (144, count) matrix of +1 and -1.

    The standard has 256. Further ones continue the same run of bits.
    """
    perm_base = check_integer("perm_base", perm_base, 0, 127)
    count = check_integer("the number of codes", count, 1, MAX_CODES)
    bits = pseudo_random_bits(count * CODE_LENGTH, perm_base).reshape(count, CODE_LENGTH)
    return np.ascontiguousarray(1.0 - 2.0 * bits.T)
