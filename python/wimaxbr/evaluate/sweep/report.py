"""Measured points as records and as CSV."""

import csv
import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from wimaxbr.evaluate.sweep.point import Point
from wimaxbr.evaluate.sweep.tally import Tally

CSV_VERSION = 2
Results = Mapping[Point, Tally]
# The settings that a sweep can vary, with their labels.
AXES = {
    "detector": "detector",
    "phase": "phase",
    "pre_equaliser": "pre-equaliser",
    "users": "users",
    "codes": "codes",
    "sigma_e": "sigma_e",
    "sigma_noise": "sigma_noise",
    "speed_m_per_s": "speed (m/s)",
    "preamble_snr_db": "preamble SNR (dB)",
    "latency_ms": "latency (ms)",
}
_MODELS_OF_SETTING = {
    "latency_ms": ("itu", "measured"),
    "mobility": ("itu",),
    "pulse": ("itu",),
    "channels": ("measured",),
    "channels_checksum": ("measured",),
}


def varied_axes(points: Iterable[Point]) -> dict[str, int]:
    """The settings that differ among the points, with the number of values of each."""
    points = list(points)
    counts = {axis: len({getattr(point, axis) for point in points}) for axis in AXES}
    return {axis: count for axis, count in counts.items() if count > 1}


def as_record(point: Point, tally: Tally) -> dict[str, Any]:
    record = dataclasses.asdict(point)
    # Last, so that the columns of version 1 keep their places.
    added = {name: record.pop(name) for name in _MODELS_OF_SETTING}
    for name in ("draws", "errors", "sent", "missed", "false"):
        record[name] = getattr(tally, name)
    for name in ("pe", "miss_rate", "false_rate"):
        rate = (float(f"{value:.6g}") for value in getattr(tally, name))
        record.update(zip((name, f"{name}_low", f"{name}_high"), rate, strict=True))
    return record | {
        name: value if point.model in _MODELS_OF_SETTING[name] else None
        for name, value in added.items()
    }


def write_csv(path: Path, results: Results) -> None:
    records = [{"version": CSV_VERSION, **as_record(*result)} for result in results.items()]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(records[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(records)
