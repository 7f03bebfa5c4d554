"""Turns an exception in a block into the end of the run.

Left alone, it would end one scheduler thread and leave `wait()` hanging.
"""

import atexit
import functools
import os
import sys
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

from wimaxbr.blocks._gateway_speed import keep_thread_state
from wimaxbr.errors import InputError, RunError

WORK_DONE = -1
_Method = TypeVar("_Method", bound=Callable[..., Any])
_failures: list[Exception] = []


def guarded(method: _Method) -> _Method:
    """For a block's work method or message handler: notes the failure and ends the block."""

    @functools.wraps(method)
    def wrapper(block: Any, *args: Any) -> Any:
        keep_thread_state()
        try:
            return method(block, *args)
        except (InputError, RunError, BrokenPipeError) as error:
            _note(error)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            failure = RunError(
                f"the block {type(block).__name__} failed with {type(error).__name__}: {error} "
                f"({os.path.basename(place.filename)}, line {place.lineno})"
            )
            failure.__cause__ = error
            _note(failure)
        return WORK_DONE

    return wrapper  # type: ignore[return-value]


def _note(failure: Exception) -> None:
    if not _failures:  # Later ones are mostly its consequences.
        _failures.append(failure)


def has_failed() -> bool:
    return bool(_failures)


def raise_failure() -> None:
    """Raises the error that ended a block since the last call, if there was one."""
    if _failures:
        raise _failures.pop()


@atexit.register
def _report_at_exit() -> None:
    """A program from GNU Radio Companion does not ask, and must still not exit with status 0."""
    if _failures:
        sys.stdout.flush()
        print(f"wimaxbr: {_failures[0]}", file=sys.stderr, flush=True)
        os._exit(2 if isinstance(_failures[0], InputError) else 1)
