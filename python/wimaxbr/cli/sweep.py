"""`wimaxbr sweep`: error rates of detectors over any grid of conditions."""

import argparse
import math
from itertools import product
from pathlib import Path
from typing import Any

from wimaxbr.cli.monte_carlo import add_run_arguments, error_limit, open_runner, with_interval
from wimaxbr.cli.output import print_json, print_table
from wimaxbr.detect import DETECTOR_NAMES
from wimaxbr.errors import InputError, check_number
from wimaxbr.evaluate.sweep.capacity import find_capacities
from wimaxbr.evaluate.sweep.plots import plot_sweep
from wimaxbr.evaluate.sweep.point import MODELS, Point
from wimaxbr.evaluate.sweep.report import AXES, Results, as_record, varied_axes, write_csv

_MAX_POINTS = 100_000
# Setting: flag, type, defaults on the paper's model and on the ITU channels, help.
_GRID: dict[str, tuple[str, type, str | None, str | None, str]] = {
    "detector": (
        "--detector",
        str,
        "amp",
        "amp",
        f"{', '.join(DETECTOR_NAMES)}; or NAME:OPTION=VALUE",
    ),
    "phase": ("--phase", str, "locked", "locked", "locked or free"),
    "pre_equaliser": ("--pre-equaliser", str, "zf", "regularised", "zf, regularised or none"),
    "codes": ("--codes", int, "256", "256", "number of codes"),
    "sigma_e": ("--sigma-e", float, "0.15", None, "mismatch, with sigma_eta the same"),
    "sigma_noise": ("--sigma-noise", float, "0.2", "0.2", "noise at the base station"),
    "speed_m_per_s": ("--speed", float, None, "0.5", "of every station, in m/s"),
    "preamble_snr_db": (
        "--preamble-snr",
        float,
        None,
        "30",
        "mean SNR of a preamble carrier, in dB",
    ),
    "users": ("--users", int, "4:40:4", "4:40:4", "stations that send at once"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    grid = parser.add_argument_group(
        "the grid", "Each takes a list, such as 4 8 12, 4,8,12 or FIRST:LAST:STEP."
    )
    for axis, (flag, _, paper, itu, text) in _GRID.items():
        defaults = [
            f"{value} for {model}"
            for model, value in zip(MODELS, (paper, itu), strict=True)
            if value
        ]
        default = paper if paper == itu else ", ".join(defaults)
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
        help="the paper's model (default) or ITU channels",
    )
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
    flag, kind, paper, itu, _ = _GRID[axis]
    given, default = getattr(args, axis), paper if args.model == "paper" else itu
    if default is None:
        if given:
            raise InputError(f"{flag} does not apply to --model {args.model}; change the model")
        return [None]
    words = " ".join(given or [default]).replace(",", " ").split()
    if not words:
        raise InputError(f"{flag} is empty; give at least one value")
    return [value for word in words for value in _expand(flag, kind, word)]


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
