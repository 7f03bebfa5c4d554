"""``wimaxbr bench detectors``: time per symbol, beside scikit-learn's Lasso."""

import argparse
import importlib.util
from typing import Any

from wimaxbr.cli.output import print_json, print_table, progress_bar, warn
from wimaxbr.detect import instruction_set
from wimaxbr.errors import check_integer
from wimaxbr.evaluate.bench.detector_speed import measure_speed, speed_cases

DEFAULTS = {"symbols": 2000, "detector": None}
_COLUMNS = ("detector", "phase", "codes", "users")


def _case(record: dict[str, Any]) -> list[Any]:
    kind = " flat" if record["pre_equaliser"] == "none" else " ITU" * (record["model"] == "itu")
    return [*(record[name] for name in _COLUMNS[:-1]), f"{record['users']}{kind}"]


def run(args: argparse.Namespace) -> int:
    count = check_integer("--symbols", args.symbols, 1, 100_000)
    cases = speed_cases(args.seed, args.detector)
    with_peer = importlib.util.find_spec("sklearn") is not None
    if not with_peer:
        warn("there is no peer to compare with; run: pip install scikit-learn")
    records = []
    with progress_bar() as bar:
        for case in bar.track(cases, description="cases"):
            records.append(measure_speed(case, count, with_peer))
            if args.json:
                print_json({"type": "case", **records[-1]})
    if args.json:
        print_json(
            {
                "type": "summary",
                "suite": "detectors",
                "symbols": count,
                "instruction_set": instruction_set(),
            }
        )
        return 0
    print_table(
        [*_COLUMNS, "Pe", "median", "p99", "worst", "peer", "speed-up"],
        [
            [
                *_case(record),
                f"{record['pe']:.2f}",
                *(f"{record[name]:.0f}" for name in ("median_us", "p99_us", "worst_us")),
                f"{record['peer_median_us']:.0f}" if with_peer else "-",
                f"{record['speedup']:.2f}" if with_peer else "-",
            ]
            for record in records
        ],
        f"Microseconds a symbol on {instruction_set()}; the peer is scikit-learn's Lasso",
    )
    print()
    print_table(
        [*_COLUMNS, "single", "batch", "2 threads", "peer"],
        [
            [
                *_case(record),
                *(f"{record[name]:.1f}" for name in ("mean_us", "batch_us", "two_threads_us")),
                f"{record['peer_mean_us']:.1f}" if with_peer else "-",
            ]
            for record in records
        ],
        "Mean microseconds a symbol: single calls, and detect_many",
    )
    return 0
