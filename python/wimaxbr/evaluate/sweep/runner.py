"""Measures points on any number of workers, with one result for a seed.

A batch has its own seed, and a point stops at the first batch, in order, that meets the stopping
rule. Batches that ran ahead of that one are not counted.
"""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field

from wimaxbr.errors import InputError, RunError, check_integer
from wimaxbr.evaluate.sweep.journal import Batch, Journal
from wimaxbr.evaluate.sweep.point import Point, run_batch
from wimaxbr.evaluate.sweep.tally import Tally
from wimaxbr.evaluate.sweep.workers import Workers

BATCH_DRAWS = 100


def error_limit(errors: int, name: str) -> Callable[[Tally], bool]:
    """The rule that stops a point after so many wrong symbols, or never for 0."""
    limit = check_integer(name, errors, 0, 10**9)
    return lambda tally: 0 < limit <= tally.errors


@dataclass
class _Progress:
    point: Point
    tally: Tally = field(default_factory=Tally)
    counted_batches: int = 0
    started_batches: int = 0
    finished: bool = False


class Runner:
    """`on_progress(finished, known)` is told the number of points after every batch."""

    def __init__(
        self,
        workers: Workers,
        journal: Journal,
        draws: int,
        on_progress: Callable[[int, int], None],
    ) -> None:
        self._workers = workers
        self._journal = journal
        self._draws = draws
        self._on_progress = on_progress
        self._finished = self._known = 0

    def measure(
        self, points: Iterable[Point], enough: Callable[[Tally], bool] = lambda tally: False
    ) -> dict[Point, Tally]:
        """Runs each point for the full number of draws, or until its tally is `enough`."""
        states = [_Progress(point) for point in dict.fromkeys(points)]
        self._known += len(states)
        waiting = deque(states)
        active: list[_Progress] = []
        running: dict[Future[Tally], Batch] = {}
        room = 2 * self._workers.size
        while waiting or active:
            while waiting and len(active) < room:
                active.append(waiting.popleft())
            for state in active:
                self._count(state, enough)
            active = [state for state in active if not state.finished]
            self._on_progress(self._finished, self._known)
            if waiting and len(active) < room:
                continue
            while len(running) < room and (batch := self._next_batch(active)):
                running[self._workers.executor.submit(run_batch, *batch)] = batch
            if active:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    self._journal.record(running.pop(future), _result(future))
        for future in running:
            future.cancel()
        return {state.point: state.tally for state in states}

    def _batch(self, point: Point, number: int) -> Batch:
        return point, number, min(BATCH_DRAWS, self._draws - number * BATCH_DRAWS)

    def _count(self, state: _Progress, enough: Callable[[Tally], bool]) -> None:
        while tally := self._journal.tallies.get(self._batch(state.point, state.counted_batches)):
            state.tally += tally
            state.counted_batches += 1
            if state.tally.draws >= self._draws or enough(state.tally):
                state.finished = True
                self._finished += 1
                return

    def _next_batch(self, active: list[_Progress]) -> Batch | None:
        """From the point that has run least far ahead, as work ahead may be wasted."""
        for state in sorted(active, key=lambda s: s.started_batches - s.counted_batches):
            while state.started_batches * BATCH_DRAWS < self._draws:
                batch = self._batch(state.point, state.started_batches)
                state.started_batches += 1
                if batch not in self._journal.tallies:
                    return batch
        return None


def _result(future: Future[Tally]) -> Tally:
    try:
        return future.result()
    except (InputError, RunError):
        raise
    except Exception as error:
        raise RunError(
            f"a worker failed ({type(error).__name__}: {error}); check that every worker has this "
            "version of wimaxbr and enough memory, then run the same command to resume"
        ) from error
