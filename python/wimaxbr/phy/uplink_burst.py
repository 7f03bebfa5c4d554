"""Short uplink messages in allocated slots: rate-1/2 QPSK on tiles with a pilot in each corner."""

from functools import lru_cache

import numpy as np

from wimaxbr.phy import fec
from wimaxbr.phy.codes import pseudo_random_bits
from wimaxbr.phy.profile import SLOT_SYMBOLS, Profile
from wimaxbr.phy.subcarriers import TILES_PER_SUBCHANNEL, read_only, tile_positions

SLOT_BYTES = 6
# Cells of a tile, counted along its four carriers and then its three symbols.
_PILOT_CELLS = [0, 3, 8, 11]
_DATA_CELLS = [1, 2, 4, 5, 6, 7, 9, 10]
_PILOTS = len(_PILOT_CELLS)
_RAIL_LEVELS = np.array([0.5**0.5, -(0.5**0.5)], np.float32)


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
def _signs(tiles: int) -> tuple[np.ndarray, np.ndarray]:
    """The pilots of each tile, and the scrambler of its data rails."""
    per_tile = _PILOTS + 2 * len(_DATA_CELLS)
    signs = (1 - 2 * pseudo_random_bits(tiles * per_tile)).astype(np.float32).reshape(tiles, -1)
    return signs[:, :_PILOTS], signs[:, _PILOTS:]


def slots_for(byte_count: int) -> int:
    return -(-byte_count // SLOT_BYTES)


def _modulated(bits: np.ndarray) -> np.ndarray:
    """Rows of bits as cells by (row, tile, cell). Successive coded bits go to successive tiles."""
    rows, tiles = len(bits), bits.shape[1] // (8 * SLOT_BYTES) * TILES_PER_SUBCHANNEL
    pilots, scrambler = _signs(tiles)
    cells = np.empty((rows, tiles, _PILOTS + len(_DATA_CELLS)), np.complex64)
    cells[..., :_PILOTS] = pilots
    levels = _RAIL_LEVELS[fec.encode(bits)].reshape(rows, -1, tiles).transpose(0, 2, 1)
    np.multiply(levels, scrambler, out=cells.view(np.float32)[..., 2 * _PILOTS :])
    return cells


def place_burst(profile: Profile, grid: np.ndarray, first_slot: int, payload: bytes) -> None:
    """Writes `payload` into the uplink `grid`."""
    slots = slots_for(len(payload))
    bits = np.unpackbits(np.frombuffer(payload.ljust(slots * SLOT_BYTES, b"\xff"), np.uint8))
    grid.put(_slot_cells(profile)[first_slot : first_slot + slots], _modulated(bits[None]))


def decode_bursts(
    profile: Profile, grid: np.ndarray, first_slots: list[int], slots: int
) -> list[tuple[bytes, float]]:
    """Decodes bursts of one length, and gives the share of each one's energy that this explains.

    The share is 1 for a clean burst, and near 0.4 for noise.
    """
    count, tiles = len(first_slots), slots * TILES_PER_SUBCHANNEL
    pilots, scrambler = _signs(tiles)
    cells = _slot_cells(profile)[np.add.outer(first_slots, np.arange(slots))]
    received = grid.take(cells.reshape(count, tiles, -1))
    received[~np.isfinite(received)] = 0
    channel = np.einsum("btc,tc->bt", received[..., :_PILOTS], pilots)
    matched = received[..., _PILOTS:] * channel.conj()[..., None]
    soft = (matched.view(np.float32) * scrambler).transpose(0, 2, 1).reshape(count, -1)
    bits = fec.decode(soft)

    fitted = np.einsum("btc,btc->bt", received, _modulated(bits).conj())
    shares = _energy(fitted) / np.maximum(received.shape[2] * _energy(received), 1e-30)
    return list(zip(map(bytes, np.packbits(bits, axis=1)), shares.tolist(), strict=True))


def _energy(values: np.ndarray) -> np.ndarray:
    rails = values.view(np.float32).reshape(len(values), -1)
    return np.einsum("bn,bn->b", rails, rails)
