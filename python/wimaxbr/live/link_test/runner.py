"""Starts the two nodes of a link test, with an air if they need one, until it has a verdict."""

import tempfile
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from wimaxbr.errors import InputError, check_integer
from wimaxbr.live.air.protocol import from_text
from wimaxbr.live.link_test.children import Children
from wimaxbr.live.link_test.judge import LinkJudge, Step
from wimaxbr.live.node_config import NODES, NodeConfig

REQUESTS_EACH = 300  # So that the 1% that may be missed is more than a code or two.
_OWN_AIR_TIMEOUT_S = 30.0  # A busy host may take this long to start the air.
_JUDGE_EVERY_S = 0.05  # A verdict after each event would take time that the nodes need.


class NodeLaunch(NamedTuple):
    """A node's settings, and the `flags` that give its command those: values by setting's name."""

    config: NodeConfig
    flags: Mapping[str, Any]


class LinkTest:
    """`requests` is the number of codes to score. Two radios that cannot meet are refused.

    With `real_time`, the simulated air waits for no node, and must itself keep up with the wall.
    """

    def __init__(
        self,
        base_station: NodeLaunch,
        subscriber: NodeLaunch,
        requests: int | None = None,
        real_time: bool = False,
    ) -> None:
        self._launches = base_station, subscriber
        _check_pair(base_station.config, subscriber.config)
        self._config = config = subscriber.config
        requests = REQUESTS_EACH * config.stations if requests is None else requests
        requests = check_integer("--requests", requests, 1, 10**7)
        if real_time and config.is_simulated and not self._needs_air:
            raise InputError(
                "--real-time cannot change an air that is already running; leave out --air, or "
                "leave out --real-time and start that air with --patience 0"
            )
        self._timed_air = real_time and self._needs_air
        self._judge = LinkJudge(
            config.freq, config.stations, requests, self._timed_air, config.shares_reference
        )

    def run(self, on_progress: Callable[[list[Step], int], None]) -> list[Step]:
        """`on_progress` is given the steps so far, and the number of those that are done."""
        with tempfile.TemporaryDirectory(prefix="wimaxbr-") as folder, Children() as children:
            on_air = self._start_air(children, f"ipc://{folder}/air") if self._needs_air else {}
            for config, flags in self._launches:
                children.start(config.node, [config.node, *_as_arguments({**flags, **on_air})])
            return self._follow(children, on_progress)

    @property
    def _needs_air(self) -> bool:
        configs = [launch.config for launch in self._launches]
        has_air = any(config.air or "air" in from_text(config.device) for config in configs)
        return self._config.is_simulated and not has_air

    def _start_air(self, children: Children, address: str) -> dict[str, Any]:
        """Returns the flags that put a node on it."""
        config = self._config
        flags = {"bind": address, "bandwidth": config.profile.bandwidth_mhz, "freq": config.freq}
        cable = ["--cable"] if config.stations > 1 else []  # A crowd brings its own channels.
        patience = ["--patience=0"] if self._timed_air else []
        children.start("air", ["air", *_as_arguments(flags), *cable, *patience])
        return {"air": address, "radio_timeout": _OWN_AIR_TIMEOUT_S}

    def _follow(
        self, children: Children, on_progress: Callable[[list[Step], int], None]
    ) -> list[Step]:
        """A node sends health each second or exits, so this cannot wait for ever."""
        while True:
            steps = self._judge.steps()
            statuses = [step.status for step in steps]
            if "pending" not in statuses:
                return steps
            on_progress(steps, statuses.index("pending"))
            time.sleep(_JUDGE_EVERY_S)
            self._take(*children.records.get())
            for _ in range(children.records.qsize()):
                self._take(*children.records.get())

    def _take(self, name: str, record: dict[str, Any]) -> None:
        if record.get("type") == "exit" and record["status"] == 2:
            raise InputError(f"for the {name}, {record['message']}")
        if name in NODES or record.get("type") in ("exit", "clock"):
            self._judge.add(name, record)

    def summary(self) -> dict[str, Any]:
        steps = self._judge.steps()
        failed = next((step for step in steps if step.status == "fail"), Step("", ""))
        return {
            "passed": all(step.status == "pass" for step in steps),
            "failed_step": failed.step or None,
            "cause": failed.detail or None,
            "fix": failed.fix or None,
            "simulated": self._config.is_simulated,
            "stations": self._config.stations,
            **self._judge.measurements(),
        }


def _check_pair(first: NodeConfig, second: NodeConfig) -> None:
    fields = from_text(first.device)
    is_named = not first.is_simulated or "name" in fields
    if fields and is_named and fields == from_text(second.device):
        raise InputError("both nodes have the same device; give each its own serial, addr or name")
    if first.is_simulated != second.is_simulated:
        raise InputError("a simulated radio cannot hear a real one; give two of a kind")
    if first.freq != second.freq:
        raise InputError("the nodes have different frequencies; give one --freq")


def _as_arguments(flags: Mapping[str, Any]) -> list[str]:
    given = {name: value for name, value in flags.items() if value is not None}
    return [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
