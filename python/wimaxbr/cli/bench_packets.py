"""``wimaxbr bench packets``: packet delay and goodput against load."""

import argparse
import contextlib
from typing import Any

from wimaxbr.cli import options
from wimaxbr.cli.output import print_json, print_table, progress_bar
from wimaxbr.errors import check_integer, check_number
from wimaxbr.io.figure_file import FigureFile
from wimaxbr.live.node_config import NodeConfig
from wimaxbr.phy import Profile
from wimaxbr.sim import Scenario
from wimaxbr.sim.air import MAX_STATIONS

DEFAULTS = {
    "frames": 80,
    "stations": 100,
    "latency_ms": NodeConfig.latency_ms,
    "loads": (400, 1200, 2400, 3600, 4800, 6000),
    "detector": None,
    "plot": None,
    "profile": None,
    "bandwidth": None,
}


def run(args: argparse.Namespace) -> int:
    from wimaxbr.evaluate.bench.packet_load import (
        MOST_RATE_HZ,
        RECEIVERS,
        draw_loads,
        measure_loads,
    )

    frames = check_integer("--frames", args.frames, 10, 10**6)
    stations = check_integer("--stations", args.stations, 1, MAX_STATIONS)
    loads_hz = {check_number("a load", load, 1, MOST_RATE_HZ * stations) for load in args.loads}
    latency_s = check_number("--latency-ms", args.latency_ms, 0, 35) / 1000
    scenario = Scenario(options.given_profile(args) or Profile(), args.seed)
    detectors, results = [args.detector] if args.detector else RECEIVERS, []
    with FigureFile(args.plot) if args.plot else contextlib.nullcontext() as plot:
        with progress_bar() as bar:
            task = bar.add_task("loads", total=len(detectors) * len(loads_hz))
            for detector in detectors:
                for result in measure_loads(
                    scenario, stations, detector, loads_hz, frames, latency_s
                ):
                    results.append(result)
                    bar.advance(task)
                    if args.json:
                        print_json({"type": "case", **result})
        if plot:
            plot.save(draw_loads(results, stations, args.latency_ms))
    if args.json:
        print_json({"type": "summary", "suite": "packets", "stations": stations, "frames": frames})
    else:
        headings = "detector", "packets/s", "backoff", "p50 ms", "p95 ms", "kbit/s", "lost"
        print_table(headings, map(_row, results), f"{stations} simulated stations")
    return 0


def _row(result: dict[str, Any]) -> tuple[object, ...]:
    return (
        result["detector"],
        f"{result['load_packets_per_s']:g}",
        " ".join(map(str, result["backoff"])),
        *(f"{result['packet_delay_ms'][name] or 0:g}" for name in ("p50", "p95")),
        f"{result['goodput_bit_per_s'] / 1000:.0f}",
        result["packets"]["lost"],
    )
