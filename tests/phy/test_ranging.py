import numpy as np
import pytest

from cells import noise
from wimaxbr.phy import Profile
from wimaxbr.phy.ofdm import demodulate, modulate
from wimaxbr.phy.ranging import RangingCodec
from wimaxbr.phy.sync import array_reader

PROFILE = Profile()
CODEC = RangingCodec(PROFILE)


def initial_burst(code, fraction=0.0):
    grid = np.zeros((18, 512), np.complex64)
    CODEC.place_initial(grid, code)
    return modulate(PROFILE, grid, fraction)


def measured(paths, seed=14):
    samples = noise(np.random.default_rng(seed), 18 * 576, 0.2)
    for code, delay, gain in paths:
        samples += gain * np.roll(initial_burst(code, delay % 1), int(delay // 1))
    return sorted(CODEC.measure_initial(demodulate(PROFILE, array_reader(samples), 0, 18), 0.0))


def test_the_two_symbols_have_no_phase_jump():
    burst = initial_burst(3)[2 * 576 : 4 * 576]
    assert burst[:-512] == pytest.approx(burst[512:], abs=1e-4)


def test_several_stations_are_measured_at_once():
    paths = [(1, -20.25, 1), (4, 0.5, 0.5j), (9, 111.1, -2), (17, 230.8, 1), (31, 400.4, 1.4)]
    for found, (code, delay, gain) in zip(measured(paths), paths, strict=True):
        assert found.code == code
        assert found.delay_samples == pytest.approx(delay, abs=0.06)
        assert found.gain == pytest.approx(gain, abs=0.08)


def test_a_code_that_two_stations_chose_gets_no_answer():
    assert [path.code for path in measured([(2, 10, 1), (2, 90, 1), (5, 40, 1)])] == [5]


def test_noise_gives_no_code():
    assert sum(len(measured([], seed)) for seed in range(100)) == 0
