"""The values of SigMF's fields, read as leniently as is safe."""

import datetime
import math
import re
from typing import Any, NamedTuple

from wimaxbr.errors import InputError, check_integer, shown
from wimaxbr.io.typed import plain, typed_key, typed_number, typed_truth
from wimaxbr.io.units import parse_frequency_hz

Fields = dict[str, Any]
_LARGEST_INDEX = 2**63 - 1
_DATETIME = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d\d):(\d\d):(\d\d)(?:[.,](\d{1,30}))? ?"
    r"(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
# Without these, or with a slip in their names, the samples would be misread in silence.
_SHORT_KEYS = (
    "datatype sample_rate num_channels offset dataset trailing_bytes sha512 sample_start "
    "sample_count global_index header_bytes frequency datetime"
)
_SPELLINGS = {
    spelling: f"core:{key}"
    for key in _SHORT_KEYS.split()
    for spelling in (f"core:{key}", f"core:{key.replace('_', '')}", f"core_{key}")
}
_USUAL_KEYS = frozenset(_SPELLINGS.values())


def with_usual_keys(fields: Fields) -> Fields:
    """Puts right the letter case and the spaces of `core:` keys, and MATLAB's `core_`."""
    if _USUAL_KEYS.issuperset(fields):
        return fields
    renamed = {}
    for key, value in fields.items():
        typed = typed_key(key).replace(":_", ":")
        usual = _SPELLINGS.get(typed, typed if typed.startswith(("core:", "wimaxbr:")) else key)
        renamed[key if usual in fields else usual] = value
    return renamed


def is_missing(value: Any) -> bool:
    return value is None or value == "" or (isinstance(value, float) and math.isnan(value))


def whole_number(fields: Fields, key: str, default: int = 0) -> int:
    value = fields.get(key, default)
    if type(value) is int and 0 <= value <= _LARGEST_INDEX:
        return value
    if is_missing(value):
        return default
    return check_integer(key, typed_number(key, value), 0, _LARGEST_INDEX)


def frequency_hz(fields: Fields, key: str) -> float | None:
    value = fields.get(key)
    if type(value) is float and math.isfinite(value):
        return value
    return None if is_missing(value) else parse_frequency_hz(value, key)


class Stamp(NamedTuple):
    """A time in UTC: whole seconds, and the digits of the fraction."""

    whole: datetime.datetime
    digits: str

    def __str__(self) -> str:
        return f"{self.whole.replace(tzinfo=None).isoformat()}.{self.digits}".rstrip(".") + "Z"


def read_stamp(value: object) -> Stamp | None:
    match = _DATETIME.fullmatch(plain(value)) if isinstance(value, str) else None
    if not match:
        return None
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    ahead_minutes = (60 * int(match[9] or 0) + int(match[10] or 0)) * (-1 if match[8] == "-" else 1)
    try:
        whole = datetime.datetime(year, month, day, hour, minute, tzinfo=datetime.timezone.utc)
        whole += datetime.timedelta(minutes=-ahead_minutes, seconds=second)  # It may be a leap.
    except (ValueError, OverflowError):
        return None
    return Stamp(whole, match[7] or "")


class Extension(NamedTuple):
    name: str
    version: str
    optional: bool


def declared_extensions(fields: Fields) -> list[Extension]:
    declared = fields.get("core:extensions")
    if isinstance(declared, dict) and "name" in declared:
        declared = [declared]  # MATLAB writes a list of one without its brackets.
    if isinstance(declared, dict):  # Before SigMF 1.0, each name had a version or "optional".
        return [
            Extension(name, "", True) if text == "optional" else Extension(name, str(text), False)
            for name, text in declared.items()
        ]
    return [
        Extension(
            plain(entry["name"]),
            plain(str(entry.get("version") or "")),
            typed_truth(entry.get("optional")) is not False,
        )
        for entry in (declared if isinstance(declared, list) else [])
        if isinstance(entry, dict) and isinstance(entry.get("name"), str)
    ]


def file_name(fields: Fields, key: str) -> str | None:
    name = fields.get(key)
    if is_missing(name):
        return None
    if not isinstance(name, str) or "/" in name.removeprefix("./") or name in (".", ".."):
        raise InputError(f"{key} is {shown(name)}; it must name a file beside the metadata")
    return name.removeprefix("./")
