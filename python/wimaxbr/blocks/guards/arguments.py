"""Lets blocks take what Companion's widgets give: floats for whole numbers, and any value."""

import functools
import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from wimaxbr.errors import whole_as_int

_raises = ContextVar("raises", default=False)


@contextmanager
def raising_refusals() -> Iterator[None]:
    """Within it, a block's setter raises its error. It is for a caller that can pass that on."""
    token = _raises.set(True)
    try:
        yield
    finally:
        _raises.reset(token)


def _taking_whole_floats(method: Callable[..., Any]) -> Callable[..., Any]:
    parameters = inspect.signature(method).parameters
    real = {name for name, entry in parameters.items() if "float" in str(entry.annotation)}
    real_places = {place for place, name in enumerate(parameters) if name in real}

    @functools.wraps(method)
    def wrapper(*args: Any, **keywords: Any) -> Any:
        args = tuple(v if n in real_places else whole_as_int(v) for n, v in enumerate(args))
        keywords = {key: v if key in real else whole_as_int(v) for key, v in keywords.items()}
        with raising_refusals():
            return method(*args, **keywords)

    return wrapper


def _logging_refusals(setter: Callable[..., Any]) -> Callable[..., Any]:
    """PyQt aborts the process when a widget's callback raises."""

    @functools.wraps(setter)
    def wrapper(block: Any, *args: Any, **keywords: Any) -> Any:
        try:
            return setter(block, *args, **keywords)
        except ValueError as error:
            if _raises.get():
                raise
            logging.getLogger("wimaxbr").warning(
                "%s.%s ignored its value: %s", type(block).__name__, setter.__name__, error
            )
            return None

    return wrapper


class Forgiving:
    """A base of every block. It wraps each subclass's `__init__` and `set_` methods.

    A whole float becomes an int, unless its parameter is annotated as a float. A setter logs a bad
    value and ignores it, unless a constructor or another setter called it.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if not cls.__module__.startswith("wimaxbr."):  # A user's subclass keeps its own ways.
            return
        for name, method in list(vars(cls).items()):
            if name == "__init__":
                setattr(cls, name, _taking_whole_floats(method))
            elif name.startswith("set_"):
                setattr(cls, name, _logging_refusals(_taking_whole_floats(method)))
