import numpy as np
import pytest

from symbols import paper_symbols
from wimaxbr.detect.mismatch import PAPER_ALPHA, estimate_users, mismatch_statistics
from wimaxbr.sim.channels.paper_model import paper_gains


@pytest.mark.parametrize("sigma_e", [0.01, 0.15, 0.4])
def test_statistics_agree_with_simulation(sigma_e):
    lam = 1 - paper_gains(np.random.default_rng(0), 2000, 144, sigma_e).ravel()
    statistics = mismatch_statistics(sigma_e, sigma_e)
    assert np.median(lam.real) == pytest.approx(statistics.mean, abs=0.01 * sigma_e)
    centre = 1 - PAPER_ALPHA / (1 + sigma_e**2)
    side = np.quantile(np.maximum(abs(lam.real), abs(lam.imag)), 0.95)
    inside = abs(lam - centre) <= np.hypot(side + abs(centre.real), side + abs(centre.imag))
    assert np.mean(inside * (lam - centre).real ** 2) == pytest.approx(
        statistics.variance, rel=0.03
    )


def test_no_mismatch():
    assert mismatch_statistics(0, 0, alpha=1).code_power == 1


@pytest.mark.parametrize("phase", ["locked", "free"])
def test_users_are_estimated_from_the_energy(phase):
    statistics = mismatch_statistics(0.1, 0.1)
    estimates = [
        estimate_users(y.real if phase == "locked" else y, statistics, 2, 256)
        for y, _ in paper_symbols(100, 20, 0.1, 2, phase)
    ]
    assert np.median(estimates) == pytest.approx(20, rel=0.15)
