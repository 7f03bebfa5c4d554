"""The two errors that users see, and the checks that raise the first."""

import difflib
import numbers
from collections.abc import Collection
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; commands exit with status 2."""


class RunError(RuntimeError):
    """A run that failed on good input; commands exit with status 1."""


def check_integer(name: str, value: Any, lowest: int, highest: int) -> int:
    whole = isinstance(value, int | numbers.Integral) and not isinstance(value, bool)
    if not whole or not lowest <= value <= highest:
        raise InputError(f"{name} is {value!r}; use a whole number from {lowest} to {highest}")
    return int(value)


def check_number(name: str, value: Any, lowest: float, highest: float) -> float:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not lowest <= value <= highest:
        raise InputError(f"{name} is {value!r}; use a number from {lowest:g} to {highest:g}")
    return float(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    nearest = difflib.get_close_matches(str(value), list(choices), n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    raise InputError(f"{name} {value!r} is unknown{hint}; use one of: {', '.join(choices)}")
