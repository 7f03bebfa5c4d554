"""Tunes Python for the blocks of the flowgraphs that a command runs."""

import contextlib
import ctypes
import gc
import os
import sys
from collections.abc import Iterator

from wimaxbr.cli.tuning.shared_core import SharedCore
from wimaxbr.threads import thread_observers

# Python's default lets one thread keep the others waiting for a whole frame.
_SWITCH_INTERVAL_S = 0.001
# glibc reserves 64 MiB of addresses for each thread's heap. Under `ulimit -v`, that leaves none for
# OpenBLAS, which then retries for ever. The blocks take turns at the GIL, so two heaps do.
_M_ARENA_MAX, _MOST_HEAPS = -8, 2


@contextlib.contextmanager
def tuned_process() -> Iterator[None]:
    """Takes effect when a block first starts, and is undone at the end, but for the heaps."""
    with contextlib.suppress(AttributeError):  # Another C library.
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, _MOST_HEAPS)
    interval_s = sys.getswitchinterval()
    may_share = hasattr(os, "sched_setaffinity") and os.environ.get("WIMAXBR_SHARE_CORE") != "0"
    shared_core = SharedCore() if may_share else None

    def on_block_start() -> None:
        sys.setswitchinterval(min(interval_s, _SWITCH_INTERVAL_S))
        gc.freeze()  # A collection that walked every imported module would stall several frames.
        if shared_core is not None:
            shared_core.join()

    thread_observers.append(on_block_start)
    try:
        yield
    finally:
        thread_observers.remove(on_block_start)
        if shared_core is not None:
            shared_core.close()
        gc.unfreeze()
        sys.setswitchinterval(interval_s)
