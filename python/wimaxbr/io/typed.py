"""Values as people type and paste them. What cannot be read is passed on, for a check to refuse."""

import os
import re
import unicodedata
from collections.abc import Collection
from typing import Any

from wimaxbr.errors import InputError, shown

# What word processors and web pages put for a space, and what they add unseen.
ODD_SPACES = "\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000"
INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_MINUS_SIGNS = "\u2212\u2013"
_PLAIN = str.maketrans(ODD_SPACES + _MINUS_SIGNS, " " * len(ODD_SPACES) + "--", INVISIBLE)
_LONGEST_NUMBER = 100
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE)
# One comma or point may be a decimal mark, so only two or more can be taken for thousands.
_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:([ '])\d{3}(?:\1\d{3})*|([,.])\d{3}(?:\2\d{3})+)(?!\d)")
_ONE_COMMA = re.compile(r"[+-]?\d+,\d+(?![\d,])")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def plain(text: str) -> str:
    return text.translate(_PLAIN).strip()


def with_plain_spaces(text: str) -> str:
    return re.sub(f"[{ODD_SPACES}]", " ", text)


def ungrouped(text: str) -> str:
    """`2 300 000`, `2,300,000` or `2_300_000` as `2300000`."""
    text = plain(text).replace("_", "")
    if match := _THOUSANDS.match(text):
        return match[0].replace(match[1] or match[2], "") + text[match.end() :]
    return text


def comma_hint(value: object) -> str:
    """The cause, if a comma is what keeps `value` from being a number."""
    if isinstance(value, str) and _ONE_COMMA.match(plain(value)):
        return "a comma may mark decimals or thousands, so use a point or leave it out"
    return ""


def typed_number(name: str, value: Any, unit: str = "") -> Any:
    """An int if `value` spells a whole number, as `"7"` and `7.0` do; else a float, or `value`.

    Text may end with `unit`.
    """
    if isinstance(value, str) and len(value) <= _LONGEST_NUMBER:
        text = re.sub("[\u00b5\u03bc]", "u", ungrouped(value))  # Either sign for micro.
        text = text.lower().removesuffix(unit.lower()).rstrip()
        if match := _NUMBER.fullmatch(text):
            value = int(text) if match[1].isdecimal() and not match[2] else float(text)
        elif hint := comma_hint(value):
            raise InputError(f"{name} is {shown(value)}; {hint}")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def typed_truth(value: Any) -> Any:
    if isinstance(value, str):
        return _TRUTH.get(plain(value).lower(), value)
    return bool(value) if type(value) is int and value in (0, 1) else value


def typed_key(text: str) -> str:
    """In small letters, with `_` between words."""
    return re.sub(r"[ -]", "_", unicodedata.normalize("NFKC", plain(text)).lower())


def typed_choice(value: Any, choices: Collection[str]) -> Any:
    if not isinstance(value, str) or value in choices:
        return value
    return next((choice for choice in choices if typed_key(choice) == typed_key(value)), value)


def typed_path(path: str | os.PathLike[str]) -> str:
    """Expands `~`, which a shell does not do in a file or after `=`. A real `~` folder wins."""
    path = os.fspath(path)
    try:
        return path if os.path.lexists(path.partition("/")[0]) else os.path.expanduser(path)
    except ValueError:  # No user can have that name. Opening the path will say so.
        return path
