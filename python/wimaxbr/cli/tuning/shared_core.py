"""Keeps the threads of a command's Python blocks together, on a core that has room for them.

Only one of them can run at a time anyway. Spread out, each wakes an idle core with a cold cache,
which can double a node's time per frame.
"""

import contextlib
import os
import random
import threading
import time
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

# Random, so that two processes on one core do not both leave it.
_REVIEW_S = (0.1, 0.3)
# The share of a core that a move must gain.
_WORTH_MOVING = 0.25
_CORE_FIELD = 36  # Of a thread's `stat` in /proc, counted from after its name.


class Usage(NamedTuple):
    """Running totals: the wall clock, this process's CPU time, and each core's idle time."""

    wall_s: float
    own_s: float
    idle_s: dict[int, float]


def read_usage(cores: Collection[int]) -> Usage:
    idle_s = {}
    for name, *ticks in map(str.split, Path("/proc/stat").read_text().splitlines()):
        if name.startswith("cpu") and name[3:].isdigit() and int(name[3:]) in cores:
            idle_s[int(name[3:])] = (int(ticks[3]) + int(ticks[4])) / os.sysconf("SC_CLK_TCK")
    return Usage(time.monotonic(), time.process_time(), idle_s)


def best_core(core: int, before: Usage, after: Usage) -> int:
    """`core`, unless another had clearly more time to give between the two readings."""
    room_s = {each: idle_s - before.idle_s[each] for each, idle_s in after.idle_s.items()}
    room_s[core] += after.own_s - before.own_s + _WORTH_MOVING * (after.wall_s - before.wall_s)
    return max(room_s, key=room_s.__getitem__)


class SharedCore:
    """Threads `join` it. They roam where the system does not tell enough to choose a core."""

    def __init__(self) -> None:
        self._allowed = os.sched_getaffinity(0)
        self._core: int | None = None
        self._usage: Usage | None = None
        self._threads: set[int] = set()
        self._lock, self._closed = threading.Lock(), threading.Event()

    def join(self) -> None:
        with self._lock:
            if self._usage is None:
                self._choose()
                threading.Thread(target=self._keep_reviewing, daemon=True).start()
            self._threads.add(threading.get_native_id())
            _move(0, self._cores)

    def close(self) -> None:
        self._closed.set()

    @property
    def _cores(self) -> set[int]:
        return self._allowed if self._core is None else {self._core}

    def _choose(self) -> None:
        before, self._usage = self._usage, Usage(0, 0, {})
        try:
            self._usage = usage = read_usage(self._allowed)
            if before is not None and self._core is not None:
                self._core = best_core(self._core, before, usage)
            elif all(usage.idle_s.values()):  # Some sandboxes count nothing.
                status = Path("/proc/thread-self/stat").read_text()
                self._core = int(status.rpartition(")")[2].split()[_CORE_FIELD])
        except (OSError, LookupError):
            self._core = None

    def _keep_reviewing(self) -> None:
        pauses = random.Random()
        while not self._closed.wait(pauses.uniform(*_REVIEW_S)):
            with self._lock:
                before = self._cores
                self._choose()
                self._threads = {t for t in self._threads if os.path.exists(f"/proc/self/task/{t}")}
                for thread in self._threads if self._cores != before else ():
                    _move(thread, self._cores)
                # One that a block started, as cmud-d1 does to design, was handed that one core.
                for other in {t.native_id for t in threading.enumerate()} - self._threads:
                    if other is not None and other != os.getpid():
                        _move(other, self._allowed)


def _move(thread: int, cores: set[int]) -> None:
    with contextlib.suppress(OSError):  # It has just ended, or the system forbids it.
        os.sched_setaffinity(thread, cores)
