"""The multipath channels of ITU-R M.1225: Rayleigh paths with the classical Doppler spectrum."""

import math
from typing import NamedTuple

import numpy as np

from wimaxbr.errors import check_choice
from wimaxbr.phy.delay import phasors

LIGHT_SPEED_M_PER_S = 299_792_458.0
_RAYS_PER_PATH = 24


class MultipathModel(NamedTuple):
    delays_ns: tuple[float, ...]
    powers_db: tuple[float, ...]


ITU_MODELS = {
    "ped-a": MultipathModel((0, 110, 190, 410), (0, -9.7, -19.2, -22.8)),
    "ped-b": MultipathModel((0, 200, 800, 1200, 2300, 3700), (0, -0.9, -4.9, -8.0, -7.8, -23.9)),
    "veh-a": MultipathModel((0, 310, 710, 1090, 1730, 2510), (0, -1, -9, -10, -15, -20)),
}
MOBILITIES = ("uniform", "paper")
# The paper's simulations draw each station's speed from these ranges.
_PAPER_SPEEDS_M_PER_S = {"ped-a": (0, 5), "ped-b": (0, 5), "veh-a": (5, 20)}
PAPER_TOP_SPEED_M_PER_S = max(top for _, top in _PAPER_SPEEDS_M_PER_S.values())


class FadingChannel:
    """One station's channel, of mean power 1. It is a function of time, the same both ways.

    Each path is a sum of rays of random phase, which arrive from all around the station.
    """

    def __init__(
        self, model: str, rng: np.random.Generator, speed_m_per_s: float, carrier_hz: float
    ) -> None:
        self.model = check_choice("the channel model", model, ITU_MODELS)
        delays_ns, powers_db = ITU_MODELS[model]
        self.delays_s = np.array(delays_ns) * 1e-9
        self.speed_m_per_s, self._carrier_hz = speed_m_per_s, carrier_hz
        powers = 10 ** (np.array(powers_db) / 10)
        shape = (len(powers), _RAYS_PER_PATH)
        self._amplitudes = np.sqrt(powers / powers.sum() / _RAYS_PER_PATH)
        bearings = np.pi * (np.arange(_RAYS_PER_PATH) + rng.random(shape)) / _RAYS_PER_PATH
        self._cosines = np.cos(bearings)
        self._ones = np.ones(_RAYS_PER_PATH, np.complex64)
        # Each ray's Doppler shift and its phase at time 0, in one value for other threads' sake.
        self._rays = self.doppler_hz * self._cosines, rng.random(shape)

    @property
    def doppler_hz(self) -> float:
        return self.speed_m_per_s * self._carrier_hz / LIGHT_SPEED_M_PER_S

    def set_speed(self, speed_m_per_s: float, time_s: float) -> None:
        """The channel goes on from what it is at that time."""
        self.speed_m_per_s = speed_m_per_s
        (old_hz, first_turns), new_hz = self._rays, self.doppler_hz * self._cosines
        self._rays = new_hz, first_turns + (old_hz - new_hz) * time_s

    @classmethod
    def random(
        cls, rng: np.random.Generator, speed_m_per_s: float, carrier_hz: float
    ) -> "FadingChannel":
        """One of the three models, with equal odds, at exactly this speed."""
        return cls(str(rng.choice(list(ITU_MODELS))), rng, speed_m_per_s, carrier_hz)

    @classmethod
    def at_paper_speeds(cls, rng: np.random.Generator, carrier_hz: float) -> "FadingChannel":
        """One of the three models, with equal odds, at a speed from the paper's range for it."""
        model = str(rng.choice(list(ITU_MODELS)))
        return cls(model, rng, rng.uniform(*_PAPER_SPEEDS_M_PER_S[model]), carrier_hz)

    def path_gains(self, time_s: float | np.ndarray) -> np.ndarray:
        """The complex gains, with paths on the last axis."""
        dopplers_hz, first_turns = self._rays
        turns = np.multiply.outer(time_s, dopplers_hz) + first_turns
        return phasors((turns - np.rint(turns)) * math.tau).dot(self._ones) * self._amplitudes

    def frequency_response(self, frequencies_hz: np.ndarray, time_s: float) -> np.ndarray:
        """The response at offsets from the carrier."""
        steering = np.exp(-2j * np.pi * np.multiply.outer(frequencies_hz, self.delays_s))
        return steering @ self.path_gains(time_s)
