"""``wimaxbr ota-test``: runs both nodes as a user would, and judges the link between them."""

import argparse
import dataclasses
from typing import Any

from wimaxbr.cli import live_node
from wimaxbr.cli.output import print_json, progress_bar, say, warn
from wimaxbr.cli.tuning.priority import real_time_priority
from wimaxbr.errors import InputError
from wimaxbr.live.link_test.judge import FLAG_PREFIXES, Step
from wimaxbr.live.link_test.runner import REQUESTS_EACH, LinkTest, NodeLaunch
from wimaxbr.live.node_config import BASE_STATION, NODES, SUBSCRIBER, settings_of

_OF_EITHER = ("tx_gain", "rx_gain", "lo_offset", "burst_pad_us", "radio_rate")
_OF_EACH_RADIO = ("device", *_OF_EITHER, "tx_antenna", "rx_antenna", "tx_delay")
_OF_BOTH = ("freq", "air", *_OF_EITHER, "clock_source", "time_source", "latency_ms")
_OF_ONE_NODE = ("detector", "phase", "lead_frames", "snr", "record", "stations", "pre_equaliser")
_FIXED: dict[str, dict[str, Any]] = {
    BASE_STATION: {"frames": 0},
    SUBSCRIBER: {"frames": 0, "traffic": "saturated"},
}


def _fields(names: tuple[str, ...]) -> list[dataclasses.Field]:
    fields = {field.name: field for node in NODES for field in settings_of(node)}
    return [fields[name] for name in names]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    live_node.add_settings(parser, _fields(_OF_BOTH + _OF_ONE_NODE))
    parser.add_argument(
        "--requests",
        type=int,
        metavar="N",
        help=f"codes to send and score (default: {REQUESTS_EACH} for each station)",
    )
    parser.add_argument(
        "--real-time",
        action="store_true",
        help="the simulated air waits for nobody, as real air does, and all has real-time priority",
    )
    live_node.add_shared_flags(parser)
    for node, prefix in FLAG_PREFIXES.items():
        group = parser.add_argument_group(f"the {node}'s radio")
        live_node.add_settings(group, _fields(_OF_EACH_RADIO), f"{prefix}_")


def _launch(args: argparse.Namespace, node: str) -> NodeLaunch:
    own = live_node.given_settings(args, node, f"{FLAG_PREFIXES[node]}_")
    flags = {**live_node.given_settings(args, node), **own, **_FIXED[node]}
    try:
        config = live_node.node_config(args, node, flags)
    except InputError as error:
        message = str(error).replace("--device", f"--{FLAG_PREFIXES[node]}-device")
        raise InputError(f"for the {node}, {message}") from None
    shared = {"config": args.config, "profile": args.profile, "bandwidth": args.bandwidth}
    return NodeLaunch(config, {**flags, **shared})


def run(args: argparse.Namespace) -> int:
    launches = _launch(args, BASE_STATION), _launch(args, SUBSCRIBER)
    test = LinkTest(*launches, args.requests, args.real_time)
    with real_time_priority(args.real_time), progress_bar() as progress:
        task = progress.add_task("")

        def show(steps: list[Step], done: int) -> None:
            progress.update(task, description=steps[done].step, completed=done, total=len(steps))

        steps = test.run(show)
    summary = test.summary()
    for warning in summary["warnings"]:
        warn(f"at the {warning['node']}, {warning['message']}")
    if args.json:
        for step in steps:
            print_json({"type": "step", **step._asdict()})
        print_json({"type": "summary", **summary})
    else:
        for step in steps:
            say(f"{step.status.upper():8}{step.step:16}{step.detail}".rstrip())
            if step.fix:
                say(f"{'':8}{'likely fix':16}{step.fix}")
        verdict = "passes" if summary["passed"] else "fails"
        say(f"The {'simulated ' * summary['simulated']}link {verdict}.")
    return 0 if summary["passed"] else 1
