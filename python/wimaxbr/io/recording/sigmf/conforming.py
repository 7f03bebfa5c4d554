"""Others' metadata, made fit to write again: each core field gets its type, or is left out."""

import math
import re
from collections.abc import Callable
from typing import Any

from wimaxbr.errors import InputError
from wimaxbr.io.recording.sigmf.fields import (
    Fields,
    frequency_hz,
    read_stamp,
    whole_number,
    with_usual_keys,
)

_HIGHEST_HZ = 1e12  # The schema's.


def valid_json(value: Any) -> Any:
    """JSON has no NaN or infinity. They become null, and a field that is only that is dropped."""
    if isinstance(value, dict):
        fields = ((key, valid_json(item)) for key, item in value.items())
        return {key: item for key, item in fields if item is not None or value[key] is None}
    if isinstance(value, list):
        return [valid_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _text(fields: Fields, key: str) -> str | None:
    value = fields[key]
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return None if value is None else str(value)


def _frequency(fields: Fields, key: str) -> float | None:
    value_hz = frequency_hz(fields, key)
    return value_hz if value_hz is not None and abs(value_hz) <= _HIGHEST_HZ else None


def _index(fields: Fields, key: str) -> int | None:
    return None if fields[key] in (None, "") else whole_number(fields, key)


def _time(fields: Fields, key: str) -> str | None:
    stamp = read_stamp(fields[key])
    return str(stamp) if stamp else None


def _digest(fields: Fields, key: str) -> str | None:
    text = str(fields[key]).strip().lower()
    return text if re.fullmatch("[0-9a-f]{128}", text) else None


def _point(fields: Fields, key: str) -> Fields | None:
    def has_numbers(values: Any, count: int) -> bool:
        is_list = isinstance(values, list) and len(values) >= count
        return is_list and all(type(value) in (int, float) for value in values)

    point = fields[key]
    if not isinstance(point, dict) or point.get("type") != "Point":
        return None
    has_box = "bbox" not in point or has_numbers(point["bbox"], 4)
    return point if has_box and has_numbers(point.get("coordinates"), 2) else None


_KINDS: dict[Callable[[Fields, str], Any], str] = {
    _text: "author collection data_doi description hw license meta_doi recorder label comment "
    "generator uuid version",
    _frequency: "frequency freq_lower_edge freq_upper_edge",
    _index: "offset num_channels trailing_bytes sample_start sample_count "
    "global_index header_bytes",
    _time: "datetime",
    _digest: "sha512",
    _point: "geolocation",
}
_READERS = {f"core:{key}": read for read, keys in _KINDS.items() for key in keys.split()}
_EDGES = ("core:freq_lower_edge", "core:freq_upper_edge")


def conforming(fields: Fields) -> Fields:
    """The global object, a capture or an annotation."""
    fields = valid_json(with_usual_keys(fields))
    for key in fields.keys() & _READERS.keys():
        try:
            fields[key] = _READERS[key](fields, key)
        except InputError:
            fields[key] = None
        if fields[key] is None:
            del fields[key]
    if not all(edge in fields for edge in _EDGES):  # Both, or neither.
        return {key: value for key, value in fields.items() if key not in _EDGES}
    return fields
