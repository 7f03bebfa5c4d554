"""The control messages, and what a node does for each."""

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from wimaxbr.detect import DETECTOR_NAMES, PHASE_MODES
from wimaxbr.errors import InputError, check_choice, check_integer, check_number, shown
from wimaxbr.mac.stations import MAX_CID

CONTROL_VERSION = 1
MAX_REQUEST_BYTES = 4096
COMMANDS = ("status", "stations", "set", "drop")


def _backoff(value: object) -> tuple[int, int]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"backoff is {shown(value)}; give its start and its end, such as [2, 6]")
    start = check_integer("the backoff's start", value[0], 0, 15)
    return start, check_integer("the backoff's end", value[1], start, 15)


# Only our own detectors: a plug-in's name would have the node load code.
_SETTINGS: dict[str, Callable[[Any], Any]] = {
    "tx_gain_db": lambda value: check_number("tx_gain_db", value, -20, 100),
    "rx_gain_db": lambda value: check_number("rx_gain_db", value, -20, 100),
    "detector": lambda value: check_choice("the detector", value, DETECTOR_NAMES),
    "phase": lambda value: check_choice("the phase", value, PHASE_MODES),
    "target_snr_db": lambda value: check_number("target_snr_db", value, -10, 60),
    "backoff": _backoff,
}
_FIELDS = {"set": _SETTINGS, "drop": {"cid": lambda v: check_integer("cid", v, 1, MAX_CID)}}


class Request(NamedTuple):
    command: str
    fields: Mapping[str, Any]

    def to_bytes(self) -> bytes:
        message = {"version": CONTROL_VERSION, "command": self.command, **self.fields}
        return json.dumps(message).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Request":
        """Checks every field, so that a request is refused whole. Raises only `InputError`."""
        if len(data) > MAX_REQUEST_BYTES:
            raise InputError(f"the request has {len(data)} bytes; send {MAX_REQUEST_BYTES} at most")
        try:
            message = json.loads(data.decode())
        except (ValueError, RecursionError):
            message = None
        if not isinstance(message, dict):
            raise InputError(
                'the request is no JSON object; try {"version": 1, "command": "status"}'
            )
        version = message.pop("version", None)
        if type(version) is not int or version != CONTROL_VERSION:
            raise InputError(f"the request's version is {shown(version)}; use {CONTROL_VERSION}")
        command = check_choice("the command", message.pop("command", None), COMMANDS)
        checks = _FIELDS.get(command, {})
        if checks and not message:
            raise InputError(f"{command} needs one of: {', '.join(checks)}")
        if message and not checks:
            raise InputError(f"{command} takes no {shown(next(iter(message)))}; leave it out")
        names = [check_choice("the field", name, checks) for name in message]
        return cls(command, {name: checks[name](message[name]) for name in names})


class Operable(Protocol):
    """A running node. The server's thread calls these, and each may raise `InputError`."""

    def status(self) -> dict[str, Any]: ...
    def settings(self) -> dict[str, Any]: ...
    def change(self, settings: Mapping[str, Any]) -> None: ...
    def stations(self) -> list[dict[str, Any]]: ...
    def drop_station(self, cid: int) -> None: ...


def refusal(error: object) -> bytes:
    return json.dumps({"version": CONTROL_VERSION, "ok": False, "error": str(error)}).encode()


def answer(node: Operable, data: bytes) -> bytes:
    """Carries out a request, or says why not."""
    try:
        result = _carry_out(node, *Request.from_bytes(data))
    except (InputError, RuntimeError) as error:  # UHD raises the latter.
        return refusal(error)
    return json.dumps({"version": CONTROL_VERSION, "ok": True, **result}).encode()


def _carry_out(node: Operable, command: str, fields: Mapping[str, Any]) -> dict[str, Any]:
    if command == "status":
        return {"status": node.status(), "settings": node.settings()}
    if command == "stations":
        return {"stations": node.stations()}
    if command == "drop":
        node.drop_station(fields["cid"])
        return {"dropped": fields["cid"]}
    if foreign := fields.keys() - node.settings().keys():
        raise InputError(f"only a base station has {min(foreign)}; give its address")
    node.change(fields)
    return {"settings": node.settings()}
