"""A new metadata file for stored samples: all that their own says, and further annotations."""

import contextlib
import json
import re
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

from wimaxbr.errors import InputError, RunError
from wimaxbr.io.files import AppendedFile, Closing, PathLike, is_same_file
from wimaxbr.io.recording.sigmf import names
from wimaxbr.io.recording.sigmf.conforming import conforming, valid_json
from wimaxbr.io.recording.sigmf.fields import Extension, Fields, declared_extensions
from wimaxbr.io.recording.sigmf.json_stream import MAX_MEMBERS, MAX_VALUE_CHARACTERS, SECTIONS
from wimaxbr.io.recording.sigmf.metadata import Metadata
from wimaxbr.io.recording.stored.dataset import Dataset
from wimaxbr.io.recording.stored.sample_format import PACKED_24_BIT, SampleFormat

_LOCATION_KEYS = ("core:dataset", "core:metadata_only", names.DATASET_KEY)
_UNKNOWN_VERSION = "0.0.0"
_LAST_INDEX = 2**63 - 1
_BATCH_BYTES = 2**16


class AnnotationFile(Closing):
    """Nothing is written before the first `add`. All indices start at `core:offset`."""

    def __init__(
        self,
        path: PathLike,
        dataset: Dataset,
        metadata: Metadata | None,
        sample_format: SampleFormat,
        rate_hz: float,
    ) -> None:
        self._dataset = dataset
        self._offset = metadata.offset if metadata else 0
        fields = _global_fields(dataset, metadata)
        is_storable = sample_format != PACKED_24_BIT
        fields["core:datatype"] = sample_format.name if is_storable else "ci32_le"
        fields["core:sample_rate"] = rate_hz
        location = _location(dataset, Path(path)) if is_storable else {"core:metadata_only": True}
        self._has_headers = "core:dataset" in location
        if not self._has_headers and _holds_more_than_samples(dataset):
            fields = {
                k: v for k, v in fields.items() if k not in ("core:trailing_bytes", "core:sha512")
            }
        self._namespaces = {key.partition(":")[0] for key in fields if ":" in key}
        # An unnamed database lies in a temporary file, and sorts any number of entries.
        self._entries = sqlite3.connect("", check_same_thread=False)
        with _temporary_space():
            self._entries.execute("create table entry (section, start, text)")
            others = self._copy(
                _conforming_members(metadata) if metadata else _plain_members(dataset)
            )
            self._earlier = self._sorted("annotations")
            self._next = next(self._earlier, None)
        fields |= {**location, "core:extensions": _declarations(fields, self._namespaces)}
        self._digest = json.dumps({"core:sha512": fields.get("core:sha512")})[1:-1] + ","
        start = json.dumps({"global": fields, **others}, separators=(",", ": "))
        if len(start) < _BATCH_BYTES:  # Indenting a large one could take it over the limit.
            start = json.dumps({"global": fields, **others}, indent=1)
        start = start.removesuffix("}").rstrip()
        header = f'{start},\n "captures": ['
        self._file = AppendedFile(path, header.encode(), b'\n ],\n "annotations": []\n}\n')
        self._separator = ""

    def _copy(self, members: Iterable[tuple[str, object]]) -> Fields:
        """Stores the captures and the annotations, and gives any other top-level members."""
        others, size = {}, 0
        for key, value in members:
            if key in SECTIONS:
                assert isinstance(value, list)
                self._entries.executemany(
                    "insert into entry values (?, ?, ?)", self._rows(key, value)
                )
            elif key != "global":
                others[key] = valid_json(value)
                if (size := size + len(json.dumps(others[key]))) > MAX_VALUE_CHARACTERS:
                    raise InputError("the metadata has too much beside its three parts to copy")
        return others

    def _rows(self, section: str, entries: list[Fields]) -> Iterator[tuple[str, int, str]]:
        for entry in entries:
            if "wimaxbr:codes" in entry:  # A second run replaces the first one's detections.
                continue
            if not self._has_headers:
                entry.pop("core:header_bytes", None)
            if len(self._namespaces) < MAX_MEMBERS:
                self._namespaces.update(key.partition(":")[0] for key in entry if ":" in key)
            yield section, entry["core:sample_start"], json.dumps(entry)

    def _sorted(self, section: str) -> Iterator[tuple[int, str]]:
        query = "select start, text from entry where section = ? order by start, rowid"
        return self._entries.execute(query, [section])

    def add(self, file_sample: int, sample_count: int, fields: Fields) -> None:
        """Takes annotations in the order of `file_sample`, which counts stored samples."""
        if not self._file.begun:
            with _temporary_space():
                self._append(text for _, text in self._sorted("captures"))
            self._file.append(b'\n ],\n "annotations": [', b"\n ]\n}\n")
            self._separator = ""
        start = self._offset + file_sample
        annotation = {"core:sample_start": start, "core:sample_count": sample_count, **fields}
        self._append(self._earlier_until(start))
        self._append([json.dumps(annotation)])

    def _earlier_until(self, start: int) -> Iterator[str]:
        while self._next is not None and self._next[0] <= start:
            yield self._next[1]
            self._next = next(self._earlier, None)

    def _append(self, texts: Iterable[str]) -> None:
        batch = ""
        for text in texts:
            batch += f"{self._separator}\n  {text}"
            self._separator = ","
            if len(batch) > _BATCH_BYTES:
                self._file.append(batch.encode())
                batch = ""
        if batch:
            self._file.append(batch.encode())

    def close(self) -> None:
        with self._file, contextlib.closing(self._entries):
            if self._file.begun:
                self._append(self._earlier_until(_LAST_INDEX))
                if self._dataset.checksum_failed:  # Or other programs would refuse the file.
                    with contextlib.suppress(ValueError):  # One that was no digest is gone already.
                        self._file.blank(self._digest.encode())


