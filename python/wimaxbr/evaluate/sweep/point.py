"""One point of a sweep, and the seeded batches of symbols that measure it."""

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from wimaxbr.detect import Detector, make_detector
from wimaxbr.detect.factory import carrier_options
from wimaxbr.errors import InputError, check_choice, check_integer, check_number
from wimaxbr.evaluate.sweep.stations import Conditions, Stations, station_gains
from wimaxbr.evaluate.sweep.tally import Tally
from wimaxbr.phy import Profile, br_codes
from wimaxbr.phy.codes import MAX_CODES
from wimaxbr.phy.pre_equaliser import PRE_EQUALISERS, PREDICTIVE
from wimaxbr.sim.channels.fading import MOBILITIES
from wimaxbr.sim.channels.itu import PULSES
from wimaxbr.sim.channels.paper_model import paper_gains, receive_symbol

MODELS = ("paper", "itu", "measured")


@dataclass(frozen=True)
class Point:
    """`detector` is a name with any options, such as "cmud-d2:rule=printed:kappa=0.6".

    `sigma_e` belongs to the paper's model; the speed, `mobility` and `pulse` to the ITU channels;
    `channels`, the path of a channel file, to `measured`; the preamble's SNR and the latency to
    both of those. With `channels_checksum`, a file that has changed is refused.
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
    latency_ms: float = 0.0
    mobility: str = "uniform"
    pulse: str = "ideal"
    channels: str | None = None
    channels_checksum: str | None = None

    def check(self) -> None:
        check_choice("the model", self.model, MODELS)
        check_choice("the pre-equaliser", self.pre_equaliser, PRE_EQUALISERS)
        check_integer("the number of codes", self.codes, 1, MAX_CODES)
        check_integer("the number of users, each with its own code,", self.users, 0, self.codes)
        check_integer("the seed", self.seed, 0, 2**63 - 1)
        check_number("sigma_noise", self.sigma_noise, 0, 1000)
        if self.model == "paper":
            check_number("sigma_e", self.sigma_e, 0, 10)
            if self.pre_equaliser == PREDICTIVE:
                raise InputError("the paper's model has no past to predict from; use --model itu")
        else:
            _check_stations(self._conditions())
        self.make_detector()

    def _conditions(self) -> Conditions:
        common = Conditions(
            Profile(perm_base=self.perm_base),
            self.pre_equaliser,
            check_number("the preamble's SNR in dB", self.preamble_snr_db, -20, 80),
            check_number("the latency in ms", self.latency_ms, 0, 35),
        )
        if self.model == "measured":
            if not self.channels:
                raise InputError("the measured model needs channels; give --channels FILE.npz")
            return common._replace(channels=self.channels, channels_checksum=self.channels_checksum)
        common = common._replace(pulse=check_choice("the pulse", self.pulse, PULSES))
        if check_choice("the mobility", self.mobility, MOBILITIES) == "paper":
            return common
        speed_m_per_s = check_number("the speed in m/s", self.speed_m_per_s, 0, 100)
        return common._replace(speed_m_per_s=speed_m_per_s)

    def make_detector(self) -> Detector:
        hints = (self.sigma_e, self.sigma_noise) if self.hints else (None, None)
        return _detector(self.detector, self.phase, self.perm_base, self.codes, *hints)

    def symbols(self, batch: int, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Symbols with the codes sent in them. Every detector is given the same ones."""
        conditions = (self.model, self.codes, self.users, self.sigma_e, self.speed_m_per_s)
        rng = np.random.default_rng([self.seed, zlib.crc32(repr(conditions).encode()), batch])
        codes = br_codes(self.perm_base, self.codes)
        if self.model != "paper":
            draws = station_gains(self._conditions(), (self.seed, batch), self.users, count)
        else:
            draws = (
                paper_gains(rng, self.users, len(codes), self.sigma_e or 0, self.pre_equaliser)
                for _ in range(count)
            )
        for gains in draws:
            yield receive_symbol(rng, codes, gains, self.sigma_noise, self.phase)


@lru_cache(maxsize=32)
def _check_stations(conditions: Conditions) -> None:
    Stations(conditions)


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
    options.update(carrier_options(name, Profile(perm_base=perm_base)))
    options.update(map(_parse_option, settings))
    return make_detector(name, br_codes(perm_base, count), phase, **options)


def run_batch(point: Point, batch: int, draws: int) -> Tally:
    detector = point.make_detector()
    return Tally.of([(detector(y), sent) for y, sent in point.symbols(batch, draws)])
