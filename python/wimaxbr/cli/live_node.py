"""What `base-station` and `subscriber` share: their flags, their run and their output."""

import argparse
import dataclasses
import json
from collections.abc import Iterable
from typing import Any

from wimaxbr.cli import options
from wimaxbr.cli.output import warn
from wimaxbr.cli.tuning.priority import real_time_priority
from wimaxbr.errors import printable
from wimaxbr.live.events import Event, LineWriter
from wimaxbr.live.node_config import SUBSCRIBER, NodeConfig, settings_of
from wimaxbr.live.radio_path import FAULT_FIXES
from wimaxbr.live.settings_file import read_node_settings
from wimaxbr.live.sockets import is_local

_SHOWN = ("frames", "state", "stations", "codes", "grants", "granted", "failed", "cfo_hz")
# An unread pipe must not keep a node from ending within a second of a signal.
_FLUSH_AFTER_SIGNAL_S, _FLUSH_LOG_S = 0.7, 0.1


def add_settings(parser: Any, fields: Iterable[dataclasses.Field], prefix: str = "") -> None:
    for field in fields:
        rules, default = field.metadata, field.default
        has_default = default or field.name.endswith("gain")
        parser.add_argument(
            options.flag_of(prefix + field.name),
            type=str if field.name in ("freq", "radio_rate") else type(default),
            choices=rules.get("choices"),
            metavar=rules["unit"] or None,
            help=rules["help"] + (f" (default: {default})" if has_default else ""),
        )


def add_shared_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE", help="a TOML file of settings; flags win")
    options.add_profile(parser)
    options.add_json(parser)


def add_node_arguments(parser: argparse.ArgumentParser, node: str) -> None:
    add_settings(parser, settings_of(node))
    add_shared_flags(parser)


def given_settings(args: argparse.Namespace, node: str, prefix: str = "") -> dict[str, Any]:
    values = {f.name: getattr(args, prefix + f.name, None) for f in settings_of(node)}
    return {name: value for name, value in values.items() if value is not None}


def node_config(args: argparse.Namespace, node: str, flags: dict[str, Any]) -> NodeConfig:
    settings = read_node_settings(args.config, node) if args.config else {}
    profile = options.given_profile(args)
    settings = {**settings, **flags, **({"profile": profile} if profile else {})}
    if settings.get("tap") and node == SUBSCRIBER:  # Test requests would only get in the way.
        settings.setdefault("traffic", "none")
    return NodeConfig(node, **settings)


class _Printer:
    """All events as JSON on standard output, or a few in words on standard error.

    Warnings go to standard error either way.
    """

    def __init__(self, as_json: bool) -> None:
        self._as_json, self._interrupted = as_json, False
        self.writer = LineWriter(1 if as_json else 2)
        self.log = LineWriter(2) if as_json else self.writer
        self._explained: set[str] = set()

    def __call__(self, event: Event) -> None:
        line = json.dumps(event) if self._as_json else self._describe(event)
        if line:
            self.writer.write(line)
        if event["type"] == "warning":
            self.log.write(f"wimaxbr: warning: {printable(event['message'])}")
        self._interrupted = event.get("interrupted", False)

    def finish(self) -> None:
        if self.log is not self.writer:
            self.log.finish(_FLUSH_LOG_S)
        self.writer.finish(_FLUSH_AFTER_SIGNAL_S if self._interrupted else None)

    def _describe(self, event: Event) -> str | None:
        if event["type"] == "start":
            return (
                f"{printable(event['radio'])} at {event['freq_hz'] / 1e6:g} MHz and "
                f"{event['radio_rate_hz'] / 1e6:g} MS/s, LO offset "
                f"{event['lo_offset_hz'] / 1e6:g} MHz, gains {event['tx_gain_db']:g} dB out and "
                f"{event['rx_gain_db']:g} dB in. Stop it with Ctrl-C."
            )
        if event["type"] == "health":
            clipping = "  CLIPPING: lower --rx-gain" if event["clipped_share"] else ""
            return f"{totals_line(event)}  peak {event['peak_dbfs']:g} dBFS{clipping}"
        if event["type"] == "dropped":
            return f"dropped frames {event['first_frame']} to {event['last_frame']}"
        if event["type"] == "fault" and event["fault"] not in self._explained:
            self._explained.add(event["fault"])
            return f"wimaxbr: warning: {event['fault']}: {FAULT_FIXES[event['fault']]}"
        return None


def totals_line(status: dict[str, Any]) -> str:
    counts = {name: status[name] for name in _SHOWN if name in status}
    if (packets := status.get("packets")) and (packets["sent"] or packets["received"]):
        counts.update({f"packets_{name}": packets[name] for name in ("sent", "lost", "received")})
    troubles = {"dropped_frames": status["dropped_frames"], **status["faults"]}
    troubles["invalid_frames"] = status.get("invalid_frames", 0)
    counts.update({name: count for name, count in troubles.items() if count})
    return "  ".join(f"{name} {value}" for name, value in counts.items())


def run_node(cell: Any, config: NodeConfig, as_json: bool, window: Any = None) -> int:
    """Runs a top block of `flowgraphs.live`."""
    from wimaxbr.blocks import run_flowgraph

    node, printer = cell.node, _Printer(as_json)
    if config.publish and not is_local(config.publish):
        warn(f"anyone who can reach {config.publish} can read the node's events")

    def is_done() -> bool:
        return bool(printer.writer.error) or cell.has_all_frames()

    def run() -> bool:
        if window is None:
            return run_flowgraph(cell, is_done)
        return bool(window.run(cell, is_done, lambda: totals_line(node.status())))

    try:
        with real_time_priority(config.priority == "real-time"):
            cell.run_with_events(printer, run)
    finally:
        printer.finish()
    if printer.writer.error:
        raise printer.writer.error
    if not as_json:
        print(totals_line(node.status()))
    return 0
