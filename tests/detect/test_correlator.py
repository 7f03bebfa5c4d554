import numpy as np
import pytest

from symbols import CODES, paper_symbols, score
from wimaxbr.detect import PHASE_MODES, make_detector
from wimaxbr.evaluate.sweep.point import Point, run_batch
from wimaxbr.phy import Profile, br_positions


@pytest.mark.parametrize("bandwidth_mhz", [5, 10])
@pytest.mark.parametrize("prefix_share", [-3 / 8, -0.11, 0, 0.37, 5 / 8])
def test_any_delay_within_the_prefix_at_any_level(bandwidth_mhz, prefix_share):
    profile = Profile(bandwidth_mhz=bandwidth_mhz)
    carriers, size = br_positions(profile), profile.fft_size
    detector = make_detector("correlator", CODES, "free", carriers=carriers, fft_size=size)
    y = CODES[:, 77] * np.exp(1j - 2j * np.pi * (carriers - size // 2) * prefix_share / 8)
    for level in (1e-20, 1, 1e20):
        found = detector(level * y)
        assert found.codes.tolist() == [77]
        assert abs(found.gain[0]) == pytest.approx(level, rel=0.1)


@pytest.mark.parametrize("phase", PHASE_MODES)
def test_false_alarms_on_noise_are_a_little_under_the_setting(phase):
    detector = make_detector("correlator", CODES[:, :32], phase, false_alarm=0.2)
    assert 0.04 < score(detector, paper_symbols(1000, 0, 0, 5, phase)).pe.value <= 0.2


def test_three_stations_without_pre_equalisation():
    point = Point("correlator", "free", "itu", "none", 256, 3, None, 0.2, 1.0, 30.0, perm_base=9)
    assert run_batch(point, 0, 150).pe.value < 0.1
