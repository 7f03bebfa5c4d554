import threading

import clarabel
import numpy as np
import pytest
from scipy import sparse

from symbols import CODES, paper_symbols, score
from wimaxbr import InputError
from wimaxbr.detect import design_decoder, lemma1, make_detector
from wimaxbr.detect.cmud import decoder1_detector
from wimaxbr.detect.cmud.decoder1 import design_decoder1
from wimaxbr.detect.cmud.lemma import decoder_maxima

QUIET = {"sigma_e": 0.01, "sigma_noise": 0.01}


def conic_optimum(codes, weights):
    """The paper's programme as printed, over the columns of D and then the three maxima."""
    length, count = codes.shape

    def rows(column, matrix, maximum=None):
        block = np.zeros((len(matrix), length * count + 3))
        block[:, column * length : (column + 1) * length] = matrix
        if maximum is not None:
            block[:, length * count + maximum] = -1
        return block

    blocks = [rows(k, codes[:, [k]].T) for k in range(count)]
    for k in range(count):
        for sign in (1, -1):
            blocks.append(rows(k, sign * codes.sum(axis=1)[None], 0))
            blocks.append(rows(k, sign * np.delete(codes, k, axis=1).T, 1))
    for k in range(count):
        blocks += [rows(k, np.zeros((1, length)), 2), rows(k, np.eye(length))]
    cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(2 * count**2)]
    cones += [clarabel.SecondOrderConeT(length + 1)] * count
    matrix = sparse.csc_matrix(np.vstack(blocks))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    size = matrix.shape[1]
    cost, bounds = np.r_[np.zeros(size - 3), weights], np.arange(matrix.shape[0]) < count
    quadratic = sparse.csc_matrix((size, size))
    return (
        clarabel.DefaultSolver(quadratic, cost, matrix, 1.0 * bounds, cones, settings)
        .solve()
        .obj_val
    )


@pytest.mark.parametrize("weights", [(0.001, 3, 1), (0.3, 1, 1), (0.01, 1, 0.05), (0, 1, 4)])
def test_decoder1_agrees_with_a_conic_solver(weights):
    codes = np.random.default_rng(1).choice([-1.0, 1.0], (18, 30))
    design, optimum = design_decoder1(codes, weights), conic_optimum(codes, weights)
    assert (design.decoder * codes).sum(axis=0) == pytest.approx(1)
    assert decoder_maxima(codes, design.decoder) @ weights == pytest.approx(optimum, rel=0.005)
    assert design.lower_bound <= optimum * 1.0001


def test_decoder1_is_proven_optimal_at_full_size():
    weights = (1e-4, 1, 0.25)
    design = design_decoder1(CODES, weights)
    assert design.objective <= 1.0051 * design.lower_bound
    for other in ("cmud-mf", "cmud-d2"):
        decoder = design_decoder(other, CODES, 4, **QUIET)
        assert design.objective < 0.7 * decoder_maxima(CODES, decoder) @ weights


def test_decoder2_has_the_least_output_power():
    decoder = design_decoder("cmud-d2", CODES, 8, sigma_e=0, sigma_noise=1)
    assert (decoder * CODES).sum(axis=0) == pytest.approx(1)
    # At the constrained minimum, the gradient is parallel to the code.
    gradient = (8 / 256 * CODES @ CODES.T + np.eye(144) / 2) @ decoder * CODES
    assert (gradient.std(axis=0) < 0.02 * gradient.mean(axis=0)).all()


def test_lemma1_holds_for_few_users_and_keeps_its_promise():
    decoder = design_decoder("cmud-d2", CODES, 1, **QUIET)
    lemma = lemma1(CODES, decoder, 1, **QUIET)
    low, high = lemma.threshold_range
    assert lemma.holds
    assert lemma.beta < low < 0.5
    assert high == pytest.approx(1 - low)
    assert lemma.error_bound == pytest.approx(1 / 256 / np.sqrt(2 * np.pi * np.log(256)))
    for kappa in (low + 0.001, high - 0.001):
        detector = make_detector("cmud-d2", CODES, rule="printed", kappa=kappa, **QUIET)
        assert score(detector, paper_symbols(200, 1, 0.01, 0.01, "locked")).errors <= 1
    assert not lemma1(CODES, decoder, 5, **QUIET).holds
    with pytest.raises(InputError, match="inner product"):
        lemma1(CODES, CODES, 1, **QUIET)


@pytest.fixture
def designs(monkeypatch):
    """Notes the thread of each design, and holds it until `go` is set."""
    threads, go = [], threading.Event()

    def design(codes, weights):
        threads.append(threading.current_thread())
        assert go.wait(60)
        return design_decoder1(codes, weights, max_iterations=50)

    monkeypatch.setattr(decoder1_detector, "design_decoder1", design)
    decoder1_detector._design.cache_clear()
    yield threads, go
    decoder1_detector._design.cache_clear()


def test_designs_are_cached_and_follow_load_and_noise(designs):
    threads, go = designs
    go.set()
    codes = CODES[:, :40]
    for (users, sigma_noise), expected in {
        (1, 0.3): 1,
        (1, 0.31): 1,
        (1, 0.02): 2,
        (30, 0.3): 3,
    }.items():
        make_detector("cmud-d1", codes)(
            paper_symbols(1, users, 0, sigma_noise, "locked", codes)[0][0]
        )
        assert len(threads) == expected


def test_background_design_does_not_hold_up_the_stream(designs):
    threads, go = designs
    detector = make_detector("cmud-d1", CODES[:, :40], background=True)
    y, sent = paper_symbols(1, 3, 0.02, 0.2, "locked", detector.codes)[0]
    before = [detector(y) for _ in range(5)][-1]
    go.set()
    with detector._designing:
        assert len(threads) == 1
        assert threads[0] is not threading.current_thread()
    after = detector(y)
    assert before.codes.tolist() == after.codes.tolist() == sent.tolist()
    assert after.gain.tolist() != before.gain.tolist()
    assert after.gain.tolist() == make_detector("cmud-d1", detector.codes)(y).gain.tolist()
