import numpy as np
import pytest
from scipy.special import j0

from wimaxbr.evaluate.sweep import paper
from wimaxbr.evaluate.sweep.point import Point
from wimaxbr.evaluate.sweep.stations import Conditions, station_gains
from wimaxbr.phy import Profile
from wimaxbr.phy.subcarriers import used_positions
from wimaxbr.sim.channels.itu import path_responses


def itu_gains(pre_equaliser, speed_m_per_s, snr_db=30, latency_ms=0):
    conditions = Conditions(Profile(), pre_equaliser, snr_db, latency_ms, speed_m_per_s)
    return np.concatenate(list(station_gains(conditions, (0,), 10, 40)))


@pytest.mark.parametrize("speed_m_per_s", [0, 5, 20])
def test_pre_equalised_gain_falls_as_the_channel_ages(speed_m_per_s):
    correlation = j0(2 * np.pi * speed_m_per_s * 2.3e9 / 3e8 * 17_296 / 5.6e6)
    assert itu_gains("regularised", speed_m_per_s).mean() == pytest.approx(correlation, abs=0.12)


def test_latency_ages_the_estimate_by_whole_frames_and_prediction_undoes_that():
    correlation = j0(2 * np.pi * 2 * 2.3e9 / 3e8 * (17_296 / 5.6e6 + 0.010))
    assert itu_gains("regularised", 2, 30, 12).mean() == pytest.approx(correlation, abs=0.12)
    assert correlation < 0.7 < 0.95 < itu_gains("predictive", 2, 30, 12).mean().real


def test_the_papers_pulse_is_flat_in_the_middle_of_the_band_and_half_power_at_its_edge():
    profile = Profile()
    on_a_sample, between = path_responses(profile, np.array([0, 3.5 / 5.6e6]), "rrc")
    ideal = path_responses(profile, np.array([3.5 / 5.6e6]), "ideal")[0]
    change = np.abs(between - ideal)[used_positions(profile)]
    assert change[40:-40].max() < 0.02
    assert change.max() < 0.12
    # At half the sample rate the two skirts, each at 1 / sqrt(2), add or cancel.
    assert abs(on_a_sample[0]) == pytest.approx(np.sqrt(2), abs=0.03)
    assert abs(between[0]) < 1e-9


def test_without_pre_equalisation_only_the_power_is_set():
    gains = itu_gains("none", 0)
    assert abs(gains.mean()) < 0.15
    assert np.mean(abs(gains) ** 2) == pytest.approx(1, abs=0.03)


def test_stations_that_hear_too_little_defer():
    assert len(itu_gains("zf", 0, snr_db=-15)) < 40


def test_detectors_get_the_same_symbols_and_seeds_get_others():
    def first(batch=0, **settings):
        return next(Point(users=5, **settings).symbols(batch, 1))[0].tolist()

    assert first() == first(detector="tls")
    assert first() not in (first(seed=1), first(batch=1), first(perm_base=1))


def test_every_published_point_is_in_a_figure():
    points = {point for name in paper.FIGURES for point in paper.figure_points(name, Point())}
    assert len(list(filter(paper.published_pe, points))) == sum(map(len, paper._PUBLISHED.values()))
