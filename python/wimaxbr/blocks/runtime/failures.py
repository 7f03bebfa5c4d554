"""Turns an exception in a block into the end of its flowgraph, and of no other.

Left alone, it would end one scheduler thread and leave `wait()` hanging.
"""

import ctypes
import functools
import os
import sys
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

from wimaxbr.errors import InputError, RunError

WORK_DONE = -1
_Method = TypeVar("_Method", bound=Callable[..., Any])


def guarded(method: _Method) -> _Method:
    """For a block's message handler or own thread. Work, start and stop are guarded already."""

    @functools.wraps(method)
    def wrapper(block: Any, *args: Any) -> Any:
        try:
            return method(block, *args)
        except Exception as error:
            return block._fail(error)

    return wrapper  # type: ignore[return-value]


def explained(error: Exception, block_name: str) -> Exception:
    """The error as the user is to see it."""
    if isinstance(error, InputError | RunError | BrokenPipeError):
        return error
    place = traceback.extract_tb(error.__traceback__)[-1]
    failure = RunError(
        f"the block {block_name} failed with {type(error).__name__}: {error} "
        f"({os.path.basename(place.filename)}, line {place.lineno})"
    )
    failure.__cause__ = error
    return failure


def announce(failure: Exception) -> None:
    """For a program that never asks how its flowgraph ended, as Companion's do not."""
    sys.stderr.write(f"wimaxbr: {failure}\n")
    sys.stderr.flush()
    _exit_later_with(2 if isinstance(failure, InputError) else 1)


@functools.cache
def _exit_later_with(status: int) -> None:
    """Changes the status with which the process will end, and nothing else about its end.

    Python's `atexit` cannot do that. C's handlers run once Python has run its own and closed its
    files. When one of them calls `exit` again, the others still run, and the new status stands.
    """
    libc = ctypes.CDLL(None)
    libc["__cxa_atexit"](libc.exit, ctypes.c_void_p(status), None)
