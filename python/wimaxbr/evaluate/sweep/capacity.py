"""The largest number of users at which a detector keeps Pe at or under a target."""

from collections.abc import Iterable
from dataclasses import replace

from wimaxbr.evaluate.sweep.point import Point
from wimaxbr.evaluate.sweep.runner import Runner
from wimaxbr.evaluate.sweep.tally import Tally, proportion

_RESOLUTION = 0.03


def _next_load(passed: int, failed: int, most: int) -> int | None:
    """Doubles until a load fails, then bisects."""
    if failed - passed <= max(1, _RESOLUTION * passed) and (failed <= most or passed == most):
        return None
    return min(max(2 * passed, 1), most) if failed > most else (passed + failed) // 2


def find_capacities(
    runner: Runner, curves: Iterable[Point], target_pe: float
) -> dict[Point, Tally]:
    """For each curve, the point at its capacity (0 users if none passes), at the full draws."""

    def decided(tally: Tally) -> bool:
        _, low, high = proportion(tally.errors, tally.draws, 0.99)
        return not low <= target_pe <= high

    brackets = {curve: (0, curve.codes + 1) for curve in curves}
    while trials := {
        curve: replace(curve, users=load)
        for curve, (passed, failed) in brackets.items()
        if (load := _next_load(passed, failed, curve.codes))
    }:
        tallies = runner.measure(trials.values(), decided)
        for curve, point in trials.items():
            passed, failed = brackets[curve]
            passes = tallies[point].pe.value <= target_pe
            brackets[curve] = (point.users, failed) if passes else (passed, point.users)

    # A load may have passed on a few lucky draws.
    points = [replace(curve, users=passed) for curve, (passed, _) in brackets.items()]
    while True:
        tallies = runner.measure(points)
        lucky = {p for p in points if p.users and tallies[p].pe.value > target_pe}
        if not lucky:
            return tallies
        points = [replace(p, users=p.users - 1) if p in lucky else p for p in points]
