"""Which carriers belong to which uplink subchannel.

A position counts FFT bins from the lowest frequency, with DC at half the FFT size.
"""

from functools import lru_cache

import numpy as np

from wimaxbr.phy.profile import OPPORTUNITY_SUBCHANNELS, Profile

TILE_CARRIERS = 4
TILES_PER_SUBCHANNEL = 6


def read_only(array: np.ndarray) -> np.ndarray:
    """Guards a cached table against its callers."""
    array.flags.writeable = False
    return array


@lru_cache(maxsize=16)
def used_positions(profile: Profile) -> np.ndarray:
    half = profile.subchannels * TILES_PER_SUBCHANNEL * TILE_CARRIERS // 2
    return read_only(np.r_[-half:0, 1 : half + 1] + profile.fft_size // 2)


@lru_cache(maxsize=16)
def tile_positions(profile: Profile) -> np.ndarray:
    """Positions by (subchannel, tile, carrier)."""
    count = profile.subchannels
    subchannel, tile = np.ogrid[:count, :TILES_PER_SUBCHANNEL]
    permuted = np.array(profile.tile_permutation)[(subchannel + tile) % count]
    physical = count * tile + (permuted + profile.perm_base) % count
    return read_only(used_positions(profile).reshape(-1, TILE_CARRIERS)[physical])


@lru_cache(maxsize=32)
def _opportunity_positions(profile: Profile, first_subchannel: int) -> np.ndarray:
    tiles = tile_positions(profile)[first_subchannel : first_subchannel + OPPORTUNITY_SUBCHANNELS]
    return read_only(np.sort(tiles, axis=None))


def br_positions(profile: Profile) -> np.ndarray:
    """The positions of the 144 request carriers, lowest first."""
    return _opportunity_positions(profile, profile.br_subchannel)


def ranging_positions(profile: Profile) -> np.ndarray:
    """The positions of the 144 ranging carriers, lowest first."""
    return _opportunity_positions(profile, profile.ranging_subchannel)
