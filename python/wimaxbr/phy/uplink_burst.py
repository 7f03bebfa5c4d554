"""Short uplink messages in allocated slots: rate-1/2 QPSK on tiles with a pilot in each corner."""

import math
from functools import lru_cache

import numpy as np

from wimaxbr import _ofdm_kernels  # type: ignore[attr-defined]
from wimaxbr.phy import fec
from wimaxbr.phy.codes import pseudo_random_bits
from wimaxbr.phy.profile import SLOT_SYMBOLS, Profile
from wimaxbr.phy.subcarriers import TILES_PER_SUBCHANNEL, read_only, tile_positions

SLOT_BYTES = 6
# Cells of a tile, counted along its four carriers and then its three symbols.
_PILOT_CELLS = [0, 3, 8, 11]
_DATA_CELLS = [1, 2, 4, 5, 6, 7, 9, 10]


@lru_cache(maxsize=16)
def _slot_cells(profile: Profile) -> np.ndarray:
    """Indices into the flattened uplink grid, by (slot, tile, cell), with the pilots first."""
    row, subchannel = np.divmod(np.arange(profile.uplink_slots), profile.subchannels)
    symbols = profile.first_slot_symbol + SLOT_SYMBOLS * row[:, None] + np.arange(SLOT_SYMBOLS)
    cells = (
        symbols[:, None, :, None] * profile.fft_size + tile_positions(profile)[subchannel, :, None]
    )
    tiles = cells.reshape(profile.uplink_slots, TILES_PER_SUBCHANNEL, -1)
    return read_only(tiles.take(_PILOT_CELLS + _DATA_CELLS, axis=2))


@lru_cache(maxsize=8)
def _signs(slots: int) -> np.ndarray:
    """For each tile: its pilots, and then the scrambler of its data rails."""
    shape = slots * TILES_PER_SUBCHANNEL, len(_PILOT_CELLS) + 2 * len(_DATA_CELLS)
    return (1 - 2 * pseudo_random_bits(math.prod(shape))).astype(np.float32).reshape(shape)


def slots_for(byte_count: int) -> int:
    return -(-byte_count // SLOT_BYTES)


def place_burst(profile: Profile, grid: np.ndarray, first_slot: int, payload: bytes) -> None:
    """Writes `payload` into the uplink `grid`, which must be of complex64."""
    slots = slots_for(len(payload))
    padded = payload.ljust(slots * SLOT_BYTES, b"\xff")
    _ofdm_kernels.place_header(grid, _slot_cells(profile), _signs(slots), first_slot, padded)


def decode_bursts(
    profile: Profile, grid: np.ndarray, first_slots: list[int], slots: int
) -> list[tuple[bytes, float]]:
    """Decodes bursts of one length, and gives the share of each one's energy that this explains.

    The share is 1 for a clean burst, and near 0.4 for noise.
    """
    cells, signs = _slot_cells(profile), _signs(slots)
    return _ofdm_kernels.decode_headers(grid, cells, signs, first_slots, fec.WRAP_STEPS)
