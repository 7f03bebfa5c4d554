"""What a live node tells other programs, as JSON. No listener can make the node wait."""

import json
import os
import select
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import zmq

from wimaxbr.io.files import Closing
from wimaxbr.live.sockets import checked_address, listening_socket

EVENTS_VERSION = 1
Event = dict[str, Any]

_QUEUE_EVENTS = 4096
_MAX_SUBSCRIPTION_BYTES = 256
_LINGER_MS = 200
_GATHER_S = 0.02  # Waking a thread for each line would take a sixth of a node's time.


class EventStream(Closing):
    """Numbers events, and publishes them at `address`, if there is one. Any thread may `emit`.

    `listener`, if set, is called with each event in that thread, and must not block.
    """

    def __init__(self, node: str, address: str = "") -> None:
        self.listener: Callable[[Event], None] | None = None
        self.address = checked_address(address) if address else ""
        self._node, self._sequence = node, 0
        self._lock = threading.Lock()
        self._socket = None
        if address:
            self._socket = listening_socket(
                zmq.PUB, self.address, _QUEUE_EVENTS, _MAX_SUBSCRIPTION_BYTES
            )

    def emit(self, kind: str, **fields: Any) -> None:
        with self._lock:
            # The type comes first, so that a ZeroMQ subscription can filter on it.
            event = {
                "type": kind,
                "version": EVENTS_VERSION,
                "seq": self._sequence,
                "node": self._node,
                "unix_time_s": round(time.time(), 4),
                **fields,
            }
            self._sequence += 1
            if self._socket is not None:
                self._socket.send(json.dumps(event).encode())  # A PUB socket drops, never waits.
            if self.listener is not None:
                self.listener(event)

    def close(self) -> None:
        with self._lock:
            if self._socket is not None:
                self._socket.close(_LINGER_MS)
            self._socket = None


class LineWriter:
    """Writes lines to a file descriptor from a thread of its own, and drops the oldest unread."""

    def __init__(self, descriptor: int) -> None:
        self.error: OSError | None = None
        self._descriptor = descriptor
        self._lines: deque[str] = deque(maxlen=_QUEUE_EVENTS)
        self._has_work, self._is_finished = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._drain, daemon=True)
        self._thread.start()

    def write(self, line: str) -> None:
        self._lines.append(line)
        if not self._has_work.is_set():
            self._has_work.set()

    def _drain(self) -> None:
        is_last = False
        try:
            while not is_last:
                self._has_work.wait()
                self._has_work.clear()
                is_last = self._is_finished.is_set()
                lines = [self._lines.popleft() for _ in range(len(self._lines))]
                self._write_whole(lines)
                self._is_finished.wait(_GATHER_S)
        except OSError as error:
            self.error = error

    def _write_whole(self, lines: list[str]) -> None:
        """A pipe takes a short write whole or not at all, so its reader gets no half line."""
        batch = b""
        for data in (f"{line}\n".encode() for line in lines):
            if len(batch) + len(data) > select.PIPE_BUF:
                self._write(batch)
                batch = b""
            batch += data
        self._write(batch)

    def _write(self, data: bytes) -> None:
        while data:
            data = data[os.write(self._descriptor, data) :]

    def finish(self, timeout_s: float | None) -> None:
        self._is_finished.set()
        self._has_work.set()
        self._thread.join(timeout_s)
