"""Data bursts, in either direction: slots of tiles with a pilot in each corner, at four rates.

A burst is one block of the convolutional code, punctured for rate 3/4. Sent bit i goes to tile
i mod T, of the burst's T, and there to place (i div T + tile) mod the tile's bits. So neighbours
fade apart, and take turns in the strong and the weak bits of 16-QAM. Each tile's channel is the
mean of its own pilots, which serves moving stations and those that send flat.

A grid here starts at the first symbol that has slots.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wimaxbr import _phy_kernels  # type: ignore[attr-defined]
from wimaxbr.phy import fec
from wimaxbr.phy.codes import pseudo_random_bits
from wimaxbr.phy.profile import SLOT_SYMBOLS, Profile
from wimaxbr.phy.subcarriers import TILES_PER_SUBCHANNEL, read_only, tile_positions

RATE_NAMES = ("QPSK 1/2", "QPSK 3/4", "16-QAM 1/2", "16-QAM 3/4")
RATE_SLOT_BYTES = (6, 9, 12, 18)
LEAST_SNR_DB, MOST_SNR_DB = -16.0, 47.5

# Cells of a tile, counted along its four carriers and then its three symbols. Pilots come first.
_TILE_CELLS = [0, 3, 8, 11, 1, 2, 4, 5, 6, 7, 9, 10]
_PILOTS, _DATA_CELLS = 4, 8
_SENT_AT_THREE_QUARTERS = [0, 1, 3, 4]  # X1 Y1 Y2 X3, of each six coded bits.
_QAM_STEP = 10**-0.5
_WRAP_STEPS = 64  # A punctured code needs a longer run-in than the plain one.

Place = tuple[int, int, int]  # The first slot, the number of slots, and the rate.


class _Tables(NamedTuple):
    cells: np.ndarray  # (tiles, cells): indices into the flattened grid.
    signs: np.ndarray  # (tiles, signs): those of the pilots, then the scrambler.


@lru_cache(maxsize=16)
def _tables(profile: Profile) -> _Tables:
    rows = profile.downlink_symbols // SLOT_SYMBOLS  # The downlink is the longer.
    symbols = np.arange(rows * SLOT_SYMBOLS).reshape(rows, 1, 1, SLOT_SYMBOLS, 1)
    cells = (symbols * profile.fft_size + tile_positions(profile)[:, :, None]).reshape(-1, 12)
    bits = pseudo_random_bits(len(cells) * (_PILOTS + 4 * _DATA_CELLS)).reshape(len(cells), -1)
    return _Tables(
        read_only(np.ascontiguousarray(cells[:, _TILE_CELLS], np.int32)),
        read_only((1 - 2 * bits).astype(np.float32)),
    )


def slots_at(rate: int, byte_count: int) -> int:
    return -(-byte_count // RATE_SLOT_BYTES[rate])


def place_data(profile: Profile, grid: np.ndarray, place: Place, data: bytes) -> None:
    """Writes `data`, padded with 0xFF, into the complex64 `grid`."""
    _phy_kernels.place_data(grid, *_tables(profile), place, data)


def decode_data(
    profile: Profile, grid: np.ndarray, places: Sequence[Place]
) -> list[tuple[bytes, float]]:
    """Each burst's likeliest bytes, and its SNR in dB.

    That is the SNR of a flat channel with the same capacity as the burst's tiles.
    """
    results = _phy_kernels.decode_data(grid, *_tables(profile), places, _WRAP_STEPS)
    return [(data, _in_db(snr)) for data, snr in results]


def _in_db(snr: float) -> float:
    return min(max(10 * math.log10(snr), LEAST_SNR_DB), MOST_SNR_DB) if snr > 0 else LEAST_SNR_DB


def _reference_layout(profile: Profile, place: Place) -> tuple[_Tables, np.ndarray]:
    """The burst's tables, and which coded bit lies at each (tile, place)."""
    first_slot, slots, rate = place
    tiles, tile_bits = slots * TILES_PER_SUBCHANNEL, _DATA_CELLS * (2 if rate < 2 else 4)
    cells, signs = (t[first_slot * TILES_PER_SUBCHANNEL :][:tiles] for t in _tables(profile))
    sent = np.arange(16 * slots * RATE_SLOT_BYTES[rate])
    if rate % 2:
        sent = sent.reshape(-1, 6)[:, _SENT_AT_THREE_QUARTERS].ravel()
    tile, position = np.ogrid[:tiles, :tile_bits]
    order = sent[(position - tile) % tile_bits * tiles + tile]
    return _Tables(cells, signs[:, : _PILOTS + tile_bits]), order


def place_data_reference(profile: Profile, grid: np.ndarray, place: Place, data: bytes) -> None:
    """What the kernel computes."""
    (cells, signs), order = _reference_layout(profile, place)
    padded = data.ljust(place[1] * RATE_SLOT_BYTES[place[2]], b"\xff")
    coded = fec.encode(np.unpackbits(np.frombuffer(padded, np.uint8)))
    bits = (1 - 2.0 * coded[order]) * signs[:, _PILOTS:]
    rails = bits * 0.5**0.5 if place[2] < 2 else bits[:, ::2] * (2 - bits[:, 1::2]) * _QAM_STEP
    grid.put(cells, np.hstack([signs[:, :_PILOTS], rails[:, ::2] + 1j * rails[:, 1::2]]))


def decode_data_reference(profile: Profile, grid: np.ndarray, place: Place) -> tuple[bytes, float]:
    """What the kernel computes for one burst."""
    (cells, signs), order = _reference_layout(profile, place)
    received = grid.take(cells)
    pilots = received[:, :_PILOTS] * signs[:, :_PILOTS]
    channel = pilots.mean(axis=1, keepdims=True)
    gains = np.abs(channel) ** 2
    rails = (received[:, _PILOTS:] * channel.conj()).view(np.float32)
    if place[2] >= 2:
        rails = np.dstack([rails, 2 * _QAM_STEP * gains - np.abs(rails)]).reshape(order.shape)
    soft = np.zeros(16 * place[1] * RATE_SLOT_BYTES[place[2]], np.float32)
    soft[order] = rails * signs[:, _PILOTS:]
    snr = np.expm1(np.log1p(gains / pilots.var(axis=1, ddof=1).mean()).mean())
    return np.packbits(fec.decode(soft[None])).tobytes(), _in_db(snr)
