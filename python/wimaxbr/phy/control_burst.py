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
from typing import Any, NamedTuple

import numpy as np

from wimaxbr import _ofdm_kernels  # type: ignore[attr-defined]
from wimaxbr.errors import InputError
from wimaxbr.phy import fec
from wimaxbr.phy.channel_tracking import control_pilot_positions, track_channel
from wimaxbr.phy.codes import pseudo_random_bits
from wimaxbr.phy.ofdm import Rows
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
    capacity_bytes: int
    kernel: Any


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
    signs = (1 - 2 * pseudo_random_bits(math.prod(shape))).astype(np.int8).reshape(shape)
    interleaved = rails[np.arange(len(rails)) * stride % len(rails)]
    places = pilots.astype(np.int32), interleaved.astype(np.int32), signs
    most_bytes = (profile.downlink_symbols - 2) * len(rails) // 16 - _CRC_BYTES
    return _Layout(*places, most_bytes, _ofdm_kernels.ControlLayout(profile.fft_size, *places))


def capacity_bytes(profile: Profile) -> int:
    return _layout(profile).capacity_bytes


def payload_symbols(profile: Profile, payload_bytes: int, repeats: int = _MOST_REPEATS) -> int:
    """How many symbols follow the header's."""
    wanted = repeats * 16 * (payload_bytes + _CRC_BYTES) / len(_layout(profile).rails)
    return min(math.ceil(wanted), profile.downlink_symbols - 2)


def _header(payload_bytes: int, symbols: int) -> bytes:
    check = binascii.crc_hqx(payload_bytes.to_bytes(2, "big"), 0xFFFF)
    return _HEADER.pack(payload_bytes, check, symbols).ljust(_HEADER_BYTES, b"\0")


def _with_crc(payload: bytes) -> bytes:
    return payload + zlib.crc32(payload).to_bytes(_CRC_BYTES, "big")


def encode_control(
    profile: Profile, payload: bytes, symbols: int = 0, out: np.ndarray | None = None
) -> np.ndarray:
    """The grid of symbols that carries `payload`, with carriers of amplitude 1.

    `symbols`, unless 0, takes the place of `payload_symbols`. The grid is the start of `out`, if
    that is given.
    """
    layout = _layout(profile)
    if not 0 < len(payload) <= layout.capacity_bytes:
        raise InputError(
            f"the control payload has {len(payload)} bytes; give 1 to {layout.capacity_bytes}"
        )
    rows = 1 + (symbols or payload_symbols(profile, len(payload)))
    grid = np.empty((rows, profile.fft_size), np.complex64) if out is None else out[:rows]
    layout.kernel.place(_header(len(payload), symbols), grid, 0, 1)
    layout.kernel.place(_with_crc(payload), grid, 1, rows)
    return grid


def decode_control(profile: Profile, grid: Rows, cfr: np.ndarray) -> bytes | None:
    """The payload of the symbols after a preamble, or None if it is corrupt or cut short."""
    if not len(grid):
        return None
    pilots, _, signs, most_bytes, kernel = _layout(profile)
    header = kernel.decode(grid[:1], cfr, 0, 1, _HEADER_BYTES, fec.WRAP_STEPS)
    length, _, symbols = _HEADER.unpack_from(header)
    if header != _header(length, symbols) or not 0 < length <= most_bytes:
        return None
    rows = 1 + (symbols or payload_symbols(profile, length))
    if rows > min(len(grid), len(signs)):
        return None
    grid, block = grid[:rows], (1, rows, length + _CRC_BYTES, fec.WRAP_STEPS)
    checked = kernel.decode(grid, cfr, *block)
    if checked == _with_crc(checked[:length]):
        return checked[:length]
    # The channel may have moved on since the preamble.
    seen = grid[:, pilots] * signs[:rows, : len(pilots)]
    matched = grid * track_channel(profile, seen, cfr).conj()
    checked = kernel.decode(matched, np.ones_like(cfr), *block)
    return checked[:length] if checked == _with_crc(checked[:length]) else None
