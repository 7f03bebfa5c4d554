"""``wimaxbr bench system``: the flowgraphs against real time."""

import argparse

from wimaxbr.cli import options
from wimaxbr.cli.output import print_json, print_table, progress_bar
from wimaxbr.errors import check_integer
from wimaxbr.phy.profile import FRAMES_PER_SECOND, Profile

DEFAULTS = {"frames": 400, "profile": None, "bandwidth": None}


def run(args: argparse.Namespace) -> int:
    from wimaxbr.evaluate.bench.system_speed import case_count, measure_system

    frames = check_integer("--frames", args.frames, 10, 2000)
    given = options.given_profile(args)
    profiles, records = [given] if given else [Profile(), Profile(10)], []
    with progress_bar() as bar:
        cases = measure_system(args.seed, frames, profiles)
        for record in bar.track(cases, case_count(profiles), description="flowgraphs"):
            records.append(record)
            if args.json:
                print_json({"type": "case", **record})
    if args.json:
        print_json({"type": "summary", "suite": "system", "frames": frames})
        return 0
    print_table(
        ["flowgraph", "x real time", "frames/s", "idle peer", "work/frame", "MB grown"],
        [
            [
                record["case"],
                f"{record['real_times']:.2f}",
                f"{record['real_times'] * FRAMES_PER_SECOND:.0f}",
                *(
                    f"{record[name]:.1f}" if name in record else "-"
                    for name in ("peer_real_times", "work_per_frame", "memory_growth_mb")
                ),
            ]
            for record in records
        ],
        "40 simulated stations, each sending in every frame; or for data, 8 that fill the slots",
    )
    return 0
