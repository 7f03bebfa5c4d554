"""``wimaxbr ota-test``: runs both nodes as a user would, and judges the link between them."""

import argparse
import contextlib
import dataclasses
import tempfile
from typing import Any

from wimaxbr.cli import live_node, options
from wimaxbr.cli.output import print_json, progress_bar
from wimaxbr.errors import InputError, check_integer
from wimaxbr.live.air.protocol import from_text
from wimaxbr.live.link_test.children import Children
from wimaxbr.live.link_test.judge import FLAG_PREFIXES, LinkJudge, Step
from wimaxbr.live.node_config import (
    BASE_STATION,
    NODES,
    SUBSCRIBER,
    NodeConfig,
    is_simulated,
    settings_of,
)

_OF_EACH_RADIO = ("device", "tx_gain", "rx_gain", "tx_antenna", "rx_antenna", "tx_delay")
_OF_BOTH = ("freq", "air", "tx_gain", "rx_gain", "clock_source", "time_source", "latency_ms")
_OF_ONE_NODE = ("detector", "phase", "lead_frames", "snr", "record", "stations", "pre_equaliser")
_FIXED: dict[str, dict[str, Any]] = {
    BASE_STATION: {"frames": 0},
    SUBSCRIBER: {"frames": 0, "traffic": "saturated"},
}
_REQUESTS_EACH = 300
# A busy host may take this long to start the air.
_OWN_AIR_TIMEOUT_S = 30.0


def _fields(names: tuple[str, ...]) -> list[dataclasses.Field]:
    fields = {field.name: field for node in NODES for field in settings_of(node)}
    return [fields[name] for name in names]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    live_node.add_settings(parser, _fields(_OF_BOTH + _OF_ONE_NODE))
    parser.add_argument(
        "--requests",
        type=int,
        metavar="N",
        help=f"codes to send and score (default: {_REQUESTS_EACH} for each station)",
    )
    live_node.add_shared_flags(parser)
    for node, prefix in FLAG_PREFIXES.items():
        group = parser.add_argument_group(f"the {node}'s radio")
        live_node.add_settings(group, _fields(_OF_EACH_RADIO), f"{prefix}_")


def _node_flags(args: argparse.Namespace, node: str) -> dict[str, Any]:
    own = live_node.given_settings(args, node, f"{FLAG_PREFIXES[node]}_")
    return {**live_node.given_settings(args, node), **own, **_FIXED[node]}


def _checked_config(args: argparse.Namespace, node: str) -> NodeConfig:
    try:
        return live_node.node_config(args, node, _node_flags(args, node))
    except InputError as error:
        message = str(error).replace("--device", f"--{FLAG_PREFIXES[node]}-device")
        raise InputError(f"for the {node}, {message}") from None


def _needs_own_air(configs: list[NodeConfig]) -> bool:
    """Also refuses two radios that could not hear each other."""
    first, second = (from_text(config.device) for config in configs)
    if first and first == second and (not is_simulated(configs[0].device) or "name" in first):
        raise InputError("both nodes have the same device; give each its own serial, addr or name")
    simulated = {not config.device or is_simulated(config.device) for config in configs}
    if len(simulated) > 1:
        raise InputError("a simulated radio cannot hear a real one; give two of a kind")
    if configs[0].freq != configs[1].freq:
        raise InputError("the nodes have different frequencies; give one --freq")
    return simulated == {True} and not any(c.air or "air" in from_text(c.device) for c in configs)


def _as_flags(settings: dict[str, Any]) -> list[str]:
    return [
        f"{options.flag_of(key)}={value}" for key, value in settings.items() if value is not None
    ]


def run(args: argparse.Namespace) -> int:
    configs = [_checked_config(args, node) for node in NODES]
    own_air, stations = _needs_own_air(configs), configs[1].stations
    requests = _REQUESTS_EACH * stations if args.requests is None else args.requests
    judge = LinkJudge(configs[0].freq, stations, check_integer("--requests", requests, 1, 10**7))
    shared = {"config": args.config, "profile": args.profile, "bandwidth": args.bandwidth}

    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="wimaxbr-"))
        children = stack.enter_context(Children())
        if own_air:
            shared.update(air=f"ipc://{folder}/air", radio_timeout=_OWN_AIR_TIMEOUT_S)
            air = {"bind": shared["air"], "bandwidth": configs[0].profile.bandwidth_mhz}
            cable = ["--cable"] if stations > 1 else []  # A crowd brings its own channels.
            children.start("air", ["air", *_as_flags({**air, "freq": configs[0].freq}), *cable])
        for node in NODES:
            children.start(node, [node, *_as_flags({**_node_flags(args, node), **shared})])
        steps = _follow(children, judge)

    passed = all(step.status == "pass" for step in steps)
    simulated = not configs[0].device or is_simulated(configs[0].device)
    if args.json:
        for step in steps:
            print_json({"type": "step", **step._asdict()})
        failed = next((step for step in steps if step.status == "fail"), Step("", ""))
        print_json(
            {
                "type": "summary",
                "passed": passed,
                "failed_step": failed.step or None,
                "cause": failed.detail or None,
                "fix": failed.fix or None,
                "simulated": simulated,
                "stations": stations,
                **judge.measurements(),
            }
        )
    else:
        for step in steps:
            print(f"{step.status.upper():8}{step.step:16}{step.detail}".rstrip())
            if step.fix:
                print(f"{'':8}{'likely fix':16}{step.fix}")
        print(f"The {'simulated ' * simulated}link {'passes' if passed else 'fails'}.")
    return 0 if passed else 1


def _follow(children: Children, judge: LinkJudge) -> list[Step]:
    """A node sends health each second or exits, so this cannot wait for ever."""
    with progress_bar() as progress:
        task = progress.add_task("")
        while True:
            steps = judge.steps()
            statuses = [step.status for step in steps]
            if "pending" not in statuses:
                return steps
            done = statuses.index("pending")
            progress.update(task, description=steps[done].step, completed=done, total=len(steps))
            name, record = children.records.get()
            if record.get("type") == "exit" and record["status"] == 2:
                raise InputError(f"for the {name}, {record['message']}")
            if name in NODES or record.get("type") == "exit":
                judge.add(name, record)
