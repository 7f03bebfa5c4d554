"""Keeps the threads of a process's Python blocks together, on a core that has room for them.

Only one of them can run at a time anyway. Spread out, each wakes an idle core with a cold cache,
which can double a node's time per frame.
"""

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


class _Choice:
    """`core` is None where the system does not tell enough to choose one."""

    def __init__(self) -> None:
        self.core: int | None = None
        self.review_at_s = 0.0
        self._usage: Usage | None = None
        self._random = random.Random()

    def review(self) -> None:
        self.review_at_s = time.monotonic() + self._random.uniform(*_REVIEW_S)
        try:
            before, usage = self._usage, read_usage(os.sched_getaffinity(os.getpid()))
            self._usage = usage
            if before is not None and self.core is not None:
                self.core = best_core(self.core, before, usage)
            elif all(usage.idle_s.values()):  # Some sandboxes count nothing.
                status = Path("/proc/thread-self/stat").read_text()
                self.core = int(status.rpartition(")")[2].split()[_CORE_FIELD])
        except (OSError, LookupError):
            self.core = None


class _Thread(threading.local):
    def __init__(self) -> None:
        self.core: int | None = None
        self.may_move = (
            os.environ.get("WIMAXBR_SHARE_CORE") != "0"
            and hasattr(os, "sched_setaffinity")
            # The main thread would hand its core down to every new thread and process.
            and threading.get_native_id() != os.getpid()
            # A block's own Core Affinity stands.
            and os.sched_getaffinity(0) == os.sched_getaffinity(os.getpid())
        )


_choice, _thread = _Choice(), _Thread()


def join_shared_core() -> None:
    if not _thread.may_move:
        return
    if time.monotonic() >= _choice.review_at_s:
        _choice.review()
    if _thread.core != _choice.core:
        _thread.core = core = _choice.core
        try:
            os.sched_setaffinity(0, os.sched_getaffinity(os.getpid()) if core is None else {core})
        except OSError:
            _thread.may_move = False
