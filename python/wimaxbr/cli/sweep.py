"""`wimaxbr sweep`: error rates of detectors over any grid of conditions."""

import argparse
import contextlib
import math
from pathlib import Path
from typing import Any, NamedTuple

from wimaxbr.cli.monte_carlo import add_run_arguments, open_runner, with_interval
from wimaxbr.cli.output import print_json, print_table, say
from wimaxbr.detect import detector_names
from wimaxbr.errors import InputError
from wimaxbr.evaluate.sweep.capacity import find_capacities
from wimaxbr.evaluate.sweep.grid import GRID_DEFAULTS, MAX_POINTS, Sweep, points_of, saving_symbols
from wimaxbr.evaluate.sweep.plots import plot_sweep
from wimaxbr.evaluate.sweep.point import MODELS
from wimaxbr.evaluate.sweep.report import AXES, Results, as_record, varied_axes, write_csv
from wimaxbr.evaluate.sweep.runner import error_limit
from wimaxbr.io.detections import check_outputs
from wimaxbr.io.figure_file import FIGURE_FORMATS
from wimaxbr.phy.pre_equaliser import PRE_EQUALISERS
from wimaxbr.sim.channels.fading import MOBILITIES
from wimaxbr.sim.channels.itu import PULSES


class _Axis(NamedTuple):
    flag: str
    kind: type
    help: str


_GRID = {
    "detector": _Axis("--detector", str, f"{', '.join(detector_names())}; or NAME:OPTION=VALUE"),
    "phase": _Axis("--phase", str, "locked or free"),
    "pre_equaliser": _Axis("--pre-equaliser", str, ", ".join(PRE_EQUALISERS)),
    "codes": _Axis("--codes", int, "number of codes"),
    "sigma_e": _Axis("--sigma-e", float, "mismatch, with sigma_eta the same"),
    "sigma_noise": _Axis("--sigma-noise", float, "noise at the base station"),
    "speed_m_per_s": _Axis("--speed", float, "of every station, in m/s"),
    "preamble_snr_db": _Axis("--preamble-snr", float, "mean SNR of a preamble carrier, in dB"),
    "latency_ms": _Axis("--latency-ms", float, "of the stations' radios"),
    "users": _Axis("--users", int, "stations that send at once"),
}


def _spelled(value: Any) -> str:
    if isinstance(value, range):
        return f"{value[0]}:{value[-1]}:{value.step}"
    return f"{value:g}" if isinstance(value, float) else str(value)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    grid = parser.add_argument_group(
        "the grid", "Each takes a list, such as 4 8 12, 4,8,12 or FIRST:LAST:STEP."
    )
    for axis, (flag, _, text) in _GRID.items():
        values = GRID_DEFAULTS[axis]
        by_model = zip(MODELS, values, strict=True)
        defaults = [
            f"{_spelled(value)} for {model}" for model, value in by_model if value is not None
        ]
        default = _spelled(values[0]) if len(set(values)) == 1 else ", ".join(defaults)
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
    add("--symbols", metavar="FILE.npz", help="also save the symbols, with the codes sent in them")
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
        if 0 <= steps < MAX_POINTS:
            return [round(first + index * step, 12) for index in range(steps + 1)]
    except (ValueError, ArithmeticError):
        pass
    numbers = "whole numbers" if kind is int else "numbers"
    raise InputError(f"{flag} has {word!r}; give {numbers}, or a range FIRST:LAST:STEP of them")


def _values(args: argparse.Namespace, axis: str) -> list[Any] | None:
    if (given := getattr(args, axis)) is None:
        return None
    flag, kind, _ = _GRID[axis]
    words = " ".join(given).replace(",", " ").split()
    return [value for word in words for value in _expand(flag, kind, word)]


def _sweep(args: argparse.Namespace) -> Sweep:
    settings: dict[str, Any] = {axis: _values(args, axis) for axis in _GRID}
    fixed = ("model", "mobility", "pulse", "channels", "perm_base", "seed")
    return Sweep(
        **settings, **{name: getattr(args, name) for name in fixed}, hints=not args.no_hints
    )


def _flag(setting: str) -> str:
    return _GRID[setting].flag if setting in _GRID else f"--{setting}"


def _stem_and_format(args: argparse.Namespace) -> tuple[str, str]:
    """`--out` may be the name of the table or of the plot, or a folder."""
    stem, dot, suffix = args.out.rpartition(".")
    if not dot or suffix not in ("csv", *FIGURE_FORMATS):
        stem, suffix = args.out, ""
    if not stem or stem.endswith("/") or Path(stem).name in ("", ".."):
        stem = str(Path(stem) / "sweep")
    return stem, args.plot_format or (suffix if suffix in FIGURE_FORMATS else "png")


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
    points = points_of(_sweep(args), args.capacity, _flag)
    enough = error_limit(args.errors, "--errors")
    stem, plot_format = _stem_and_format(args)
    table, plot, journal = (Path(f"{stem}.{end}") for end in ("csv", plot_format, "journal"))
    symbols: contextlib.AbstractContextManager[None] = contextlib.nullcontext()
    if args.symbols is not None:
        if args.capacity is not None:
            raise InputError("--symbols needs known loads; give --users in place of --capacity")
        outputs = {"--out": table, "the plot": plot, "the journal": journal}
        check_outputs({**outputs, "--symbols": args.symbols}, filter(None, [args.channels]))
        symbols = saving_symbols(args.symbols, points, args.draws)
    with open_runner(args, journal) as runner, symbols:
        if args.capacity is None:
            results = runner.measure(points, enough)
        else:
            results = find_capacities(runner, points, args.capacity)
        write_csv(table, results)
        plot_sweep(plot, results, args.capacity)
    if args.json:
        for result in results.items():
            print_json({"type": "point", **as_record(*result)})
        print_json(
            {"type": "summary", "points": len(results), "csv": str(table), "plot": str(plot)}
        )
    else:
        _print_results(results)
        say(f"Wrote {table} and {plot}")
    return 0
