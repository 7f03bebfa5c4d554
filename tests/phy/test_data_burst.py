import numpy as np
import pytest

from cells import noise
from wimaxbr.phy import Profile, fec
from wimaxbr.phy import data_burst as data
from wimaxbr.phy.control_burst import decode_control, encode_control

PROFILE = Profile()


def sent(rng, place, place_data=data.place_data):
    payload = rng.bytes(place[1] * data.RATE_SLOT_BYTES[place[2]])
    grid = np.zeros((12, PROFILE.fft_size), np.complex64)
    place_data(PROFILE, grid, place, payload)
    return payload, grid


@pytest.mark.parametrize("rate", range(4))
@pytest.mark.parametrize("slots", [1, 7, 40])
def test_the_kernels_match_their_references(rate, slots):
    place, rng = (11, slots, rate), np.random.default_rng(0)
    payload, grid = sent(np.random.default_rng(1), place)
    reference = sent(np.random.default_rng(1), place, data.place_data_reference)[1]
    assert np.allclose(grid, reference, atol=1e-6)
    received = np.complex64(0.3 - 0.4j) * grid + noise(rng, grid.shape, 0.05)
    [(decoded, snr_db)] = data.decode_data(PROFILE, received, [place])
    assert (decoded, snr_db) == (payload, pytest.approx(20, abs=2))
    expected = data.decode_data_reference(PROFILE, received, place)
    assert (decoded, snr_db) == (expected[0], pytest.approx(expected[1], abs=0.01))


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_a_burst_with_no_signal_has_the_least_snr(value):
    grid = np.full((3, PROFILE.fft_size), value, np.complex64)
    assert data.decode_data(PROFILE, grid, [(0, 2, 3)])[0][1] == data.LEAST_SNR_DB


@pytest.mark.parametrize("place", [(-1, 1, 0), (0, 0, 0), (0, 1, 4), (16, 2, 0), (0, 2**40, 0)])
def test_a_burst_outside_the_grid_is_refused(place):
    with pytest.raises(ValueError, match="burst"):
        data.decode_data(PROFILE, np.zeros((3, PROFILE.fft_size), np.complex64), [place])


def test_a_long_block_that_is_decoded_in_halves_loses_nothing_at_the_seam():
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(20, 2048), dtype=np.uint8)
    soft = (1 - 2.0 * fec.encode(bits) + rng.normal(0, 0.8, (20, 4096))).astype(np.float32)
    decoded = fec.decode(soft)
    assert np.mean(decoded != bits) == pytest.approx(0.006, abs=0.004)
    assert np.sum(decoded[:2] != [fec.decode_reference(row) for row in soft[:2]]) <= 4


def test_a_control_burst_gives_up_repeats_to_data():
    rng = np.random.default_rng(0)
    payload, grid = rng.bytes(200), noise(rng, (28, PROFILE.fft_size), 10)
    grid[:6] = encode_control(PROFILE, payload, 5)
    assert decode_control(PROFILE, grid, np.ones(PROFILE.fft_size, np.complex64)) == payload
