import numpy as np
import pytest

from cells import noise
from wimaxbr import InputError
from wimaxbr.phy import Profile
from wimaxbr.phy.ofdm import demodulate, grid_within, modulate
from wimaxbr.phy.sync import array_reader

PROFILE = Profile()


def test_a_symbol_is_the_inverse_transform_with_its_prefix():
    grid = noise(np.random.default_rng(0), (1, 512))
    body = np.fft.ifft(np.fft.ifftshift(grid[0]), norm="ortho")
    assert modulate(PROFILE, grid) == pytest.approx(np.r_[body[-64:], body], abs=1e-4)


@pytest.mark.parametrize(("delay", "cfo"), [(0, 0), (0.37, 0), (-0.4, 3.1e-3)])
def test_the_round_trip_undoes_delay_and_carrier_offset(delay, cfo):
    grid = noise(np.random.default_rng(1), (5, 512))
    read = array_reader(modulate(PROFILE, grid, delay, cfo))
    assert demodulate(PROFILE, read, 0, 5, delay, cfo) == pytest.approx(grid, abs=1e-3)


def test_drift_is_undone_symbol_by_symbol():
    grid, drift = noise(np.random.default_rng(2), (20, 512)), 4e-5
    samples = np.concatenate(
        [modulate(PROFILE, row[None], n * 576 * drift) for n, row in enumerate(grid)]
    )
    assert demodulate(PROFILE, array_reader(samples), 0, 20, drift=drift) == pytest.approx(
        grid, abs=1e-3
    )


def test_a_wrong_length_is_refused():
    with pytest.raises(InputError, match="512"):
        modulate(PROFILE, np.zeros((1, 500)))


@pytest.mark.parametrize("rows", [1, 5, 9])
def test_a_grid_may_lie_within_its_own_samples(rows):
    profile = Profile()
    grid, room = noise(np.random.default_rng(rows), (rows, 512)), np.ones(9 * 576, np.complex64)
    grid[1:3] = 0
    within = grid_within(profile, room)[:rows]
    within[:] = grid
    wanted = modulate(profile, grid, peak=1)
    assert np.array_equal(modulate(profile, within, peak=1, out=room), wanted)
