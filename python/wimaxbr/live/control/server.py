"""Answers control requests in a thread of its own, so that no client can hold the radio up."""

import contextlib
import ipaddress
import os
import threading
import time

import zmq

from wimaxbr.errors import InputError
from wimaxbr.io.files import Closing
from wimaxbr.live.control.protocol import Operable, answer, refusal
from wimaxbr.live.sockets import checked_address, listening_socket

_QUEUE_MESSAGES = 8  # For each client. Replies that it leaves unread are dropped.
_DISCONNECT_BYTES = 2**16  # A longer message is not even read, and ends its connection.
_MOST_ENVELOPE_PARTS = 4
_POLL_MS = 100
# After each request it rests so many times as long as it worked: Python runs one thread at a time.
_REST_FACTOR, _LEAST_REST_S = 9, 0.002


def checked_control_address(address: object) -> str:
    """Whoever can reach it can change the transmit gain, so it must be private."""
    full = checked_address(address)
    kind, _, place = full.partition("://")
    if kind == "ipc":
        is_private = not place.startswith(("@", "*"))  # These have no file, and so no owner.
    else:
        try:
            is_private = ipaddress.ip_address(place.rpartition(":")[0]).is_loopback
        except ValueError:
            is_private = False
    if not is_private:
        raise InputError(
            f"the control address {full} is open to others; give a port, tcp://127.0.0.1:PORT or "
            "ipc://PATH, and reach it from afar through an SSH tunnel"
        )
    return full


class ControlServer(Closing):
    """Binds at once, and answers from `serve` on."""

    def __init__(self, address: str) -> None:
        self.address = checked_control_address(address)
        self._socket = listening_socket(
            zmq.ROUTER, self.address, _QUEUE_MESSAGES, _DISCONNECT_BYTES, owner_only=True
        )
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None

    def serve(self, node: Operable) -> None:
        self._thread = threading.Thread(target=self._run, args=(node,), name="control", daemon=True)
        self._thread.start()

    def _run(self, node: Operable) -> None:
        rest_s = 0.0
        while not self._closed.wait(rest_s):
            started_s = time.thread_time()
            if self._socket.poll(_POLL_MS):
                self._socket.send_multipart(_reply(node, self._socket.recv_multipart()))
            rest_s = max(_REST_FACTOR * (time.thread_time() - started_s), _LEAST_REST_S)

    def close(self) -> None:
        if self._closed.is_set():
            return
        self._closed.set()
        if self._thread is not None:
            self._thread.join()
        self._socket.close()
        if self.address.startswith("ipc://"):
            with contextlib.suppress(OSError):
                os.unlink(self.address.removeprefix("ipc://"))


def _reply(node: Operable, parts: list[bytes]) -> list[bytes]:
    """A REQ socket ends its envelope with an empty part, and a DEALER need not."""
    start = parts.index(b"") + 1 if b"" in parts[:-1][:_MOST_ENVELOPE_PARTS] else 1
    if len(parts) != start + 1:
        return [*parts[:start], refusal("the request has several parts; send one")]
    return [*parts[:start], answer(node, parts[start])]
