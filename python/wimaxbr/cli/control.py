"""``wimaxbr control``: asks or changes a node that runs with ``--control``."""

import argparse
from collections.abc import Iterator, Mapping
from typing import Any

from wimaxbr.cli import options
from wimaxbr.cli.output import print_json, print_table, say
from wimaxbr.detect import DETECTOR_NAMES, PHASE_MODES
from wimaxbr.errors import InputError, check_number
from wimaxbr.live.control.client import ask
from wimaxbr.live.control.protocol import COMMANDS

_SETTINGS = ("tx_gain_db", "rx_gain_db", "detector", "phase", "target_snr_db", "backoff")
_COLUMNS = {
    "cid": "CID",
    "mac_address": "MAC address",
    "timing_error_samples": "late,\nsamples",
    "power_error_db": "loud,\ndB",
    "snr_db": "SNR,\ndB",
    "uplink_bytes": "bytes\nup",
    "downlink_bytes": "bytes\ndown",
    "uplink_queue_bytes": "queue\nup",
    "downlink_queue_bytes": "queue\ndown",
    "last_heard_s": "heard,\ns ago",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("address", metavar="ADDRESS", help="the node's --control: a port, or ipc://PATH")
    add("command", nargs="?", choices=COMMANDS, default="status", help="default: %(default)s")
    add("cid", nargs="?", type=int, metavar="CID", help="the station to drop")
    add("--timeout", type=float, default=5.0, metavar="S", help="default: %(default)s")
    options.add_json(parser)
    add = parser.add_argument_group("what `set` changes").add_argument
    add("--tx-gain", dest="tx_gain_db", type=float, metavar="DB", help="transmit gain")
    add("--rx-gain", dest="rx_gain_db", type=float, metavar="DB", help="receive gain")
    add("--detector", choices=DETECTOR_NAMES, help="a base station's detector")
    add("--phase", choices=PHASE_MODES, help="its phase mode")
    add("--snr", dest="target_snr_db", type=float, metavar="DB", help="its target SNR")
    add("--backoff", type=int, nargs=2, metavar=("START", "END"), help="its backoff window")


def _fields(args: argparse.Namespace) -> dict[str, Any]:
    settings = {name: vars(args)[name] for name in _SETTINGS if vars(args)[name] is not None}
    if bool(settings) != (args.command == "set"):
        raise InputError("`set` and the settings go together, as in `set --tx-gain 10`")
    if (args.cid is not None) != (args.command == "drop"):
        raise InputError("`drop` and a CID go together, as in `drop 3`")
    return {"cid": args.cid} if args.command == "drop" else settings


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, "-" if value is None else value


def run(args: argparse.Namespace) -> int:
    timeout_s = check_number("--timeout", args.timeout, 0.01, 3600)
    reply = ask(args.address, args.command, timeout_s, **_fields(args))
    if args.command == "stations":
        _show_stations(reply["stations"], args.json)
    elif args.json:
        print_json({"type": "summary", **reply})
    elif args.command == "drop":
        say(f"Dropped station {args.cid}. It may range again.")
    else:
        for title, values in reply.items():
            print_table((title, ""), _flattened(values))
    return 0


def _show_stations(rows: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        for row in rows:
            print_json({"type": "station", **row})
        print_json({"type": "summary", "stations": len(rows)})
        return
    # Plain columns, as a table that is fitted to the terminal would fold the addresses.
    lines = list(
        zip(*((f"\n{title}").split("\n")[-2:] for title in _COLUMNS.values()), strict=True)
    )
    lines += [tuple(str(dict(_flattened(row)).get(name, "-")) for name in _COLUMNS) for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(map(str.rjust, line, widths)))
