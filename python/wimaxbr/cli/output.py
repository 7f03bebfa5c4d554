"""What commands print: results on standard output, everything else on standard error."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from wimaxbr.errors import printable


def print_json(record: Mapping[str, Any]) -> None:
    sys.stdout.write(json.dumps(record, allow_nan=False) + "\n")
    sys.stdout.flush()


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None
) -> None:
    table = Table(title=title, title_justify="left", box=None, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    Console(markup=False, highlight=False).print(table)


def say(line: object) -> None:
    """A line of results. It may hold users' text."""
    print(printable(line))


def note(line: object) -> None:
    """A line on standard error. It may hold users' text."""
    sys.stderr.write(f"{printable(line)}\n")  # In one write, or UHD's log can land in the line.


def warn(message: str) -> None:
    note(f"wimaxbr: warning: {message}")


def progress_bar() -> Progress:
    """A bar on standard error that leaves no trace, and draws nothing into a pipe."""
    console = Console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        refresh_per_second=4,
        disable=not console.is_terminal,
    )
