import numpy as np
import pytest

from cells import noise
from wimaxbr import InputError
from wimaxbr.phy import Profile, br_positions, channel_estimate
from wimaxbr.phy.channel_estimate import CfrEstimator
from wimaxbr.phy.delay import delay_ramp, radians_per_sample
from wimaxbr.phy.ofdm import early_margin_samples
from wimaxbr.phy.pre_equaliser import PreEqualiser
from wimaxbr.phy.preamble import preamble_spectrum
from wimaxbr.phy.subcarriers import used_positions
from wimaxbr.sim import FadingChannel


def sounded(profile, model, rng, snr_db=30):
    frequencies_hz = (
        np.arange(profile.fft_size) - profile.fft_size // 2
    ) * profile.carrier_spacing_hz
    cfr = FadingChannel(model, rng, 0, 2.3e9).frequency_response(frequencies_hz, 0)
    cfr *= np.exp(
        2j * np.pi * frequencies_hz * rng.uniform(0, 1.5e-6)
    )  # Paths before the reference.
    received = cfr * preamble_spectrum(profile) + noise(
        rng, len(cfr), 8**0.5 * 10 ** (-snr_db / 20)
    )
    return cfr, CfrEstimator(profile)(received)


@pytest.mark.parametrize("profile", [Profile(), Profile(10)])
@pytest.mark.parametrize(("model", "gain_db"), [("ped-a", 9), ("ped-b", 6), ("veh-a", 7)])
def test_noise_is_reduced_and_the_edges_hold(profile, model, gain_db):
    rng, used = np.random.default_rng(6), used_positions(profile)
    draws = [sounded(profile, model, rng) for _ in range(60)]
    errors = np.mean([np.abs(estimate.cfr - cfr)[used] ** 2 for cfr, estimate in draws], axis=0)
    assert errors.mean() < 1e-3 * 10 ** (-gain_db / 10)
    assert max(errors[:4].mean(), errors[-4:].mean()) < 0.4e-3  # 4 dB under a pilot's noise.
    claimed = np.mean([estimate.error_variance for _, estimate in draws])
    assert claimed == pytest.approx(errors.mean(), rel=0.35)


def test_each_pre_equaliser():
    profile, positions = Profile(), br_positions(Profile())
    _, estimate = sounded(profile, "ped-b", np.random.default_rng(7))
    cfr = estimate.cfr[positions]
    zf, regularised, none = (
        PreEqualiser(profile, mode)(estimate)[positions] for mode in ("zf", "regularised", "none")
    )
    assert cfr * zf == pytest.approx(1, abs=1e-5)
    assert np.mean(cfr * regularised) == pytest.approx(1, abs=1e-5)
    assert np.abs(regularised).max() < np.abs(zf).max()
    assert np.ptp(np.abs(none)) == 0
    assert np.mean(np.abs(cfr * none) ** 2) == pytest.approx(1, abs=1e-5)


def test_too_deep_a_fade_gives_no_weights():
    _, estimate = sounded(Profile(), "ped-a", np.random.default_rng(8), snr_db=-15)
    assert not PreEqualiser(Profile())(estimate).any()


def test_bad_symbols():
    estimator = CfrEstimator(Profile())
    assert estimator(np.full(512, np.nan)).power == estimator(np.zeros(512)).power == 0
    with pytest.raises(InputError, match="512 carriers"):
        estimator(np.ones(511))


def test_a_prepared_estimator_makes_no_interpolator_for_the_widest_channel():
    profile = Profile(segment=1)
    channel_estimate.prepare_every_span(profile)
    made = channel_estimate._interpolator.cache_info().misses
    frequencies, first = radians_per_sample(profile.fft_size), -early_margin_samples(profile)
    for echo in range(profile.prefix_samples + 1):
        cfr = delay_ramp(frequencies, first) + delay_ramp(frequencies, first + echo)
        assert channel_estimate.CfrEstimator(profile)(preamble_spectrum(profile) * cfr).power > 1
    assert channel_estimate._interpolator.cache_info().misses == made
