import numpy as np
import pytest

from cells import noise
from wimaxbr.phy import Profile
from wimaxbr.phy.ofdm import modulate
from wimaxbr.phy.preamble import preamble_spectrum
from wimaxbr.phy.sync import acquire


def frame_with_preamble(profile, start, carriers, rms):
    samples = noise(np.random.default_rng(4), profile.frame_samples, rms)
    burst = modulate(profile, preamble_spectrum(profile)[None], 0.3, carriers / profile.fft_size)
    samples[start : start + len(burst)] += burst
    return samples


@pytest.mark.parametrize("profile", [Profile(), Profile(segment=1), Profile(10)])
@pytest.mark.parametrize(("start", "carriers"), [(0, 0), (777, 0.5), (20001, -3), (9000, 27.3)])
def test_timing_and_carrier_offset_are_found(profile, start, carriers):
    found = acquire(profile, frame_with_preamble(profile, start, carriers, 0.3))
    assert found.offset_samples == pytest.approx(start + 0.3, abs=0.05)
    assert found.cfo_cycles * profile.fft_size == pytest.approx(carriers, abs=0.02)


@pytest.mark.parametrize("gain", [1e-9, 1e9])
def test_gain_dc_and_a_spur_do_not_matter(gain):
    samples = (
        frame_with_preamble(Profile(), 5000, 1.2, 0.3) + 20 + 5 * np.exp(0.7j * np.arange(28000))
    )
    assert acquire(Profile(), gain * samples).offset_samples == pytest.approx(5000.3, abs=0.2)


def test_nothing_is_found_where_nothing_is():
    rng = np.random.default_rng(5)
    other_cell = Profile(preamble_series="0123456789ABCDEF0123456789ABCDEF0123")
    signals = [np.zeros(28000), np.ones(28000), np.full(28000, np.nan), np.ones(9)]
    signals += [frame_with_preamble(other_cell, 100, 0, 0.1), *noise(rng, (40, 28000))]
    assert [acquire(Profile(), samples) for samples in signals] == [None] * len(signals)


@pytest.mark.parametrize("at_start", [True, False])
def test_a_cut_preamble_is_not_taken_for_a_whole_one_a_third_of_a_symbol_away(at_start):
    profile, rng = Profile(), np.random.default_rng(6)
    preamble = modulate(profile, preamble_spectrum(profile)[None], 0.3)
    for cut in range(100, 200, 3):
        samples = np.pad(preamble, 1000) + noise(rng, 2576, 0.5)
        assert (
            acquire(profile, samples[1000 + cut :] if at_start else samples[: -1000 - cut]) is None
        )
