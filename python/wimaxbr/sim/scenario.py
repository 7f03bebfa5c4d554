"""The conditions of a simulated cell."""

import zlib
from dataclasses import dataclass, field

import numpy as np

from wimaxbr.errors import InputError, check_choice, check_integer, check_number, whole_as_int
from wimaxbr.phy.profile import Profile
from wimaxbr.sim.channels.fading import MOBILITIES

CLOCK_MODES = ("free", "shared", "ideal")


@dataclass(frozen=True)
class Scenario:
    """The defaults are the standard scenario.

    With `ideal` clocks the radios are perfect, and all stations are equally near. `shared` and
    `free` add every flaw of docs/simulation.md; `shared` leaves out the crystals' errors.

    With `uniform` mobility, speeds are uniform up to `speed_m_per_s`. `paper` has its own speeds.
    """

    profile: Profile = field(default_factory=Profile)
    seed: int = 0
    clocks: str = "free"
    carrier_hz: float = 2.3e9
    speed_m_per_s: float = 0.5
    preamble_snr_db: float = 30.0
    max_distance_m: float = 3000.0
    path_loss_spread_db: float = 20.0
    mobility: str = "uniform"

    def __post_init__(self) -> None:
        if not isinstance(self.profile, Profile):
            raise InputError(f"profile is {self.profile!r}; give a wimaxbr.phy.Profile")
        seed = check_integer("the seed", whole_as_int(self.seed), 0, 2**63 - 1)
        object.__setattr__(self, "seed", seed)
        check_choice("the clock mode", self.clocks, CLOCK_MODES)
        check_choice("the mobility", self.mobility, MOBILITIES)
        check_number("the carrier in Hz", self.carrier_hz, 5e7, 7e9)
        check_number("the speed in m/s", self.speed_m_per_s, 0, 100)
        check_number("the preamble's SNR in dB", self.preamble_snr_db, -20, 80)
        check_number("the distance in m", self.max_distance_m, 0, 8000)
        check_number("the spread of path loss in dB", self.path_loss_spread_db, 0, 60)

    def generator(self, *purpose: str) -> np.random.Generator:
        """Random numbers that depend on the seed and the purpose, not on the order of asking."""
        return np.random.default_rng([self.seed, *(zlib.crc32(word.encode()) for word in purpose)])
