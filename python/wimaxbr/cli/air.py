"""``wimaxbr air``: serves the simulated air, or injects a fault into one that is running."""

import argparse
from typing import Any

from wimaxbr.cli import options
from wimaxbr.cli.output import note, print_json, warn
from wimaxbr.errors import InputError
from wimaxbr.live.air.client import inject
from wimaxbr.live.air.protocol import DEFAULT_AIR, INJECTIONS, Injection
from wimaxbr.live.air.server import AirServer
from wimaxbr.live.sockets import is_local
from wimaxbr.sim import Air


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--bind",
        default=DEFAULT_AIR,
        metavar="ADDRESS",
        help="a port, tcp://HOST:PORT or ipc://PATH (default: %(default)s)",
    )
    add(
        "--pace",
        type=float,
        default=1.0,
        metavar="FACTOR",
        help="the air's clock runs at most this fast against the wall's (default: 1)",
    )
    add(
        "--patience",
        type=float,
        default=2.0,
        metavar="S",
        help="how long the clock waits for a slow node; 0 keeps time as real air does (default: 2)",
    )
    add("--cable", action="store_true", help="join the radios by cables, with no fading")
    options.add_scenario(parser)
    options.add_json(parser)
    add = parser.add_argument_group(
        "faults, sent to the air that is running at --bind"
    ).add_argument
    add("--inject", choices=INJECTIONS, help="restore ends a stall or a cut")
    add("--radio", metavar="NAME", help="the radio that suffers it")
    add(
        "--count",
        type=int,
        default=1,
        metavar="N",
        help="samples lost in an overflow, or bursts that are late or underflow (default: 1)",
    )


def _log(event: dict[str, Any]) -> None:
    if event["type"] == "clock":
        return
    what = event["type"].replace("left_behind", "is too slow, and the air goes on without it")
    note(f"{event['air_time_s']:9.3f} s  {event['name']} ({event['role']}) {what}")


def run(args: argparse.Namespace) -> int:
    if (args.inject is None) != (args.radio is None):
        raise InputError("--inject and --radio go together; give both, or neither to serve the air")
    if args.inject:
        inject(args.bind, Injection(args.radio, args.inject, args.count))
        summary = {"injected": args.inject, "name": args.radio}
    else:
        summary = _serve(args)
    if args.json:
        print_json({"type": "summary", **summary})
    return 0


def _serve(args: argparse.Namespace) -> dict[str, Any]:
    air, tell = Air(options.scenario(args), args.cable), print_json if args.json else _log
    with AirServer(air, args.bind, args.pace, args.patience, tell) as server:
        if not is_local(server.address):
            warn(f"anyone who can reach {server.address} can listen, transmit and inject faults")
        try:
            note(f"The air is at {server.address}. Stop it with Ctrl-C.")
            while True:
                server.serve()
        except KeyboardInterrupt:
            return {
                "air_time_s": round(server.time_s, 3),
                "radios": server.names,
                "refused_messages": server.refused_messages,
            }
