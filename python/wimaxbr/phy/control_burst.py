"""The downlink control burst: coded QPSK with pilots, after the preamble. The layout is ours.

The first symbol repeats a header that gives the payload's length. The payload follows, repeated
up to four times where there is room, so that a station in a fade still hears a quiet cell. Before
data bursts, the header also says how many symbols the repeats fill.
"""

import binascii
import math
import struct
import zlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wimaxbr import _phy_kernels  # type: ignore[attr-defined]
from wimaxbr.errors import InputError
from wimaxbr.phy import fec
from wimaxbr.phy.channel_tracking import control_pilot_positions, track_channel
from wimaxbr.phy.codes import pseudo_random_bits
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import used_positions

_MOST_REPEATS = 4
# The payload's length, the CRC-16 of that, and its symbols or 0 for the usual number.
_HEADER = struct.Struct(">HHB")
_HEADER_BYTES = 8  # Zeros fill it to a block that is longer than the decoder's wrap.
_CRC_BYTES = 4


class _Layout(NamedTuple):
    pilots: np.ndarray
    rails: np.ndarray  # Where each coded bit of a symbol lies among its real and imaginary parts.
    signs: np.ndarray  # For each symbol: those of its pilots, then the scrambler of its rails.


@lru_cache(maxsize=16)
def _layout(profile: Profile) -> _Layout:
    used = used_positions(profile)
    pilots = control_pilot_positions(profile)
    rails = (2 * np.setdiff1d(used, pilots)[:, None] + [0, 1]).ravel()
    # A stride near the golden section keeps neighbouring bits far apart in frequency.
    stride = round(0.382 * len(rails))
    while math.gcd(stride, len(rails)) != 1:
        stride += 1
    shape = (profile.downlink_symbols - 1, len(pilots) + len(rails))
    signs = (1 - 2 * pseudo_random_bits(math.prod(shape))).astype(np.float32).reshape(shape)
    interleaved = rails[np.arange(len(rails)) * stride % len(rails)]
    return _Layout(pilots.astype(np.int32), interleaved.astype(np.int32), signs)


def capacity_bytes(profile: Profile) -> int:
    return (profile.downlink_symbols - 2) * len(_layout(profile).rails) // 16 - _CRC_BYTES


def payload_symbols(profile: Profile, payload_bytes: int, repeats: int = _MOST_REPEATS) -> int:
    """How many symbols follow the header's."""
    wanted = repeats * 16 * (payload_bytes + _CRC_BYTES) / len(_layout(profile).rails)
    return min(math.ceil(wanted), profile.downlink_symbols - 2)


def _header(payload_bytes: int, symbols: int) -> bytes:
    check = binascii.crc_hqx(payload_bytes.to_bytes(2, "big"), 0xFFFF)
    return _HEADER.pack(payload_bytes, check, symbols).ljust(_HEADER_BYTES, b"\0")


def _with_crc(payload: bytes) -> bytes:
    return payload + zlib.crc32(payload).to_bytes(_CRC_BYTES, "big")


def encode_control(profile: Profile, payload: bytes, symbols: int = 0) -> np.ndarray:
    """The grid of symbols that carries `payload`, with carriers of amplitude 1.

    `symbols`, unless 0, takes the place of `payload_symbols`.
    """
    if not 0 < len(payload) <= capacity_bytes(profile):
        raise InputError(
            f"the control payload has {len(payload)} bytes; give 1 to {capacity_bytes(profile)}"
        )
    layout = _layout(profile)
    blocks = (
        (_header(len(payload), symbols), 1),
        (_with_crc(payload), symbols or payload_symbols(profile, len(payload))),
    )
    bits = np.concatenate(
        [
            np.resize(
                fec.encode(np.unpackbits(np.frombuffer(block, np.uint8))),
                (rows, len(layout.rails)),
            )
            for block, rows in blocks
        ]
    )
    grid = np.zeros((len(bits), profile.fft_size), np.complex64)
    levels = (np.float32(0.5) - bits) * np.float32(np.sqrt(2))
    pilot_signs, scrambler = np.split(layout.signs[: len(bits)], [len(layout.pilots)], axis=1)
    grid.view(np.float32)[:, layout.rails] = levels * scrambler
    grid[:, layout.pilots] = pilot_signs
    return grid


def decode_control(profile: Profile, grid: np.ndarray, cfr: np.ndarray) -> bytes | None:
    """The payload of the symbols after a preamble, or None if it is corrupt or cut short."""
    header = _decode_block(profile, grid, cfr, slice(0, 1), _HEADER_BYTES)
    length, _, symbols = _HEADER.unpack_from(header.ljust(_HEADER_BYTES, b"\0"))
    if header != _header(length, symbols) or not 0 < length <= capacity_bytes(profile):
        return None
    rows = slice(1, 1 + (symbols or payload_symbols(profile, length)))
    if len(grid) < rows.stop:
        return None
    block = _decode_block(profile, grid, cfr, rows, length + _CRC_BYTES)
    if block != _with_crc(block[:length]):  # The channel may have moved on since the preamble.
        pilots, _, signs = _layout(profile)
        seen = grid[: rows.stop, pilots] * signs[: rows.stop, : len(pilots)]
        matched = grid[: rows.stop] * track_channel(profile, seen, cfr).conj()
        block = _decode_block(profile, matched, np.ones_like(cfr), rows, length + _CRC_BYTES)
    return block[:length] if block == _with_crc(block[:length]) else None


def _decode_block(
    profile: Profile, grid: np.ndarray, cfr: np.ndarray, rows: slice, byte_count: int
) -> bytes:
    if len(grid) < rows.stop:
        return b""
    pilots, rails, signs = _layout(profile)
    soft = _phy_kernels.soft_bits(grid[rows], cfr, pilots, rails, signs[rows], 16 * byte_count)
    return np.packbits(fec.decode(soft[None])).tobytes()


def soft_bits_reference(
    grid: np.ndarray,
    cfr: np.ndarray,
    pilots: np.ndarray,
    rails: np.ndarray,
    signs: np.ndarray,
    count: int,
) -> np.ndarray:
    """What the kernel computes: equalise, remove each symbol's phase, and add up the repeats."""
    matched = grid * cfr.conj()
    common = (matched[:, pilots] * signs[:, : len(pilots)]).sum(axis=1, keepdims=True)
    matched = (matched * np.exp(-1j * np.angle(common))).astype(np.complex64)
    soft = (matched.view(np.float32)[:, rails] * signs[:, len(pilots) :]).ravel()
    return np.bincount(np.arange(len(soft)) % count, soft, count)
