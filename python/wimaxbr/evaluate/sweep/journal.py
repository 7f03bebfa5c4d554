"""Finished batches, kept on disk so that an interrupted sweep can resume."""

import dataclasses
import json
from pathlib import Path

from wimaxbr import __version__
from wimaxbr.errors import InputError
from wimaxbr.evaluate.sweep.point import Point
from wimaxbr.evaluate.sweep.tally import Tally

_HEADER = {"format": "wimaxbr-sweep-journal", "version": 1, "wimaxbr": __version__}

# A point, the number of a batch, and the draws in it: all that the batch's tally depends on.
Batch = tuple[Point, int, int]


class Journal:
    """JSON Lines: a header, then one line for each batch. With no path, nothing is kept."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.tallies: dict[Batch, Tally] = {}
        if path is None:
            return
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            lines = path.read_bytes().splitlines() if path.exists() else []
            if lines:
                self._load(lines)
            else:
                self._append(_HEADER)
        except OSError as error:
            raise InputError(
                f"cannot write {path}: {error.strerror}; give --out in a folder you can write to"
            ) from None

    def _load(self, lines: list[bytes]) -> None:
        if lines[0] != json.dumps(_HEADER).encode():
            raise InputError(
                f"{self.path} is not a journal of this version; delete it, or give another --out"
            )
        for line in lines[1:]:
            try:
                entry = json.loads(line)
                batch = (Point(**entry["point"]), entry["batch"], entry["tally"]["draws"])
                self.tallies[batch] = Tally(**entry["tally"])
            except (ValueError, KeyError, TypeError):
                continue  # A line cut short by a crash. Its batch is run again.

    def _append(self, entry: dict[str, object]) -> None:
        if self.path is None:
            return
        with self.path.open("a", encoding="utf-8") as file:
            # The line break comes first, so that a line cut short cannot spoil the next.
            file.write(("\n" if file.tell() else "") + json.dumps(entry))

    def record(self, batch: Batch, tally: Tally) -> None:
        self.tallies[batch] = tally
        point, number, _ = batch
        self._append(
            {
                "point": dataclasses.asdict(point),
                "batch": number,
                "tally": dataclasses.asdict(tally),
            }
        )
