"""Real-time priority for a command's threads, where the system allows it."""

import contextlib
import os
from collections.abc import Iterator

from wimaxbr.cli.output import warn

# Chosen: over every ordinary thread, and under the kernel's interrupt threads, which have 50.
_PRIORITY = 10


@contextlib.contextmanager
def real_time_priority(is_wanted: bool = True) -> Iterator[None]:
    """Threads and processes that start meanwhile inherit it. A refusal is only a warning."""
    with contextlib.ExitStack() as undo:
        if is_wanted:
            try:
                policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
                _schedule_all(os.SCHED_RR, os.sched_param(_PRIORITY))
                undo.callback(_schedule_all, policy, parameters)
            except (OSError, AttributeError):  # The latter on a system that has no such calls.
                warn(
                    "real-time priority is not allowed, so more bursts may be late; give your "
                    f"user an rtprio of {_PRIORITY} in /etc/security/limits.conf, and log in again"
                )
        yield


def _schedule_all(policy: int, parameters: "os.sched_param") -> None:
    """Any thread may hold the GIL, so one that was left behind could stall the others."""
    for thread in os.listdir("/proc/self/task"):
        with contextlib.suppress(ProcessLookupError):
            os.sched_setscheduler(int(thread), policy, parameters)
