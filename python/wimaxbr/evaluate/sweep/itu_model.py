"""Request symbols through the ITU channels, with the subscriber's own estimator and weights.

The radios are perfect and have no power limit. What is left is the noise on the preamble, and
the channel's change between the preamble and the request.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from wimaxbr.phy import Profile, br_positions
from wimaxbr.phy.channel_estimate import CfrEstimator
from wimaxbr.phy.pre_equaliser import PreEqualiser
from wimaxbr.phy.preamble import PREAMBLE_AMPLITUDE, preamble_spectrum
from wimaxbr.sim.channels.fading import FadingChannel
from wimaxbr.sim.channels.paper_model import complex_normal

_CARRIER_HZ = 2.3e9
_GROUP_STATIONS = 4


class ItuStations:
    def __init__(
        self, profile: Profile, pre_equaliser: str, speed_m_per_s: float, preamble_snr_db: float
    ) -> None:
        self._speed_m_per_s = speed_m_per_s
        self._estimator = CfrEstimator(profile)
        self._pre_equaliser = PreEqualiser(profile, pre_equaliser)
        self._preamble = preamble_spectrum(profile)
        self._noise_rms = PREAMBLE_AMPLITUDE * 10 ** (-preamble_snr_db / 20)
        self._requests = br_positions(profile)
        offsets = np.arange(profile.fft_size) - profile.fft_size // 2
        self._frequencies_hz = offsets * profile.carrier_spacing_hz
        self._times_s = np.array([0, profile.br_start_samples / profile.sample_rate_hz])
        self._steering: dict[str, np.ndarray] = {}

    def gains(self, rng: np.random.Generator, users: int) -> np.ndarray:
        """What the code bits of new stations arrive times: all 0 for one that defers."""
        gains = np.empty((users, len(self._requests)), np.complex64)
        noises = self._noise_rms * complex_normal(rng, users, len(self._preamble))
        for row, noise in zip(gains, noises, strict=True):
            at_preamble, at_request = self._responses(rng)
            weights = self._pre_equaliser(self._estimator(self._preamble * at_preamble + noise))
            row[:] = (weights * at_request)[self._requests]
        return gains

    def _responses(self, rng: np.random.Generator) -> np.ndarray:
        channel = FadingChannel.random(rng, self._speed_m_per_s, _CARRIER_HZ)
        if channel.model not in self._steering:  # It costs more than all the rest of a station.
            cycles = np.outer(channel.delays_s, self._frequencies_hz)
            self._steering[channel.model] = np.exp(-2j * np.pi * cycles)
        return channel.path_gains(self._times_s) @ self._steering[channel.model]


# A station costs more than detecting a whole symbol, so points that differ only in load, noise or
# detector share their stations. This keeps at most 236 MB of them.
@lru_cache(maxsize=512)
def _group(
    cell: tuple[Profile, str, float, float], seed: tuple[int, ...], draws: int
) -> np.ndarray:
    gains = ItuStations(*cell).gains(np.random.default_rng(seed), draws * _GROUP_STATIONS)
    return gains.reshape(draws, _GROUP_STATIONS, -1)


def itu_gains(
    cell: tuple[Profile, str, float, float], seed: tuple[int, ...], users: int, draws: int
) -> Iterator[np.ndarray]:
    """For each draw, a row for each station that sends. `cell` is what ItuStations takes."""
    groups = [_group(cell, (*seed, index), draws) for index in range(users // _GROUP_STATIONS + 1)]
    for draw in range(draws):
        gains = np.concatenate([group[draw] for group in groups])[:users]
        yield gains[gains.any(axis=1)]
