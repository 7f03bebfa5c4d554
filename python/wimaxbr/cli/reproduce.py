"""`wimaxbr reproduce`: the paper's figures, with its points marked and `amp` added."""

import argparse
from pathlib import Path

from wimaxbr.cli.monte_carlo import add_run_arguments, open_runner, with_interval
from wimaxbr.cli.output import print_json, print_table
from wimaxbr.errors import check_choice
from wimaxbr.evaluate.sweep import paper
from wimaxbr.evaluate.sweep.point import Point
from wimaxbr.evaluate.sweep.report import Results, as_record, write_csv
from wimaxbr.evaluate.sweep.runner import error_limit

_PARTS = (*paper.FIGURES, "calibration")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(_PARTS)} (default: all)")
    add("--out", type=Path, default=Path("figures"), metavar="FOLDER", help="(default figures)")
    add_run_arguments(parser)


def _report_published(results: Results, as_json: bool) -> int:
    """Returns the number of points that are worse than the paper's beyond their interval."""
    rows = []
    for point, tally in results.items():
        published = paper.published_pe(point) or 0
        verdict = (
            "worse"
            if tally.pe.low > published
            else "better"
            if tally.pe.high < published
            else "equal"
        )
        settings = (point.detector, point.sigma_e, point.sigma_noise, point.codes, point.users)
        rows.append([*settings, published, with_interval(tally.pe), verdict])
        if as_json:
            print_json(
                {
                    "type": "point",
                    **as_record(point, tally),
                    "paper_pe": published,
                    "verdict": verdict,
                }
            )
    if rows and not as_json:
        print_table(
            ["detector", "sigma_e", "noise", "codes", "users", "paper", "Pe (95%)", ""], rows
        )
    return sum(row[-1] == "worse" for row in rows)


def _report_calibration(bins: list[paper.CalibrationBin], as_json: bool) -> None:
    if as_json:
        for entry in bins:
            print_json({"type": "calibration", **entry._asdict()})
    elif bins:
        print_table(
            ["amp", "codes reported", "false, claimed", "false, observed (95%)"],
            [
                [b.phase, b.reported, f"{b.claimed_false:.3g}", with_interval(b.observed_false)]
                for b in bins
            ],
        )


def run(args: argparse.Namespace) -> int:
    parts = [check_choice("the part", part, _PARTS) for part in dict.fromkeys(args.parts or _PARTS)]
    base, enough = (
        Point(perm_base=args.perm_base, seed=args.seed),
        error_limit(args.errors, "--errors"),
    )
    base.check()
    published, bins = {}, []
    with open_runner(args, args.out / "reproduce.journal") as runner:
        for part in parts:
            plot = args.out / f"{part}.{args.plot_format or 'png'}"
            if part == "calibration":
                results = runner.measure(paper.calibration_points(base))
                bins = paper.calibration_bins(results)
                paper.draw_calibration(bins, plot)
            else:
                points = paper.figure_points(part, base)
                marked = runner.measure(filter(paper.published_pe, points))
                published.update(marked)
                results = runner.measure(points, enough) | marked
                paper.draw_figure(part, base, results, plot)
            write_csv(plot.with_suffix(".csv"), results)
    worse = _report_published(published, args.json)
    _report_calibration(bins, args.json)
    if args.json:
        print_json(
            {"type": "summary", "points": len(published), "worse": worse, "folder": str(args.out)}
        )
    else:
        print(f"Wrote the figures and their CSV files to {args.out}")
    return 0
