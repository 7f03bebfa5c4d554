"""Flags that several commands share."""

import argparse

from wimaxbr.detect import PHASE_MODES
from wimaxbr.detect.factory import DETECTOR_CHOICES
from wimaxbr.errors import InputError
from wimaxbr.io import load_profile
from wimaxbr.io.units import parse_frequency_hz
from wimaxbr.phy import Profile
from wimaxbr.phy.pre_equaliser import PRE_EQUALISERS
from wimaxbr.sim import Scenario
from wimaxbr.sim.channels.fading import MOBILITIES
from wimaxbr.sim.scenario import CLOCK_MODES


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="write JSON Lines to standard output")


def add_gui(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--gui", action="store_true", help="show live displays in a window")


def add_profile(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--profile", metavar="FILE", help="the air interface, as a TOML file")
    parser.add_argument("--bandwidth", type=int, metavar="MHZ", help="5 (the default) or 10")


def given_profile(args: argparse.Namespace) -> Profile | None:
    """The profile that the flags ask for, or None if they are silent."""
    if args.profile is None:
        return None if args.bandwidth is None else Profile(bandwidth_mhz=args.bandwidth)
    profile = load_profile(args.profile)
    if args.bandwidth not in (None, profile.bandwidth_mhz):
        raise InputError(
            f"--bandwidth is {args.bandwidth}, but {args.profile} is for "
            f"{profile.bandwidth_mhz} MHz; set bandwidth_mhz in the file and drop the flag"
        )
    return profile


def add_detector(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--detector", choices=DETECTOR_CHOICES, default="amp-spread", help="default: %(default)s"
    )
    parser.add_argument(
        "--phase",
        choices=PHASE_MODES,
        help="free: each code has its own phase; locked: all share one, which needs a common clock",
    )


def add_pre_equaliser(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--pre-equaliser",
        choices=PRE_EQUALISERS,
        default="predictive",
        help="default: %(default)s",
    )


def add_scenario(parser: argparse.ArgumentParser) -> None:
    add_profile(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: %(default)s")
    parser.add_argument(
        "--clocks",
        choices=CLOCK_MODES,
        default="free",
        help="free: a crystal each (the default); shared: one reference; ideal: flawless radios",
    )
    motion = parser.add_mutually_exclusive_group()
    motion.add_argument(
        "--speed",
        type=float,
        default=0.5,
        metavar="M_PER_S",
        help="speeds are uniform up to this (default: %(default)s)",
    )
    motion.add_argument(
        "--mobility",
        choices=MOBILITIES,
        default="uniform",
        help="paper: pedestrians at 0 to 5 m/s and vehicles at 5 to 20, in place of --speed",
    )
    parser.add_argument("--freq", default="2.3G", metavar="HZ", help="default: %(default)s")
    parser.add_argument(
        "--preamble-snr",
        type=float,
        default=30.0,
        metavar="DB",
        help="mean SNR per preamble carrier at a station (default: %(default)s)",
    )


def scenario(args: argparse.Namespace) -> Scenario:
    return Scenario(
        profile=given_profile(args) or Profile(),
        seed=args.seed,
        clocks=args.clocks,
        carrier_hz=parse_frequency_hz(args.freq, "--freq"),
        speed_m_per_s=args.speed,
        preamble_snr_db=args.preamble_snr,
        mobility=args.mobility,
    )
