import numpy as np
import pytest

from cells import noise
from wimaxbr import InputError
from wimaxbr.phy import Profile, fec
from wimaxbr.phy.control_burst import capacity_bytes, decode_control, encode_control
from wimaxbr.phy.uplink_burst import decode_bursts, place_burst

PROFILE = Profile()
FLAT = np.ones(512, np.complex64)


def test_the_code_has_the_standards_polynomials_and_bites_its_tail():
    impulse = np.zeros(16, np.uint8)
    impulse[13] = 1
    outputs = np.roll(fec.encode(impulse).reshape(-1, 2), -13, axis=0)[:7].T
    assert [int("".join(map(str, taps)), 2) for taps in outputs] == [0o171, 0o133]


@pytest.mark.parametrize("count", [48, 400])
def test_the_viterbi_kernel_matches_its_reference_and_corrects_errors(count):
    rng = np.random.default_rng(9)
    bits = rng.integers(2, size=(6, count), dtype=np.uint8)
    clean = 1 - 2.0 * fec.encode(bits)
    mild, harsh = (
        (clean + rms * rng.standard_normal(clean.shape)).astype("f4") for rms in (0.55, 1.2)
    )
    assert (np.sign(mild) != clean).any()
    assert np.array_equal(fec.decode(mild), bits)
    assert np.array_equal(fec.decode(harsh), [fec.decode_reference(row) for row in harsh])


@pytest.mark.parametrize("profile", [PROFILE, Profile(10, downlink_symbols=35)])
@pytest.mark.parametrize("share", [0.001, 0.3, 1])
def test_a_control_burst_survives_fading_and_a_wandering_phase(profile, share):
    rng = np.random.default_rng(11)
    payload = rng.bytes(round(share * capacity_bytes(profile)))
    grid, cfr = encode_control(profile, payload), noise(rng, profile.fft_size)
    received = grid * cfr * np.exp(0.3j * np.arange(len(grid)))[:, None] + noise(
        rng, grid.shape, 0.2
    )
    assert decode_control(profile, received.astype(np.complex64), cfr) == payload


def test_corrupt_and_truncated_control_bursts_are_dropped():
    rng = np.random.default_rng(12)
    grid = encode_control(PROFILE, rng.bytes(1000))
    jammed, invalid = grid.copy(), grid.copy()
    jammed[5:9], invalid[3, 100] = noise(rng, (4, 512), 5), np.nan
    for bad in (jammed, invalid, grid[:-1], grid[:0], 0 * grid, noise(rng, grid.shape)):
        assert decode_control(PROFILE, bad, FLAT) is None
    with pytest.raises(InputError, match="bytes"):
        encode_control(PROFILE, bytes(capacity_bytes(PROFILE) + 1))


def test_uplink_bursts_are_told_from_empty_slots():
    rng = np.random.default_rng(13)
    grid = np.zeros((18, 512), np.complex64)
    payloads = {slot: rng.bytes(6) for slot in range(0, PROFILE.uplink_slots, 2)}
    for slot, payload in payloads.items():
        place_burst(PROFILE, grid, slot, payload)
    assert not grid[: PROFILE.first_slot_symbol].any()
    decoded = decode_bursts(PROFILE, 1j * grid + noise(rng, grid.shape, 0.3), list(range(68)), 1)
    assert [data for data, _ in decoded[::2]] == list(payloads.values())
    assert min(score for _, score in decoded[::2]) > 0.7 > max(score for _, score in decoded[1::2])