@contextlib.contextmanager
def _temporary_space() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise RunError(
            f"cannot sort the annotations: {error}; set TMPDIR to a folder with room"
        ) from None


def _global_fields(dataset: Dataset, metadata: Metadata | None) -> Fields:
    if metadata is None:
        trailer = {"core:trailing_bytes": dataset.trailing_bytes} if dataset.trailing_bytes else {}
        return {
            "core:version": names.SIGMF_VERSION,
            "core:num_channels": dataset.channels,
            **trailer,
        }
    fields = {k: v for k, v in conforming(metadata.fields).items() if k not in _LOCATION_KEYS}
    if "core:sha512" in fields:  # First, so that a comma follows it.
        fields = {"core:sha512": None, **fields}
    if not re.fullmatch(r"1\.[0-9]+\.[0-9]+", fields.get("core:version", "")):
        fields["core:version"] = names.SIGMF_VERSION
    if dataset.profile is not None:
        fields[names.PROFILE_KEY] = dataset.profile.to_dict()
    if dataset.frame_global_index is not None:
        fields[names.FRAME_START_KEY] = dataset.frame_global_index
    return fields


def _conforming_members(metadata: Metadata) -> Iterator[tuple[str, object]]:
    for key, value in metadata.members():
        if key in SECTIONS:
            value = list(map(conforming, value))
            shift = metadata.offset - metadata.origins[key]
            for entry in value:
                start = entry.get("core:sample_start", 0)
                entry["core:sample_start"] = min(start + shift, _LAST_INDEX)
                if shift and key == "captures" and not start:  # It would default to the new start.
                    entry.setdefault("core:global_index", 0)
        yield key, value


def _plain_members(dataset: Dataset) -> Iterator[tuple[str, list[Fields]]]:
    stated = {
        "core:header_bytes": dataset.header_bytes or None,
        "core:frequency": dataset.captures[0].frequency_hz,
    }
    yield "captures", [conforming({"core:sample_start": 0, **stated})]


def _holds_more_than_samples(dataset: Dataset) -> bool:
    has_headers = any(capture.header_bytes for capture in dataset.captures)
    return bool(has_headers or dataset.header_bytes or dataset.trailing_bytes)


def _location(dataset: Dataset, path: Path) -> Fields:
    """The fields that lead from metadata at `path` to the samples, as far as SigMF lets them."""
    data_path = dataset.data_path
    if data_path is None or not is_same_file(data_path.parent, path.parent):
        return {"core:metadata_only": True}
    if data_path.suffix != names.DATA_SUFFIX and data_path.name[0] not in '\\:*?"<>|':
        return {"core:dataset": data_path.name}
    if _holds_more_than_samples(dataset):
        return {"core:metadata_only": True}
    if names.file_pair(path)[1].name == data_path.name:
        return {}
    # SigMF allows a .sigmf-data file only one metadata file, the one with its name.
    return {"core:metadata_only": True, names.DATASET_KEY: data_path.name}


def _declarations(fields: Fields, namespaces: set[str]) -> list[Fields]:
    used = {name: Extension(name, "", True) for name in sorted(namespaces - {"core"})}
    declared = used | {extension.name: extension for extension in declared_extensions(fields)}
    others = [
        extension._replace(version=extension.version or _UNKNOWN_VERSION)._asdict()
        for extension in declared.values()
        if extension.name != names.EXTENSION["name"]
    ]
    return [*others, names.EXTENSION]
