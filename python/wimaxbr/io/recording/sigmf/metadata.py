"""SigMF metadata: reading it leniently, and the names of our extension."""

import datetime
import json
import re
from pathlib import Path
from typing import IO, Any

from wimaxbr.errors import InputError, check_integer
from wimaxbr.io.files import PathLike, read_text
from wimaxbr.io.recording.stored.dataset import MAX_CHANNELS, Capture, Dataset
from wimaxbr.io.units import parse_frequency_hz
from wimaxbr.phy import Profile

MAX_METADATA_BYTES = 2**27
META_SUFFIX, DATA_SUFFIX = ".sigmf-meta", ".sigmf-data"
SIGMF_VERSION = "1.2.0"
EXTENSION = {"name": "wimaxbr", "version": "1.0.0", "optional": True}
PROFILE_KEY = "wimaxbr:profile"
FRAME_START_KEY = "wimaxbr:frame_start"

_DATETIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d{1,12})?Z?")


def file_pair(path: PathLike) -> tuple[Path, Path]:
    """The metadata file and the data file, from either's name or from their common stem."""
    stem = re.sub(r"\.sigmf(-meta|-data|-)?$", "", str(path), flags=re.IGNORECASE)
    return Path(stem + META_SUFFIX), Path(stem + DATA_SUFFIX)


def read_metadata(stream: IO[bytes], name: PathLike) -> dict[str, Any]:
    """The JSON, with a `global` object and lists of objects as `captures` and `annotations`."""
    text = read_text(stream, name, MAX_METADATA_BYTES)
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} is not valid JSON ({error}); repair it, or move it away and give --format "
            "and --rate with the data file"
        ) from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError(f'{name} is not SigMF metadata: it has no "global" object')
    for section in ("captures", "annotations"):
        entries = metadata[section] = metadata.get(section) or []
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise InputError(f'"{section}" in {name} must be a list of objects')
    return metadata


def whole_number(fields: dict[str, Any], key: str, default: int = 0) -> int:
    value = default if fields.get(key) is None else fields[key]
    if isinstance(value, float) and value.is_integer():  # MATLAB writes 1e+06.
        value = int(value)
    return check_integer(key, value, 0, 2**63 - 1)


def _frequency_hz(fields: dict[str, Any], key: str) -> float | None:
    return None if fields.get(key) is None else parse_frequency_hz(fields[key], key)


def apply_metadata(dataset: Dataset, metadata: dict[str, Any]) -> None:
    """Fills in `dataset`, except for the sample format, which a flag may override."""
    fields = metadata["global"]
    dataset.metadata = metadata
    dataset.rate_hz = _frequency_hz(fields, "core:sample_rate")
    channels = whole_number(fields, "core:num_channels", 1)
    dataset.channels = check_integer("core:num_channels", channels, 1, MAX_CHANNELS)
    if trailing_bytes := whole_number(fields, "core:trailing_bytes"):
        if dataset.size_bytes is None:
            raise InputError("core:trailing_bytes needs the data in a regular file, not a pipe")
        dataset.size_bytes -= trailing_bytes
    origin = index_origin(metadata)
    dataset.captures = _captures(metadata["captures"], origin)
    ends = [
        whole_number(entry, "core:sample_start") + whole_number(entry, "core:sample_count") - origin
        for entry in metadata["annotations"]
    ]
    dataset.promised_samples = max([dataset.captures[-1].file_sample, *ends])
    _apply_extension(dataset, fields)


def index_origin(metadata: dict[str, Any]) -> int:
    """The index of the first stored sample. Some writers count from `core:offset`, some from 0."""
    offset = whole_number(metadata["global"], "core:offset")
    starts = (whole_number(entry, "core:sample_start") for entry in metadata["captures"])
    return offset if all(start >= offset for start in starts) else 0


def _captures(entries: list[dict[str, Any]], origin: int) -> list[Capture]:
    captures = []
    for entry in entries:
        indexed = entry.get("core:global_index") is not None
        captures.append(
            Capture(
                whole_number(entry, "core:sample_start") - origin,
                whole_number(entry, "core:header_bytes"),
                whole_number(entry, "core:global_index") if indexed else None,
                *_time_and_resolution_s(entry.get("core:datetime")),
                _frequency_hz(entry, "core:frequency"),
            )
        )
    captures.sort(key=lambda capture: capture.file_sample)
    if not captures or captures[0].file_sample > 0:
        captures.insert(0, Capture())
    return captures


def _time_and_resolution_s(stamp: object) -> tuple[float | None, float]:
    """Time stamps only hint at gaps, so one that cannot be read is no error."""
    match = _DATETIME.fullmatch(str(stamp))
    if not match:
        return None, 0.0
    try:
        whole_s = datetime.datetime.fromisoformat(match[1] + "+00:00").timestamp()
    except ValueError:
        return None, 0.0
    fraction = match[2] or "."
    return whole_s + float(f"0{fraction}"), 10.0 ** (1 - len(fraction))


def extensions(fields: dict[str, Any]) -> list[dict[str, Any]]:
    declared = fields.get("core:extensions")
    entries = declared if isinstance(declared, list) else []  # Before SigMF 1.0 it was an object.
    return [entry for entry in entries if isinstance(entry, dict)]


def _apply_extension(dataset: Dataset, fields: dict[str, Any]) -> None:
    for extension in extensions(fields):
        ours = extension.get("name") == EXTENSION["name"]
        if ours and not str(extension.get("version")).startswith("1."):
            raise InputError(
                f"the wimaxbr extension has version {extension.get('version')!r}, and this "
                "release reads 1.x; upgrade wimaxbr"
            )
    if fields.get(PROFILE_KEY) is not None:
        if not isinstance(fields[PROFILE_KEY], dict):
            raise InputError(f"{PROFILE_KEY} must be an object")
        dataset.profile = Profile.from_dict(fields[PROFILE_KEY])
    if fields.get(FRAME_START_KEY) is not None:
        dataset.frame_global_index = whole_number(fields, FRAME_START_KEY)
