"""One radio that plays a crowd, with a carrier offset that moves its DC offset off centre."""

from collections import Counter

import pytest

from wimaxbr.node import BaseStation
from wimaxbr.sim import Air, Scenario
from wimaxbr.sim.emulated_crowd import EmulatedCrowd


@pytest.mark.parametrize("name", ["n3", "roof"])
def test_only_collisions_fail(name):
    air = Air()
    mast, radio = air.radio("base-station", "base-station"), air.radio(name)
    base_station = BaseStation(air.profile, "amp-spread", lead_frames=4, map_lead_frames=3)
    crowd = EmulatedCrowd(Scenario(), 8, "saturated", 0, "predictive", 0.012)
    base_station.start(mast.first_sample)
    crowd.start(radio.first_sample)
    outcomes, frames = Counter(), 0
    while outcomes.total() < 700 and frames < 600:
        if crowd.due_sample <= radio.final_until():
            sender, (bursts, reports) = radio, crowd.step(radio.read)
            outcomes.update(o.status for report in reports.values() for o in report.outcomes)
        else:
            sender, (bursts, _), frames = mast, base_station.step(mast.read), frames + 1
        for burst in bursts:
            sender.transmit(*burst)
    assert outcomes["granted"] >= 0.94 * outcomes.total() > 600
