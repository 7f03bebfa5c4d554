"""The references of gr-wimaxbr/phy/ofdm/control_burst.cc, for one block of the control burst.

`rails` says where each coded bit of a symbol lies among its real and imaginary parts. `signs` has a
row for each symbol: the signs of its pilots, and then the scrambler of its rails.
"""

import numpy as np

from wimaxbr.phy import fec


def control_symbols(
    block: bytes, carriers: int, pilots: np.ndarray, rails: np.ndarray, signs: np.ndarray
) -> np.ndarray:
    """Codes the block, and repeats it until the symbols are full."""
    coded = fec.encode(np.unpackbits(np.frombuffer(block, np.uint8)))
    levels = np.resize(0.5 - coded, (len(signs), len(rails))) * np.sqrt(2)
    grid = np.zeros((len(signs), carriers), complex)
    grid.view(float)[:, rails] = levels * signs[:, len(pilots) :]
    grid[:, pilots] = signs[:, : len(pilots)]
    return grid


def soft_bits(
    grid: np.ndarray,
    cfr: np.ndarray,
    pilots: np.ndarray,
    rails: np.ndarray,
    signs: np.ndarray,
    count: int,
) -> np.ndarray:
    """Equalises, removes each symbol's phase, and adds up the repeats of `count` coded bits."""
    matched = grid * cfr.conj()
    common = (matched[:, pilots] * signs[:, : len(pilots)]).sum(axis=1, keepdims=True)
    matched = (matched * np.exp(-1j * np.angle(common))).astype(np.complex64)
    soft = (matched.view(np.float32)[:, rails] * signs[:, len(pilots) :]).ravel()
    return np.bincount(np.arange(len(soft)) % count, soft, count)
