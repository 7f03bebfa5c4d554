"""One question to a running node."""

import json
from typing import Any

from wimaxbr.errors import InputError, RunError
from wimaxbr.live.control.protocol import CONTROL_VERSION, Request
from wimaxbr.live.sockets import checked_address, connected_socket

_MAX_REPLY_BYTES = 2**21  # A table of 1,024 stations takes a fifth of it.
_RESULTS: dict[str, dict[str, type]] = {
    "status": {"status": dict, "settings": dict},
    "stations": {"stations": list},
    "set": {"settings": dict},
    "drop": {"dropped": int},
}


def ask(address: str, command: str, timeout_s: float = 5.0, **fields: Any) -> dict[str, Any]:
    """The reply's results. A refusal raises `InputError`, and silence `RunError`."""
    address, request = checked_address(address), Request(command, fields).to_bytes()
    Request.from_bytes(request)
    with connected_socket(address, 1, _MAX_REPLY_BYTES) as socket:
        socket.send(request)
        if not socket.poll(1000 * timeout_s):
            raise RunError(
                f"no node answers at {address}; start one with --control {address}, as this user"
            )
        return parse_reply(socket.recv(), command)


def parse_reply(data: bytes, command: str) -> dict[str, Any]:
    try:
        reply = json.loads(data.decode())
        json.dumps(reply, allow_nan=False)  # It will be printed.
    except (ValueError, RecursionError):
        reply = None
    if isinstance(reply, dict) and reply.get("version") == CONTROL_VERSION:
        if reply.get("ok") is False:
            raise InputError(f"the node refused: {reply.get('error')}")
        kinds = _RESULTS[command]
        is_whole = all(isinstance(reply.get(name), kind) for name, kind in kinds.items())
        rows = reply["stations"] if is_whole and command == "stations" else []
        if is_whole and all(isinstance(row, dict) for row in rows):
            return {name: reply[name] for name in kinds}
    raise RunError(
        f"the answer is no control message of version {CONTROL_VERSION}; check the address"
    )
