import numpy as np
import pytest

from symbols import CODES, paper_symbols, score
from wimaxbr.detect import PHASE_MODES, make_detector


@pytest.mark.parametrize(
    ("phase", "users", "sigma_e", "sigma_noise"),
    [
        ("locked", 120, 0.01, 0.01),
        ("locked", 42, 0.1, 0.2),
        ("locked", 24, 0.15, 0.2),
        ("locked", 16, 0.2, 0.2),
        ("free", 80, 0.01, 0.01),
        ("free", 18, 0.15, 0.2),
    ],
)
def test_capacity_without_hints(phase, users, sigma_e, sigma_noise):
    symbols = paper_symbols(400, users, sigma_e, sigma_noise, phase)
    assert score(make_detector("amp", CODES, phase), symbols).pe.value <= 0.1


@pytest.mark.parametrize("phase", PHASE_MODES)
def test_noise_alone_gives_no_codes(phase):
    noise = paper_symbols(1000, 0, 0, 1, phase)
    symbols = [(level * y, sent) for level in (0.2, 1, 3) for y, sent in noise]
    assert score(make_detector("amp", CODES, phase), symbols).errors <= 3


@pytest.mark.parametrize("phase", PHASE_MODES)
def test_confidence_predicts_the_false_codes(phase):
    tally = score(make_detector("amp", CODES, phase), paper_symbols(1000, 28, 0.15, 0.2, phase))
    assert tally.false > 50
    assert sum(tally.reported) - sum(tally.claimed) == pytest.approx(tally.false, rel=0.6)


@pytest.mark.parametrize("phase", PHASE_MODES)
@pytest.mark.parametrize("users", [70, 200])
def test_overload_gives_few_false_codes(phase, users):
    tally = score(make_detector("amp", CODES, phase), paper_symbols(100, users, 0.15, 0.2, phase))
    assert tally.pe.value > 0.9
    assert tally.false_rate.value < 1


@pytest.mark.parametrize("level", [0.7, 1.41])
def test_free_mode_measures_a_level_that_is_3_db_off(level):
    detector = make_detector("amp", CODES, "free")
    symbols = [(level * y, sent) for y, sent in paper_symbols(100, 40, 0.05, 0.2, "free")]
    assert score(detector, symbols).errors <= 3
    assert np.abs(detector(symbols[0][0]).gain).mean() == pytest.approx(level, rel=0.05)


def test_locked_mode_learns_a_common_phase():
    symbols = [(np.exp(0.5j) * y, sent) for y, sent in paper_symbols(100, 40, 0.05, 0.2, "locked")]
    assert score(make_detector("amp", CODES), symbols).errors <= 3


@pytest.mark.parametrize("phase", PHASE_MODES)
@pytest.mark.parametrize("tone", [100, 3e4, 1e200])
def test_a_tone_on_two_carriers_does_no_harm(phase, tone):
    symbols = paper_symbols(50, 20, 0.05, 0.2, phase)
    for y, _ in symbols:
        y[[17, 18]] += tone * np.exp(1j)
    assert score(make_detector("amp", CODES, phase), symbols).errors <= 2


def test_two_stations_that_nearly_cancel_are_found():
    detector = make_detector("amp", CODES, "free")
    for y, sent in paper_symbols(20, 10, 0.03, 0.2, "free"):
        shared = np.setdiff1d(np.arange(256), sent)[0]
        assert detector(y + 0.3j * CODES[:, shared]).codes.tolist() == sorted([*sent, shared])
