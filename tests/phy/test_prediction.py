import numpy as np
import pytest

from cells import noise
from wimaxbr import _phy_kernels
from wimaxbr.phy import Profile, br_positions
from wimaxbr.phy.channel_estimate import CfrEstimator
from wimaxbr.phy.delay import radians_per_sample
from wimaxbr.phy.pre_equaliser import PreEqualiser
from wimaxbr.phy.preamble import PREAMBLE_AMPLITUDE, preamble_spectrum
from wimaxbr.phy.predictor import ChannelPredictor
from wimaxbr.phy.references.pre_equaliser import advance_history

PROFILE = Profile()
FREQUENCIES, REQUESTS = radians_per_sample(512), br_positions(PROFILE)
AGE_FRAMES = 2 + PROFILE.br_start_samples / PROFILE.frame_samples


def channel(frame, doppler_hz):
    """Five paths with a Doppler shift each: not the spectrum of the simulator's channels."""
    turns = np.array([0, 1, -0.6, 0.35, -0.9]) * doppler_hz * frame / 200 + [0, 0.1, 0.5, 0.7, 0.2]
    paths = np.exp(-1j * np.outer([0, 1.3, 4.2, 7, 11.5], FREQUENCIES))
    return np.array([0.6, 0.5, 0.45, 0.35, 0.25]) * np.exp(2j * np.pi * turns) @ paths


def arrivals(mode, doppler_hz, radio=lambda frame: 1, lost=(), frames=90):
    """For each frame: the share of a code's power that is off its mean gain, and that power."""
    rng, estimator = np.random.default_rng(1), CfrEstimator(PROFILE)
    station, shares, powers = PreEqualiser(PROFILE, mode, 2), {}, {}
    for frame in sorted(set(range(frames)) - set(lost)):
        heard = preamble_spectrum(PROFILE) * channel(frame, doppler_hz)
        heard = (heard + noise(rng, 512, PREAMBLE_AMPLITUDE * 0.03)) * radio(frame)
        weights = station(estimator(heard), frame)
        gains = (weights * channel(frame + AGE_FRAMES, doppler_hz) * radio(frame))[REQUESTS]
        powers[frame] = np.mean(abs(gains) ** 2)
        shares[frame] = 1 - abs(gains.mean()) ** 2 / powers[frame]
    return shares, powers, station


def mean(values, frames):
    return np.mean([values[frame] for frame in frames if frame in values])


@pytest.mark.parametrize("doppler_hz", [10, 40, 60])
def test_prediction_undoes_a_channel_that_the_last_preamble_cannot(doppler_hz):
    stale, predicted = (arrivals(mode, doppler_hz)[0] for mode in ("regularised", "predictive"))
    assert mean(predicted, range(50, 90)) < 0.02
    assert mean(stale, range(50, 90)) > 0.3


def test_a_channel_that_cannot_be_predicted_is_sent_flat_at_the_right_power():
    rng, estimator = np.random.default_rng(2), CfrEstimator(PROFILE)
    station = PreEqualiser(PROFILE, "predictive", 2)
    for frame in range(60):
        cfr = 2 * channel(rng.uniform(0, 1e4), 77)
        weights = station(estimator(preamble_spectrum(PROFILE) * cfr), frame)
    assert station.ranging_spread == 1
    assert np.abs(weights[REQUESTS]) == pytest.approx(0.5, rel=0.15)


@pytest.mark.parametrize(
    ("step", "lost"),
    [
        (np.exp(-3j * FREQUENCIES), ()),
        (np.exp(2j), ()),
        (4, ()),
        (1, (58, 59)),
        (0.3 * np.exp(1j + 1.4j * FREQUENCIES), (59,)),
    ],
    ids=["timing", "phase", "gain", "lost frames", "all"],
)
def test_the_history_survives_the_radios_steps(step, lost):
    shares, powers, _ = arrivals("predictive", 25, lambda frame: step if frame >= 60 else 1, lost)
    assert mean(shares, range(60, 66)) < 0.05
    assert mean(powers, range(60, 66)) == pytest.approx(1, abs=0.15)


def test_after_a_long_outage_no_code_arrives_too_strong_and_prediction_returns():
    shares, powers, _ = arrivals("predictive", 25, lost=range(60, 100), frames=130)
    assert max(powers[frame] for frame in range(100, 130)) < 3
    assert mean(shares, range(118, 130)) < 0.05


@pytest.mark.parametrize("frames", [0, 1, 6, 29, 79])
@pytest.mark.parametrize("continues", [True, False])
def test_the_kernel_matches_its_reference(frames, continues):
    rng, estimator = np.random.default_rng(frames), CfrEstimator(PROFILE)
    predictor = ChannelPredictor(PROFILE, AGE_FRAMES)
    *earlier, newest = (
        estimator(preamble_spectrum(PROFILE) * channel(frame, 30) + noise(rng, 512, 0.3))
        for frame in range(frames + 1)
    )
    for estimate in earlier:
        predictor.observe(estimate)
    history = predictor._past, predictor._products, predictor._depths
    copies = [part.copy() for part in history]
    arguments = newest.cfr[predictor._band], continues, AGE_FRAMES
    wanted = advance_history(*arguments, *copies)
    assert np.abs(_phy_kernels.advance_history(*arguments, *history) - wanted).max() < 2e-3
    for part, copy in zip(history, copies, strict=True):
        assert np.abs(part - copy).max() < 1e-5
