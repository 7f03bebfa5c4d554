"""The flags and the set-up that `sweep` and `reproduce` share."""

import argparse
import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from threadpoolctl import threadpool_limits

from wimaxbr.cli.output import progress_bar
from wimaxbr.errors import check_integer
from wimaxbr.evaluate.sweep.journal import Journal
from wimaxbr.evaluate.sweep.runner import Runner
from wimaxbr.evaluate.sweep.tally import Rate
from wimaxbr.evaluate.sweep.workers import open_workers
from wimaxbr.io.figure_file import FIGURE_FORMATS


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("running")
    add = group.add_argument
    add("--draws", type=int, default=2000, metavar="N", help="most symbols a point (default 2000)")
    add(
        "--errors",
        type=int,
        default=200,
        metavar="N",
        help="stop a point after this many wrong symbols; 0 never stops early (default 200)",
    )
    add("--seed", type=int, default=0, metavar="N", help="(default 0)")
    add("--perm-base", type=int, default=0, metavar="N", help="UL_PermBase, 0 to 127 (default 0)")
    add("--plot-format", choices=FIGURE_FORMATS, help="(default png)")
    add("--json", action="store_true", help="write JSON Lines to standard output")
    place = group.add_mutually_exclusive_group()
    place.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


@contextlib.contextmanager
def open_runner(args: argparse.Namespace, journal_path: Path) -> Iterator[Runner]:
    """The journal is removed once the body, which should write the results, has succeeded."""
    check_integer("--draws", args.draws, 1, 10**9)
    journal = Journal(journal_path)
    if journal.tallies:
        print(
            f"wimaxbr: resuming with {len(journal.tallies)} batches from {journal_path}",
            file=sys.stderr,
        )
    try:
        with (
            open_workers(args.workers, args.scheduler) as workers,
            threadpool_limits(1),
            progress_bar() as bar,
        ):
            task = bar.add_task("points", total=None)

            def show(finished: int, known: int) -> None:
                bar.update(task, completed=finished, total=known)

            yield Runner(workers, journal, args.draws, show)
    except BaseException:
        if journal.tallies:
            print(f"wimaxbr: run the same command to resume from {journal_path}", file=sys.stderr)
        else:
            journal_path.unlink(missing_ok=True)
        raise
    journal_path.unlink(missing_ok=True)


def with_interval(rate: Rate) -> str:
    return f"{rate.value:.3g} ({rate.low:.2g}-{rate.high:.2g})"
