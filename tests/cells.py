"""Small simulated cells, and samples from them."""

import numpy as np

from wimaxbr.node import BaseStation
from wimaxbr.sim import Air, Cell, Crowd, Scenario


def make_cell(stations, traffic="saturated", scenario=None, crowd=None, **base_station):
    air = Air(scenario or Scenario(seed=11))
    node = BaseStation(air.profile, **{"seed": 1, **base_station})
    return Cell(air, node, Crowd(air, stations, traffic, **(crowd or {})))


def noise(rng, shape, rms=1.0):
    values = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    return (values * rms / np.sqrt(2)).astype(np.complex64)


def assert_detects(summary):
    assert summary["sent"] > 0
    assert summary["missed"] <= 0.02 * summary["sent"]
    assert summary["false"] <= 0.3 * summary["frames"]
    assert summary["deferred"] <= 0.05 * summary["requests"]
