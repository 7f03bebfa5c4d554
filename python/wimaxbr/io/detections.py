"""Detections in a recording, saved as CSV, as SigMF annotations, or with their symbols.

The writers take the record that a detector block gives for each frame. They leave an older file
alone until the first record.
"""

import cmath
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from wimaxbr.errors import InputError
from wimaxbr.io.files import AppendedFile, Closing, PathLike, is_same_file
from wimaxbr.io.recording.reader import Recording
from wimaxbr.io.recording.sigmf.annotation_file import AnnotationFile
from wimaxbr.io.symbol_file import SymbolFile
from wimaxbr.phy import br_codes, br_positions

_CSV_VERSION = 2
_CSV_HEADER = b"frame,start_sample,status,code,confidence,amplitude,phase_rad,version,cause\n"


def check_outputs(outputs: Mapping[str, PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuses any flag's file that is an input or another output, under whatever name."""
    taken = [(path, "is an input") for path in inputs]
    for flag, path in outputs.items():
        for other, reason in taken:
            if is_same_file(path, other):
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
        cause = record.get("cause") or ""
        status = "ok" if record["valid"] else "invalid"
        shared = f"{record['frame']},{self._recording.file_sample(record['frame_start'])},{status}"
        found = zip(record["codes"], record["confidence"], record["gain"], strict=True)
        cells = [
            f"{code},{confidence:.4f},{abs(gain):.4f},{cmath.phase(gain):.4f}"
            for code, confidence, gain in found
        ]
        rows = (f"{shared},{row},{_CSV_VERSION},{cause}\n" for row in cells or [",,,"])
        self._file.append("".join(rows).encode())

    def close(self) -> None:
        self._file.close()


class AnnotationWriter(Closing):
    """A new SigMF metadata file: the recording's own, and each frame's request symbol."""

    def __init__(self, path: PathLike, recording: Recording) -> None:
        self._recording = recording
        self._file = AnnotationFile(
            path, recording.dataset, recording.metadata, recording.sample_format, recording.rate_hz
        )

    def write(self, record: Mapping[str, Any]) -> None:
        profile = self._recording.profile
        symbol_start = record["frame_start"] + profile.br_start_samples
        first, end = map(
            self._recording.file_sample, (symbol_start, symbol_start + profile.symbol_samples)
        )
        fields = {
            "core:label": f"BR codes: {len(record['codes'])}" if record["valid"] else "invalid",
            "wimaxbr:frame": record["frame"],
            "wimaxbr:codes": record["codes"].tolist(),
            "wimaxbr:valid": bool(record["valid"]),
        }
        if record.get("cause"):
            fields["wimaxbr:cause"] = record["cause"]
        self._file.add(first, end - first, fields)

    def close(self) -> None:
        self._file.close()


class SymbolWriter(Closing):
    """Each frame's request carriers and detections, as a symbol file. `close` writes it."""

    def __init__(self, path: PathLike, recording: Recording) -> None:
        self._recording, profile = recording, recording.profile
        fixed = {
            "codes": br_codes(profile.perm_base, profile.br_code_count).astype(np.int8),
            "carriers": br_positions(profile),
            "profile": np.array(json.dumps(profile.to_dict())),
        }
        self._file = SymbolFile(path, fixed)

    def write(self, record: Mapping[str, Any]) -> None:
        detected = np.zeros(self._recording.profile.br_code_count, bool)
        detected[record["codes"]] = True
        received, symbol = record["received"], record["symbol"]
        row = {
            "symbols": np.full_like(received, np.nan) if symbol is None else symbol.astype("c8"),
            "received": received,
            "detected": detected,
            "valid": record["valid"],
            "frame": record["frame"],
            "start_sample": self._recording.file_sample(record["frame_start"]),
        }
        self._file.append({name: np.array([value]) for name, value in row.items()})

    def close(self) -> None:
        with self._file:
            if self._file.rows:
                self._file.save()
