"""``wimaxbr bench``: speed and memory, beside a peer in the same run."""

import argparse

from wimaxbr.cli import bench_detectors, bench_packets, bench_soak, bench_system, options
from wimaxbr.detect.factory import DETECTOR_CHOICES
from wimaxbr.errors import InputError, check_integer

# Each has run(args), and the DEFAULTS of the flags that it takes.
_SUITES = {
    "detectors": bench_detectors,
    "system": bench_system,
    "soak": bench_soak,
    "packets": bench_packets,
}


def _add_flag(parser: argparse.ArgumentParser, name: str, meaning: str) -> None:
    defaults = ", ".join(
        f"{module.DEFAULTS[name]} for {suite}"
        for suite, module in _SUITES.items()
        if name in module.DEFAULTS
    )
    flag = options.flag_of(name)
    parser.add_argument(flag, type=int, metavar="N", help=f"{meaning} (default: {defaults})")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "suite",
        nargs="?",
        default="detectors",
        choices=_SUITES,
        help="detectors (the default): time per symbol; system: flowgraphs against real time; "
        "soak: a live base station's memory and latency; packets: delay and goodput against load",
    )
    _add_flag(parser, "symbols", "symbols a case")
    _add_flag(parser, "frames", "frames")
    _add_flag(parser, "stations", "simulated stations")
    _add_flag(parser, "lead_frames", "frames from a request to its answer")
    add(
        "--detector",
        choices=DETECTOR_CHOICES,
        help="for detectors (default: all of ours), soak (default: amp-spread) and packets "
        "(default: amp-spread, tls and correlator)",
    )
    add("--unpaced", action="store_const", const=True, help="for soak: run as fast as possible")
    add(
        "--loads",
        type=float,
        nargs="+",
        metavar="PER_S",
        help="for packets: how many the whole cell is offered a second",
    )
    add(
        "--latency-ms",
        type=float,
        metavar="MS",
        help="for packets: the stations' radio latency "
        f"(default: {bench_packets.DEFAULTS['latency_ms']:g})",
    )
    add("--plot", metavar="FILE", help="for packets: draw the results, as .png, .svg or .pdf")
    options.add_profile(parser)
    add("--seed", type=int, default=0, metavar="N", help="default: %(default)s")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    check_integer("--seed", args.seed, 0, 2**63 - 1)
    own = _SUITES[args.suite].DEFAULTS
    for suite, module in _SUITES.items():
        for name in module.DEFAULTS.keys() - own.keys():
            if getattr(args, name) is not None:
                raise InputError(
                    f"{options.flag_of(name)} has no effect on `bench {args.suite}`; drop it, or "
                    f"run `bench {suite}`"
                )
    vars(args).update({name: value for name, value in own.items() if getattr(args, name) is None})
    return int(_SUITES[args.suite].run(args))
