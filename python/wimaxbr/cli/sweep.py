"""`wimaxbr sweep`: error rates of detectors over any grid of conditions."""

import argparse
import math
import os
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from wimaxbr.cli.monte_carlo import add_run_arguments, error_limit, open_runner, with_interval
from wimaxbr.cli.output import print_json, print_table
from wimaxbr.detect import DETECTOR_NAMES
from wimaxbr.errors import InputError, check_number
from wimaxbr.evaluate.sweep.capacity import find_capacities
from wimaxbr.evaluate.sweep.plots import plot_sweep
from wimaxbr.evaluate.sweep.point import MODELS, Point
from wimaxbr.evaluate.sweep.report import AXES, Results, as_record, varied_axes, write_csv
from wimaxbr.io.channel_file import read_channel_file
from wimaxbr.io.typed import typed_path
from wimaxbr.phy.pre_equaliser import PRE_EQUALISERS
from wimaxbr.sim.channels.fading import MOBILITIES
from wimaxbr.sim.channels.itu import PULSES

_MAX_POINTS = 100_000


class _Axis(NamedTuple):
    flag: str
    kind: type
    defaults: tuple[str | None, ...]  # For each of MODELS. None where it does not apply.
    help: str


_GRID = {
    "detector": _Axis(
        "--detector", str, ("amp",) * 3, f"{', '.join(DETECTOR_NAMES)}; or NAME:OPTION=VALUE"
    ),
    "phase": _Axis("--phase", str, ("locked",) * 3, "locked or free"),
    "pre_equaliser": _Axis(
        "--pre-equaliser", str, ("zf", "regularised", "regularised"), ", ".join(PRE_EQUALISERS)
    ),
    "codes": _Axis("--codes", int, ("256",) * 3, "number of codes"),
    "sigma_e": _Axis("--sigma-e", float, ("0.15", None, None), "mismatch, with sigma_eta the same"),
    "sigma_noise": _Axis("--sigma-noise", float, ("0.2",) * 3, "noise at the base station"),
    "speed_m_per_s": _Axis("--speed", float, (None, "0.5", None), "of every station, in m/s"),
    "preamble_snr_db": _Axis(
        "--preamble-snr", float, (None, "30", "30"), "mean SNR of a preamble carrier, in dB"
    ),
    "latency_ms": _Axis("--latency-ms", float, (None, "0", "0"), "of the stations' radios"),
    "users": _Axis("--users", int, ("4:40:4",) * 3, "stations that send at once"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    grid = parser.add_argument_group(
        "the grid", "Each takes a list, such as 4 8 12, 4,8,12 or FIRST:LAST:STEP."
    )
    for axis, (flag, _, values, text) in _GRID.items():
        defaults = [
            f"{value} for {model}" for model, value in zip(MODELS, values, strict=True) if value
        ]
        default = values[0] if len(set(values)) == 1 else ", ".join(defaults)
        grid.add_argument(
            flag,
            dest=axis,
            nargs="+",
            action="extend",
            metavar="X",
            help=f"{text} (default {default})",
        )
    add = parser.add_argument
    add(
        "--model",
        choices=MODELS,
        default="paper",
        help="the paper's model (default), ITU channels, or the measured ones of --channels",
    )
    add("--channels", metavar="FILE.npz", help="the channels of --model measured")
    add(
        "--mobility",
        choices=MOBILITIES,
        help="for itu. paper: pedestrians at 0 to 5 m/s and vehicles at 5 to 20",
    )
    add("--pulse", choices=PULSES, help="for itu. rrc: the paper's root-raised cosine")
    add("--no-hints", action="store_true", help="do not tell detectors the mismatch and the noise")
    add(
        "--capacity",
        type=float,
        metavar="PE",
        help="search for the most users with at most this Pe",
    )
    add(
        "--out",
        default="sweep",
        metavar="STEM",
        help="writes STEM.csv and STEM.png (default sweep)",
    )
    add_run_arguments(parser)


def _expand(flag: str, kind: type, word: str) -> list[Any]:
    if kind is str:
        return [word]
    try:
        first, *rest = (kind(part) for part in word.split(":"))
        if not rest:
            return [first]
        last, step = rest if len(rest) > 1 else (rest[0], 1)
        steps = math.floor((last - first) / step + 1e-9)
        if 0 <= steps < _MAX_POINTS:
            return [round(first + index * step, 12) for index in range(steps + 1)]
    except (ValueError, ArithmeticError):
        pass
    numbers = "whole numbers" if kind is int else "numbers"
    raise InputError(f"{flag} has {word!r}; give {numbers}, or a range FIRST:LAST:STEP of them")


def _values(args: argparse.Namespace, axis: str) -> list[Any]:
    flag, kind, defaults, _ = _GRID[axis]
    given, default = getattr(args, axis), defaults[MODELS.index(args.model)]
    if default is None:
        if given:
            raise InputError(f"{flag} does not apply to --model {args.model}; change the model")
        return [0.0 if axis == "latency_ms" else None]
    if axis == "speed_m_per_s" and args.mobility == "paper":
        if given:
            raise InputError("--mobility paper draws each station's speed; leave out --speed")
        return [None]
    words = " ".join(given or [default]).replace(",", " ").split()
    if not words:
        raise InputError(f"{flag} is empty; give at least one value")
    return [value for word in words for value in _expand(flag, kind, word)]


def _model_settings(args: argparse.Namespace) -> dict[str, Any]:
    settings = {}
    for name, model in (("mobility", "itu"), ("pulse", "itu"), ("channels", "measured")):
        if (value := getattr(args, name)) is None:
            continue
        if args.model != model:
            raise InputError(
                f"--{name} does not apply to --model {args.model}; use --model {model}"
            )
        settings[name] = value
    if args.channels is not None:
        settings["channels_checksum"] = read_channel_file(args.channels).checksum
        settings["channels"] = os.path.abspath(typed_path(args.channels))
    return settings


def _points(args: argparse.Namespace) -> list[Point]:
    grid = {axis: _values(args, axis) for axis in _GRID}
    if args.capacity is not None:
        check_number("--capacity", args.capacity, 1e-6, 0.99)
        if args.users:
            raise InputError("--capacity searches over the users; leave out --users")
        grid["users"] = [0]
    elif not args.users:
        grid["users"] = [users for users in grid["users"] if users <= min(grid["codes"])] or [1]
    if (size := math.prod(map(len, grid.values()))) > _MAX_POINTS:
        raise InputError(f"the grid has {size} points; keep it to {_MAX_POINTS}")
    fixed = {
        "model": args.model,
        "hints": not args.no_hints,
        "perm_base": args.perm_base,
        "seed": args.seed,
        **_model_settings(args),
    }
    points = [
        Point(**dict(zip(grid, values, strict=True)), **fixed) for values in product(*grid.values())
    ]
    for point in points:
        point.check()
    return points


def _print_results(results: Results) -> None:
    axes = [*(axis for axis in varied_axes(results) if axis != "users"), "users"]
    print_table(
        [*(AXES[axis] for axis in axes), "draws", "Pe (95%)", "miss rate", "false/symbol"],
        [
            [
                *(getattr(point, axis) for axis in axes),
                tally.draws,
                with_interval(tally.pe),
                f"{tally.miss_rate.value:.3g}",
                f"{tally.false_rate.value:.3g}",
            ]
            for point, tally in results.items()
        ],
    )


def run(args: argparse.Namespace) -> int:
    points, enough = _points(args), error_limit(args)
    stem = args.out.removesuffix(".csv").removesuffix(".png")
    if not stem or stem.endswith("/") or Path(stem).name in ("", ".."):
        stem = str(Path(stem) / "sweep")
    table, plot = Path(f"{stem}.csv"), Path(f"{stem}.png")
    with open_runner(args, Path(f"{stem}.journal")) as runner:
        if args.capacity is None:
            results = runner.measure(points, enough)
        else:
            results = find_capacities(runner, points, args.capacity)
        write_csv(table, results)
        plot_sweep(plot, results, capacity=args.capacity is not None)
    if args.json:
        for result in results.items():
            print_json({"type": "point", **as_record(*result)})
        print_json(
            {"type": "summary", "points": len(results), "csv": str(table), "plot": str(plot)}
        )
    else:
        _print_results(results)
        print(f"Wrote {table} and {plot}")
    return 0
