"""CMUD, TLS and the Lasso against the paper's points and its mathematics."""

import numpy as np
import pytest
from sklearn.linear_model import Lasso

from symbols import CODES, paper_symbols, score
from wimaxbr.detect import PHASE_MODES, make_detector
from wimaxbr.detect.lasso import solve_lasso
from wimaxbr.detect.tls.reference import ascend_dual


@pytest.mark.parametrize(
    ("name", "users", "sigma_e", "sigma_noise", "paper_pe"),
    [
        ("cmud-d2", 3, 0.01, 0.01, 0.1),
        ("cmud-d2", 2, 0.15, 0.2, 0.12),
        ("cmud-d1", 4, 0.15, 0.2, 0.1),
        ("lasso", 52, 0.01, 0.01, 0.1),
        ("lasso", 12, 0.15, 0.2, 0.24),
        ("tls", 52, 0.01, 0.01, 0.1),
        ("tls", 18, 0.1, 0.2, 0.12),
        ("tls", 20, 0.15, 0.2, 0.66),
    ],
)
def test_as_good_as_the_paper(name, users, sigma_e, sigma_noise, paper_pe):
    detector = make_detector(name, CODES, sigma_e=sigma_e, sigma_noise=sigma_noise)
    symbols = paper_symbols(300, users, sigma_e, sigma_noise, "locked")
    assert score(detector, symbols).pe.value <= paper_pe


@pytest.mark.parametrize("phase", PHASE_MODES)
def test_strongest_first_beats_the_printed_rule(phase):
    printed = make_detector("cmud-d2", CODES, phase, rule="printed")
    assert score(printed, paper_symbols(100, 2, 0.01, 0.01, phase)).errors <= 2
    crowded = paper_symbols(100, 14, 0.01, 0.01, phase)
    assert score(printed, crowded).errors > 15
    assert score(make_detector("cmud-d2", CODES, phase), crowded).errors <= 2


def test_lasso_solves_the_problem_that_scikit_learn_solves():
    y = paper_symbols(1, 20, 0.1, 0.2, "locked")[0][0].real
    ours = solve_lasso(CODES, y, 15, 1 / np.linalg.norm(CODES, 2) ** 2, 1000)
    theirs = Lasso(15 / 144, fit_intercept=False, positive=True, tol=1e-9).fit(CODES, y).coef_
    assert ours == pytest.approx(theirs, abs=2e-3)


def test_the_dual_step_climbs_to_a_binary_point_from_below():
    rng = np.random.default_rng(0)
    basis, weight = CODES[:40, :8], rng.uniform(1, 3, 8)
    truth = rng.integers(0, 2, 8)
    y = basis @ truth + 0.3 * rng.standard_normal(40)

    def lagrangian(x, mu):
        return np.sum((y - basis @ x) ** 2) / 2 + weight @ x**2 / 2 + mu @ (x * x - x)

    mu, duals = np.zeros(8), []
    for _ in range(30):
        x = np.linalg.solve(basis.T @ basis + np.diag(weight + 2 * mu), basis.T @ y + mu)
        duals.append(lagrangian(x, mu))
        mu = ascend_dual(mu, x, weight)
    assert (np.diff(duals) >= -1e-9).all()
    assert duals[0] + 0.1 < duals[-1] <= lagrangian(truth, 0 * mu)
    assert x.round().tolist() == truth.tolist()
