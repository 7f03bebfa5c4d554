"""The first symbol of the downlink."""

from functools import lru_cache

import numpy as np

from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import read_only

PREAMBLE_AMPLITUDE = 8**0.5


@lru_cache(maxsize=16)
def preamble_spectrum(profile: Profile) -> np.ndarray:
    """The preamble by position, on a scale where a data carrier has amplitude 1."""
    bits = [int(bit) for digit in profile.preamble_series for bit in f"{int(digit, 16):04b}"]
    positions = profile.preamble_positions
    spectrum = np.zeros(profile.fft_size, np.complex64)
    spectrum[positions] = PREAMBLE_AMPLITUDE * (1 - 2 * np.array(bits[: len(positions)]))
    spectrum[profile.fft_size // 2] = 0
    return read_only(spectrum)


@lru_cache(maxsize=16)
def pilot_positions(profile: Profile) -> np.ndarray:
    """The positions on which the preamble sends."""
    return read_only(np.flatnonzero(preamble_spectrum(profile)))


@lru_cache(maxsize=16)
def pilot_inverses(profile: Profile) -> np.ndarray:
    """What turns each received pilot into the channel."""
    return read_only(1 / preamble_spectrum(profile)[pilot_positions(profile)])


def pilot_response(profile: Profile, spectrum: np.ndarray) -> np.ndarray:
    """The noisy channel on each pilot of a received preamble."""
    return spectrum.take(pilot_positions(profile)) * pilot_inverses(profile)
