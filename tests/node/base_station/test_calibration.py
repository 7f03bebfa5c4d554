import numpy as np
import pytest

from cells import noise
from wimaxbr import InputError
from wimaxbr.node import CalibratedDetector
from wimaxbr.phy import Profile, br_codes, br_positions
from wimaxbr.phy.ofdm import demodulate
from wimaxbr.phy.sync import array_reader

PROFILE, CODES = Profile(), br_codes()
FREQUENCIES = 2 * np.pi * (br_positions(PROFILE) - 256) / 512


def symbol(rng, count, gain, delay, locked=False):
    codes = np.sort(rng.choice(256, count, replace=False))
    gains = np.ones(count) if locked else np.exp(2j * np.pi * rng.random(count))
    gains = gains * 10 ** (rng.normal(0, 0.5, count) / 20) * (1 + noise(rng, (144, count), 0.08))
    y = (CODES[:, codes] * gains).sum(axis=1) + noise(rng, 144, 0.2)
    return codes.tolist(), gain * y * np.exp(-1j * FREQUENCIES * delay)


@pytest.mark.parametrize("count", [1, 4, 20, 40])
def test_the_first_symbol_shows_level_and_delay(count):
    rng, errors = np.random.default_rng(count), 0
    for _ in range(25):
        detector, gain, delay = (
            CalibratedDetector(PROFILE),
            10 ** rng.uniform(-9, 9),
            rng.uniform(-4, 4),
        )
        codes, y = symbol(rng, count, gain, delay)
        errors += detector(y).codes.tolist() != codes
        assert detector.level == pytest.approx(gain, rel=0.25)
        assert detector.delay_samples == pytest.approx(delay, abs=0.1)
    assert errors <= 1


@pytest.mark.parametrize(("name", "count"), [("amp", 30), ("tls", 10), ("cmud-d2", 4)])
@pytest.mark.parametrize("phase", ["free", "locked"])
def test_steps_of_gain_phase_and_delay_are_followed_at_once(name, count, phase):
    rng, detector = np.random.default_rng(1), CalibratedDetector(PROFILE, name, phase)
    steps = [(1, 0)] * 5 + [(0.01j, 3.3)] * 5 + [(-40, -2)] * 5 + [(-80, -2)] * 5
    symbols = [symbol(rng, count, *step, locked=phase == "locked") for step in steps]
    assert sum(detector(y).codes.tolist() != codes for codes, y in symbols) <= 1


def test_noise_gives_no_codes_and_no_level_and_does_not_hide_the_first_request():
    rng, detector = np.random.default_rng(2), CalibratedDetector(PROFILE)
    assert sum(len(detector(y).codes) for y in noise(rng, (1000, 144), 0.2)) == 0
    assert detector.level is None
    codes, y = symbol(rng, 1, 1, 2)
    assert detector(y).codes.tolist() == codes


def test_bad_symbols():
    detector = CalibratedDetector(PROFILE)
    assert not detector(np.full(144, np.inf)).valid
    assert not detector(np.full(144, np.nan)).valid
    assert detector(np.zeros(144)).valid
    with pytest.raises(InputError, match="144"):
        detector(np.ones(143))


def tone(rng, position):
    """What the demodulator makes of a steady tone, whose peak would be 1 on a carrier."""
    samples = np.exp(2j * np.pi * ((position - 256) / 512 * np.arange(576) + rng.random()))
    return demodulate(PROFILE, array_reader(samples), 0, 1)[0, br_positions(PROFILE)] / 512**0.5


@pytest.mark.parametrize("name", ["amp", "amp-spread"])
@pytest.mark.parametrize("offset_carriers", [0, 0.13, 0.5, 4.3])
def test_a_spur_of_42_db_costs_under_2_percent_of_eight_stations_codes(name, offset_carriers):
    rng, wrong = np.random.default_rng(3), 0
    for position in rng.choice(br_positions(PROFILE), 5) + offset_carriers:
        detector = CalibratedDetector(PROFILE, name)  # The spur is there from the first symbol.
        for _ in range(12):
            codes, y = symbol(rng, 8, 1, 0.4)
            found = detector(y + 10 ** (42 / 20) * tone(rng, position)).codes
            wrong += len(np.setxor1d(found, codes))
    assert wrong <= 0.02 * 8 * 60


@pytest.mark.parametrize("name", ["amp", "amp-spread"])
@pytest.mark.parametrize("count", [1, 8, 40])
@pytest.mark.parametrize("step_db", [-12, 12])
def test_five_frames_after_a_step_the_level_is_within_1_db(name, count, step_db):
    rng = np.random.default_rng(count)
    for _ in range(4):
        detector = CalibratedDetector(PROFILE, name)
        for gain_db in [0] * 12 + [step_db] * 5:
            codes, y = symbol(rng, count, 10 ** (gain_db / 20), 1)
            found = detector(y).codes.tolist()
        assert 20 * np.log10(detector.level) == pytest.approx(step_db, abs=1)
        assert found == codes


@pytest.mark.parametrize("name", ["amp", "amp-spread"])
@pytest.mark.parametrize("overload", [110, 250])
def test_the_first_symbols_after_an_overload_are_heard(name, overload):
    rng, detector = np.random.default_rng(overload), CalibratedDetector(PROFILE, name)
    for count in [20] * 6 + [overload] * 30 + [20]:
        detector(symbol(rng, count, 3, 0)[1])
    for codes, y in [symbol(rng, 20, 3, 0) for _ in range(5)]:
        assert detector(y).codes.tolist() == codes


@pytest.mark.parametrize("phase", ["free", "locked"])
@pytest.mark.parametrize("count", [40, 70])
def test_a_crowd_of_one_phase_is_found_from_cold_and_taken_for_no_spur(phase, count):
    rng, profile = np.random.default_rng(count), Profile()
    late = np.exp(-2j * np.pi * 1.3 * br_positions(profile) / profile.fft_size)
    for _ in range(15):
        sent = np.sort(rng.choice(256, count, replace=False))
        symbol = br_codes()[:, sent].sum(axis=1) + 0.1 * rng.normal(size=(144, 2)) @ [1, 1j]
        receiver = CalibratedDetector(profile, "amp-spread", phase)
        assert receiver(0.03j * late * symbol).codes.tolist() == sent.tolist()
        assert receiver.spur_positions == ()


def test_a_strong_echo_in_an_overload_does_not_move_the_delay():
    rng, detector = np.random.default_rng(5), CalibratedDetector(PROFILE, "amp-spread")
    for _ in range(8):
        detector(symbol(rng, 20, 1, 0)[1])
    for _ in range(10):
        detector(noise(rng, 144, 5) + symbol(rng, 1, 3, -1.5)[1])
        assert abs(detector.delay_samples) < 0.3
    codes, y = symbol(rng, 20, 1, 0)
    assert detector(y).codes.tolist() == codes
