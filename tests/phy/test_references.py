"""Holds each kernel of a frame to its NumPy reference."""

import numpy as np
import pytest

from cells import noise
from wimaxbr import _ofdm_kernels, _phy_kernels
from wimaxbr.phy import Profile, br_codes, channel_estimate, control_burst, fec, uplink_burst
from wimaxbr.phy.delay import delay_ramp, radians_per_sample
from wimaxbr.phy.references import channel_estimate as estimate_reference
from wimaxbr.phy.references import ofdm, ranging, resample, sums
from wimaxbr.phy.references.control_burst import control_symbols, soft_bits
from wimaxbr.phy.references.ofdm import Phase
from wimaxbr.phy.references.pre_equaliser import regularised_weights
from wimaxbr.phy.references.uplink_burst import decode_tiles, tile_cells
from wimaxbr.phy.subcarriers import ranging_positions


@pytest.mark.parametrize("moves", [0, 1])
@pytest.mark.parametrize("size", [64, 128, 256, 512, 1024, 2048])
def test_demodulation(size, moves):
    period = min(size + size // 8, 2048)
    samples = noise(np.random.default_rng(size), 34 * period + size)
    arguments = (
        samples,
        35,
        size,
        period,
        Phase(0.3, -2 * moves, 3),
        Phase(-1, 0.1 * moves, 0.02, 1e-3 * moves),
        0.1 - 0.2j,
    )
    assert np.abs(_ofdm_kernels.demodulate(*arguments) - ofdm.demodulate(*arguments)).max() < 3e-5


@pytest.mark.parametrize("row_rad", [0, 2])
@pytest.mark.parametrize(("size", "peak"), [(512, np.inf), (1024, 0.5)])
def test_modulation(size, peak, row_rad):
    rng = np.random.default_rng(size)
    grid, weights = noise(rng, (9, size)), None if peak > 1 else noise(rng, size)
    grid[2:5] = 0
    arguments = grid, weights, size + size // 8, 0.7, Phase(1, 0, 0.4), Phase(0, row_rad, 3.1), peak
    samples = np.empty(9 * arguments[2], np.complex64)
    _ofdm_kernels.modulate(samples, *arguments)
    assert np.abs(samples - ofdm.modulate(*arguments)).max() < 1e-5
    assert np.abs(samples.view(np.float32)).max() <= peak * 1.000001


@pytest.mark.parametrize("byte_count", [8, 61, 200])
def test_control_bursts(byte_count):
    rng = np.random.default_rng(byte_count)
    pilots, rails, signs, _, kernel = control_burst._layout(Profile())
    block, grid = rng.bytes(byte_count), np.zeros((7, 512), np.complex64)
    grid[1:6] = 7
    kernel.place(block, grid, 1, 6)
    assert grid[1:6] == pytest.approx(control_symbols(block, 512, pilots, rails, signs[1:6]))
    assert not grid[[0, 6]].any()

    # In noise alone, any difference in the soft bits gives other bytes.
    grid, cfr = noise(rng, grid.shape), noise(rng, 512)
    soft = soft_bits(grid[1:6], cfr, pilots, rails, signs[1:6], 16 * byte_count)
    wanted = np.packbits(fec.decode_reference(soft)).tobytes()
    assert kernel.decode(grid, cfr, 1, 6, byte_count, fec.WRAP_STEPS) == wanted


@pytest.mark.parametrize("slots", [1, 4])
@pytest.mark.parametrize("noise_rms", [0.05, 0.6])
def test_header_bursts(slots, noise_rms):
    profile, rng = Profile(), np.random.default_rng(slots)
    payload, grid = rng.bytes(6 * slots), np.zeros((18, 512), np.complex64)
    cells = uplink_burst._slot_cells(profile)[15 : 15 + slots].reshape(-1, 12)
    signs = uplink_burst._signs(slots)
    uplink_burst.place_burst(profile, grid, 15, payload)
    assert grid.take(cells) == pytest.approx(tile_cells(payload, signs))
    assert np.count_nonzero(grid) == cells.size

    grid = grid * np.complex64(0.6 - 0.8j) + noise(rng, grid.shape, noise_rms)
    grid.put(cells[2, 7], np.nan)
    ((data, share),) = uplink_burst.decode_bursts(profile, grid, [15], slots)
    assert (data, share) == (payload, pytest.approx(decode_tiles(grid.take(cells), signs)[1]))


@pytest.mark.parametrize("errors", [0, 1, 3])
def test_the_decoders_short_cut_takes_only_clean_blocks(errors):
    rng = np.random.default_rng(errors)
    bits = rng.integers(2, size=(96, 48), dtype=np.uint8)
    soft = ((1 - 2.0 * fec.encode(bits)) * rng.uniform(0.8, 1, (96, 96))).astype(np.float32)
    for error in range(errors):
        soft[np.arange(96), (np.arange(96) + 7 * error) % 96] *= -1
    assert np.array_equal(fec.decode(soft), bits)


@pytest.mark.parametrize("profile", [Profile(), Profile(10)])
@pytest.mark.parametrize("seed", range(4))
def test_ranging_paths(profile, seed):
    rng, positions = np.random.default_rng(seed), ranging_positions(profile)
    codes = br_codes(0, 8).T.astype(np.float32, "C")
    frequencies = radians_per_sample(profile.fft_size)[positions]
    chips = noise(rng, 144, 0.2)
    for row in rng.integers(8, size=seed + 1):
        chips += codes[row] * delay_ramp(frequencies, rng.uniform(-20, 100)) * np.exp(1j * row)
    arguments = chips, codes, positions, profile.fft_size, -64, 448, 12, 17.0, 0.03
    found, wanted = _ofdm_kernels.find_paths(*arguments), ranging.find_paths(*arguments)
    assert len(found) == len(wanted) == seed + 1
    assert np.abs(np.array(found) - np.array(wanted)).max() < 1e-3


@pytest.mark.parametrize(("first_input", "first_output"), [(0, 0), (-30, 21), (55, 39)])
def test_resampling(first_input, first_output):
    rng = np.random.default_rng(first_output)
    bank = rng.standard_normal((3, 24, 16)).astype(np.float32), np.array([-9, 7, 30]), 47, 40
    arguments = *bank, noise(rng, 11), noise(rng, 200), first_input, first_output, 250
    assert np.abs(_phy_kernels.resample(*arguments) - resample.resample(*arguments)).max() < 1e-5


@pytest.mark.parametrize("profile", [Profile(), Profile(segment=1), Profile(10, segment=2)])
def test_channel_estimates(profile):
    spectrum = noise(np.random.default_rng(profile.segment), profile.fft_size)
    tables = channel_estimate._survey_tables(profile)
    smoothing = *tables[:2], *channel_estimate._interpolator(profile, 22), 7.5, 0.1
    for name, arguments in (("survey_preamble", tables), ("smooth_channel", smoothing)):
        found = getattr(_ofdm_kernels, name)(spectrum, *arguments)
        wanted = getattr(estimate_reference, name)(spectrum, *arguments)
        assert np.hstack(found) == pytest.approx(np.hstack(wanted), abs=1e-4)


def test_regularised_weights():
    rng = np.random.default_rng(0)
    arguments = noise(rng, 512), rng.permutation(512)[:432].reshape(3, -1), 0.05
    wanted = regularised_weights(*arguments)
    assert _phy_kernels.regularised_weights(*arguments) == pytest.approx(wanted, abs=1e-5)


def test_sums():
    rng = np.random.default_rng(0)
    a, b = noise(rng, (2, 509))
    a[40] = 0
    pilots = np.arange(1, 508, 3), rng.choice(np.float32([-1, 1]), 169)
    for name, arguments in (
        ("inner_product", (a, b)),
        ("mean_square", (a,)),
        ("mean_square_at", (a, pilots[0])),
        ("distances", (a, 0.3 * b + 1j * a)),
        ("moments", (a.astype(complex),)),
        ("peaks", (a,)),
        ("pilot_sums", (a, *pilots)),
        ("vector_times_matrix", (a[:12], noise(rng, (12, 421)))),
    ):
        wanted = getattr(sums, name)(*arguments)
        assert getattr(_phy_kernels, name)(*arguments) == pytest.approx(wanted, abs=1e-3)
