"""Runs other wimaxbr commands as child processes, and gathers their JSON Lines."""

import contextlib
import json
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import IO, Any

from wimaxbr.io.files import Closing

_STOP_WITHIN_S = 1.5  # A node ends within a second of a signal.
_KEPT_LOG_LINES = 20  # Enough to hold a node's error under UHD's last lines.


class Children(Closing):
    """`records` gives (name, record) pairs. A child's last has the type `exit`."""

    def __init__(self) -> None:
        self.records: queue.SimpleQueue[tuple[str, dict[str, Any]]] = queue.SimpleQueue()
        self._processes: list[subprocess.Popen[str]] = []

    def start(self, name: str, arguments: Sequence[str]) -> None:
        process = subprocess.Popen(
            [sys.executable, "-m", "wimaxbr", *arguments, "--json"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            start_new_session=True,  # Ctrl-C reaches only us, and we stop each child once.
        )
        self._processes.append(process)
        threading.Thread(target=self._read, args=(name, process), daemon=True).start()

    def _read(self, name: str, process: "subprocess.Popen[str]") -> None:
        assert process.stdout
        assert process.stderr
        log: deque[str] = deque(maxlen=_KEPT_LOG_LINES)
        logger = threading.Thread(target=_keep, args=(process.stderr, log), daemon=True)
        logger.start()
        for line in process.stdout:
            with contextlib.suppress(ValueError):  # Some of UHD's drivers print there too.
                self.records.put((name, dict(json.loads(line))))
        logger.join()
        status = process.wait()
        message = last_error(log) or f"it ended with status {status}"
        self.records.put((name, {"type": "exit", "status": status, "message": message}))

    def close(self) -> None:
        for process in self._processes:
            process.terminate()
        deadline_s = time.monotonic() + _STOP_WITHIN_S
        for process in self._processes:
            try:
                process.wait(max(deadline_s - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def last_error(log: Sequence[str]) -> str:
    """Ours if there is one, as UHD logs from a thread of its own and may have the last word."""
    ours = [line for line in log if "wimaxbr: " in line and "wimaxbr: warning: " not in line]
    return (ours or log or [""])[-1].rpartition("wimaxbr: ")[2]


def _keep(stream: IO[str], log: deque[str]) -> None:
    for line in stream:
        if line.strip():
            log.append(line.strip())
