"""The two errors that users see, the checks that raise the first, and how their text is shown."""

import difflib
import numbers
import unicodedata
from collections.abc import Collection
from typing import Any

# Controls, invisible formatting, bytes of a file name that are not text, and line separators.
_UNPRINTABLE_CATEGORIES = ("Cc", "Cf", "Cs", "Zl", "Zp")
_LONGEST_SHOWN = 200


def printable(text: object) -> str:
    """One line that cannot command a terminal. All text that users supply is shown through it."""
    text = str(text)
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in _UNPRINTABLE_CATEGORIES else letter
        for letter in text
    )


def shown(value: object) -> str:
    """A value as a message quotes it, however long it is."""
    try:
        text = repr(value)
    except ValueError:  # Python will not spell out an integer of thousands of digits.
        return "a huge number"
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; commands exit with status 2."""

    def __str__(self) -> str:
        return printable(super().__str__())


class RunError(RuntimeError):
    """A run that failed on good input; commands exit with status 1."""

    def __str__(self) -> str:
        return printable(super().__str__())


def whole_as_int(value: Any) -> Any:
    """Sliders give whole numbers as floats. Any other value is returned as it is."""
    is_float = isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational)
    return int(value) if is_float and float(value).is_integer() else value


def check_integer(name: str, value: Any, lowest: int, highest: int) -> int:
    whole = isinstance(value, int | numbers.Integral) and not isinstance(value, bool)
    if not whole or not lowest <= value <= highest:
        raise InputError(f"{name} is {shown(value)}; use a whole number from {lowest} to {highest}")
    return int(value)


def check_number(name: str, value: Any, lowest: float, highest: float) -> float:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not lowest <= value <= highest:
        raise InputError(f"{name} is {shown(value)}; use a number from {lowest:g} to {highest:g}")
    return float(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    nearest = difflib.get_close_matches(shown(value).strip("'"), list(choices), n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    raise InputError(f"{name} {shown(value)} is unknown{hint}; use one of: {', '.join(choices)}")
