import numpy as np
import pytest
from scipy.special import j0

from wimaxbr.evaluate.sweep import itu_model, paper
from wimaxbr.evaluate.sweep.point import Point
from wimaxbr.phy import Profile


def itu_gains(pre_equaliser, speed_m_per_s, snr_db=30):
    cell = (Profile(), pre_equaliser, speed_m_per_s, snr_db)
    return np.concatenate(list(itu_model.itu_gains(cell, (0,), 10, 40)))


@pytest.mark.parametrize("speed_m_per_s", [0, 5, 20])
def test_pre_equalised_gain_falls_as_the_channel_ages(speed_m_per_s):
    correlation = j0(2 * np.pi * speed_m_per_s * 2.3e9 / 3e8 * 17_296 / 5.6e6)
    assert itu_gains("regularised", speed_m_per_s).mean() == pytest.approx(correlation, abs=0.12)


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
