"""Detections in a recording, saved as CSV or as SigMF annotations.

The writers take the record that a detector block gives for each frame.
"""

import cmath
import collections
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from wimaxbr.errors import InputError
from wimaxbr.io.files import AppendedFile, Closing, PathLike
from wimaxbr.io.recording.reader import Recording
from wimaxbr.io.recording.sigmf import metadata as sigmf_metadata
from wimaxbr.io.recording.stored.sample_format import PACKED_24_BIT

_CSV_VERSION = 1
_CSV_HEADER = b"frame,start_sample,status,code,confidence,amplitude,phase_rad,version\n"


def _same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(outputs: Mapping[str, PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuses any flag's file that is an input or another output, under whatever name."""
    taken = [(path, "is an input") for path in inputs]
    for flag, path in outputs.items():
        for other, reason in taken:
            if _same_file(path, other):
                raise InputError(
                    f"{flag} would overwrite {path}, which {reason}; give another name"
                )
        taken.append((path, f"{flag} writes"))


class CsvWriter(Closing):
    """A row for each code found, and one with no code for a frame that has none."""

    def __init__(self, path: PathLike, recording: Recording) -> None:
        self._recording = recording
        self._file = AppendedFile(path, _CSV_HEADER)

    def write(self, record: Mapping[str, Any]) -> None:
        status = "ok" if record["valid"] else "invalid"
        shared = f"{record['frame']},{self._recording.file_sample(record['frame_start'])},{status}"
        found = zip(record["codes"], record["confidence"], record["gain"], strict=True)
        cells = [
            f"{code},{confidence:.4f},{abs(gain):.4f},{cmath.phase(gain):.4f}"
            for code, confidence, gain in found
        ]
        rows = (f"{shared},{row},{_CSV_VERSION}\n" for row in cells or [",,,"])
        self._file.append("".join(rows).encode())

    def close(self) -> None:
        self._file.close()


class AnnotationWriter(Closing):
    """A new SigMF metadata file: the recording's own, and each frame's request symbol."""

    def __init__(self, path: PathLike, recording: Recording) -> None:
        self._recording = recording
        metadata = _describe(recording, Path(path))
        self._origin = sigmf_metadata.index_origin(metadata)
        self._earlier = collections.deque(sorted(metadata.pop("annotations"), key=_start))
        self._separator = ""
        header = json.dumps(metadata, indent=1).removesuffix("\n}") + ',\n "annotations": ['
        self._file = AppendedFile(path, header.encode(), b"\n ]\n}\n")

    def write(self, record: Mapping[str, Any]) -> None:
        profile = self._recording.profile
        symbol_start = record["frame_start"] + profile.br_start_samples
        first, end = map(
            self._recording.file_sample, (symbol_start, symbol_start + profile.symbol_samples)
        )
        while self._earlier and _start(self._earlier[0]) <= self._origin + first:
            self._append(self._earlier.popleft())
        self._append(
            {
                "core:sample_start": self._origin + first,
                "core:sample_count": end - first,
                "core:label": f"BR codes: {len(record['codes'])}" if record["valid"] else "invalid",
                "wimaxbr:frame": record["frame"],
                "wimaxbr:codes": record["codes"].tolist(),
                "wimaxbr:valid": bool(record["valid"]),
            }
        )

    def _append(self, annotation: dict[str, Any]) -> None:
        self._file.append(f"{self._separator}\n  {json.dumps(annotation)}".encode())
        self._separator = ","

    def close(self) -> None:
        with self._file:
            while self._earlier:
                self._append(self._earlier.popleft())


def _start(annotation: dict[str, Any]) -> int:
    return sigmf_metadata.whole_number(annotation, "core:sample_start")


def _describe(recording: Recording, path: Path) -> dict[str, Any]:
    """SigMF metadata for `recording`, to be stored at `path`."""
    dataset = recording._dataset
    metadata = dict(dataset.metadata or {"global": {}, "captures": [], "annotations": []})
    fields = metadata["global"] = {
        "core:version": sigmf_metadata.SIGMF_VERSION,
        **metadata["global"],
    }
    if dataset.metadata is None:
        fields["core:num_channels"] = dataset.channels
        metadata["captures"] = [{"core:sample_start": 0}]
        if dataset.data_offset_bytes:
            metadata["captures"][0]["core:header_bytes"] = dataset.data_offset_bytes
    fields["core:sample_rate"] = recording.rate_hz
    storable = recording._format != PACKED_24_BIT
    fields["core:datatype"] = recording._format.name if storable else "ci32_le"
    others = [
        entry for entry in sigmf_metadata.extensions(fields) if entry.get("name") != "wimaxbr"
    ]
    fields["core:extensions"] = [*others, sigmf_metadata.EXTENSION]
    # SigMF can point only to a file in the same folder.
    fields.pop("core:dataset", None)
    data_path = dataset.data_path
    if storable and data_path is not None and _same_file(data_path.parent, path.parent):
        fields["core:dataset"] = data_path.name
    else:
        fields["core:metadata_only"] = True
    # A second run replaces the first one's detections.
    metadata["annotations"] = [a for a in metadata["annotations"] if "wimaxbr:codes" not in a]
    return metadata
