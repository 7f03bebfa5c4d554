"""``wimaxbr bench soak``: the live base station's memory and latency over a long run."""

import argparse

from wimaxbr.cli import options
from wimaxbr.cli.output import print_json, print_table, progress_bar
from wimaxbr.cli.tuning.process import tuned_process
from wimaxbr.errors import check_integer
from wimaxbr.live.node_config import NodeConfig
from wimaxbr.phy import Profile

DEFAULTS = {
    "frames": 120_000,
    "stations": 40,
    "detector": NodeConfig.detector,
    "lead_frames": NodeConfig.lead_frames,
    "unpaced": False,
    "profile": None,
    "bandwidth": None,
}


def run(args: argparse.Namespace) -> int:
    from wimaxbr.evaluate.bench.soak_loop import SoakCell, record_loop
    from wimaxbr.evaluate.bench.system_soak import soak

    frames = check_integer("--frames", args.frames, 10, 10**8)
    lead_frames = check_integer("--lead-frames", args.lead_frames, 2, 10)
    profile = options.given_profile(args) or Profile()
    with progress_bar() as bar:
        task = bar.add_task("frames", total=frames)
        cell = SoakCell(profile, args.stations, args.detector, lead_frames, args.seed)
        result = soak(
            cell,
            record_loop(cell),
            frames,
            not args.unpaced,
            tuned_process,
            lambda done: bar.update(task, completed=done),
        )
    if args.json:
        print_json({"type": "summary", "suite": "soak", "stations": args.stations, **result})
        return 0
    latencies = {f"latency_ms {name}": value for name, value in result.pop("latency_ms").items()}
    rows = [(name, value) for name, value in {**result, **latencies}.items() if value is not None]
    print_table(("", "value"), rows, f"The live base station, with {args.stations} stations")
    return 0
