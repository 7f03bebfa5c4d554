import numpy as np
import pytest
from scipy.stats import binomtest

from wimaxbr.detect import Detection
from wimaxbr.evaluate.sweep.tally import Tally, proportion


def outcome(found, sent, confidence=1.0):
    size = len(found)
    return Detection(np.array(found, int), np.full(size, confidence), np.ones(size), 0), np.array(
        sent, int
    )


def test_counts():
    first = Tally.of([outcome([1, 2], [1, 2]), outcome([1, 5, 6], [1, 2], 0.6)])
    total = first + Tally.of([outcome([], []), outcome([], [4])])
    assert (total.draws, total.errors, total.sent, total.missed, total.false) == (4, 2, 5, 2, 2)
    assert (total.pe.value, total.miss_rate.value, total.false_rate.value) == (0.5, 0.4, 0.5)
    assert (total.reported, total.right) == ([3, 0, 0, 0, 2], [1, 0, 0, 0, 2])
    assert total.claimed == pytest.approx([1.8, 0, 0, 0, 2])


@pytest.mark.parametrize("events", [0, 7, 50])
def test_proportion_is_clopper_pearson(events):
    assert proportion(events, 50)[1:] == pytest.approx(tuple(binomtest(events, 50).proportion_ci()))


def test_interval_covers_the_rate_of_errors_that_come_in_floods():
    rng = np.random.default_rng(0)
    covered = 0
    for false in (rng.random((300, 400)) < 0.05) * rng.integers(1, 40, (300, 400)):
        _, low, high = Tally(400, false=false.sum(), false_squares=false @ false).false_rate
        covered += low <= 1 <= high
    assert 0.93 <= covered / 300 < 1
