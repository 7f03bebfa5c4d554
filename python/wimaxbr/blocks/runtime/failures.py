"""Turns an exception in a block into the end of the run.

Left alone, it would end one scheduler thread and leave `wait()` hanging.
"""

import atexit
import functools
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from wimaxbr.blocks.runtime.gateway_speed import keep_thread_state
from wimaxbr.blocks.runtime.shared_core import join_shared_core
from wimaxbr.errors import InputError, RunError

WORK_DONE = -1
_Method = TypeVar("_Method", bound=Callable[..., Any])


@dataclass
class _State:
    failure: Exception | None = None
    watchers: int = 0
    exit_status: int = 0


_state = _State()


def guarded(method: _Method) -> _Method:
    """For a block's work method or message handler: notes the failure and ends the block."""

    @functools.wraps(method)
    def wrapper(block: Any, *args: Any) -> Any:
        keep_thread_state()
        join_shared_core()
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
    if _state.failure is not None:  # Later ones are mostly its consequences.
        return
    _state.failure = failure
    if not _state.watchers:  # A program from GNU Radio Companion never asks.
        sys.stderr.write(f"wimaxbr: {failure}\n")
        sys.stderr.flush()
        _state.exit_status = 2 if isinstance(failure, InputError) else 1


def has_failed() -> bool:
    return _state.failure is not None


def forget_printed_failure() -> bool:
    """For `start` of a block that ends on any failure, so that an earlier run's cannot end it."""
    if not _state.watchers:
        _state.failure = None
    return True


@contextmanager
def raising_failures() -> Iterator[None]:
    """Raises, at its end, the error of a block that failed within it."""
    forget_printed_failure()
    _state.watchers += 1
    try:
        yield
    finally:
        _state.watchers -= 1
        failure, _state.failure = _state.failure, None
    if failure is not None:
        raise failure


@atexit.register
def _fail_at_exit() -> None:
    if _state.exit_status:
        sys.stdout.flush()
        os._exit(_state.exit_status)
