"""One point of a sweep, and the seeded batches of symbols that measure it."""

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from wimaxbr.detect import Detector, make_detector
from wimaxbr.errors import InputError, check_choice, check_integer, check_number
from wimaxbr.evaluate.sweep.itu_model import itu_gains
from wimaxbr.evaluate.sweep.tally import Tally
from wimaxbr.phy import Profile, br_codes, br_positions
from wimaxbr.phy.codes import MAX_CODES
from wimaxbr.phy.pre_equaliser import SNAPSHOT_PRE_EQUALISERS
from wimaxbr.sim.channels.paper_model import paper_gains, receive_symbol

MODELS = ("paper", "itu")


@dataclass(frozen=True)
class Point:
    """`detector` is a name with any options, such as "cmud-d2:rule=printed:kappa=0.6".

    `sigma_e` belongs to the paper's model; the speed and the preamble's SNR to the ITU channels.
    """

    detector: str = "amp"
    phase: str = "locked"
    model: str = "paper"
    pre_equaliser: str = "zf"
    codes: int = 256
    users: int = 1
    sigma_e: float | None = 0.15
    sigma_noise: float = 0.2
    speed_m_per_s: float | None = None
    preamble_snr_db: float | None = None
    hints: bool = True
    perm_base: int = 0
    seed: int = 0

    def check(self) -> None:
        check_choice("the model", self.model, MODELS)
        check_choice("the pre-equaliser", self.pre_equaliser, SNAPSHOT_PRE_EQUALISERS)
        check_integer("the number of codes", self.codes, 1, MAX_CODES)
        check_integer("the number of users, each with its own code,", self.users, 0, self.codes)
        check_integer("the seed", self.seed, 0, 2**63 - 1)
        check_number("sigma_noise", self.sigma_noise, 0, 1000)
        if self.model == "paper":
            check_number("sigma_e", self.sigma_e, 0, 10)
        else:
            check_number("the speed in m/s", self.speed_m_per_s, 0, 100)
            check_number("the preamble's SNR in dB", self.preamble_snr_db, -20, 80)
        self.make_detector()

    def make_detector(self) -> Detector:
        hints = (self.sigma_e, self.sigma_noise) if self.hints else (None, None)
        return _detector(self.detector, self.phase, self.perm_base, self.codes, *hints)

    def symbols(self, batch: int, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Symbols with the codes sent in them. Every detector is given the same ones."""
        conditions = (self.model, self.codes, self.users, self.sigma_e, self.speed_m_per_s)
        rng = np.random.default_rng([self.seed, zlib.crc32(repr(conditions).encode()), batch])
        codes = br_codes(self.perm_base, self.codes)
        if self.speed_m_per_s is not None and self.preamble_snr_db is not None:
            profile = Profile(perm_base=self.perm_base)
            cell = (profile, self.pre_equaliser, self.speed_m_per_s, self.preamble_snr_db)
            draws = itu_gains(cell, (self.seed, batch), self.users, count)
        else:
            draws = (
                paper_gains(rng, self.users, len(codes), self.sigma_e or 0, self.pre_equaliser)
                for _ in range(count)
            )
        for gains in draws:
            yield receive_symbol(rng, codes, gains, self.sigma_noise, self.phase)


def _parse_option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"the detector option {text!r} has no value; write NAME:OPTION=VALUE")
    if name in ("name", "codes", "phase", "background"):
        raise InputError(f"a sweep cannot take {name!r} as a detector option; leave it out")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


@lru_cache(maxsize=32)
def _detector(
    text: str,
    phase: str,
    perm_base: int,
    count: int,
    sigma_e: float | None,
    sigma_noise: float | None,
) -> Detector:
    name, *settings = text.split(":")
    options: dict[str, Any] = {"sigma_e": sigma_e, "sigma_noise": sigma_noise}
    if name == "correlator":
        options["carriers"] = br_positions(Profile(perm_base=perm_base))
    options.update(map(_parse_option, settings))
    return make_detector(name, br_codes(perm_base, count), phase, **options)


def run_batch(point: Point, batch: int, draws: int) -> Tally:
    detector = point.make_detector()
    return Tally.of([(detector(y), sent) for y, sent in point.symbols(batch, draws)])
