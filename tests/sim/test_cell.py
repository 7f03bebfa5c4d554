"""Whole cells, over samples."""

from collections import Counter

import numpy as np
import pytest

from cells import assert_detects, make_cell
from wimaxbr.node import BaseStation
from wimaxbr.phy import Profile
from wimaxbr.sim import Scenario


@pytest.mark.parametrize(
    ("clocks", "phase"), [("free", "free"), ("shared", "locked"), ("ideal", "locked")]
)
@pytest.mark.parametrize(("detector", "stations"), [("tls", 12), ("cmud-d2", 4)])
def test_the_papers_detectors(clocks, phase, detector, stations):
    scenario = Scenario(seed=12, clocks=clocks)
    assert_detects(make_cell(stations, scenario=scenario, detector=detector, phase=phase).run(80))


def test_forty_cold_stations_range_and_are_heard():
    cell = make_cell(40)
    summary = cell.run(20)
    assert_detects(summary)
    assert cell.crowd.ranging_time_s < 0.6
    assert summary["success_rate"] > 0.8  # One in seven shares its code.
    assert sum(member.radio.clipped_tx_rails for member in cell.crowd.members) == 0
    assert cell.radio.clipped_rx_rails == cell.radio.clipped_tx_rails == 0


@pytest.mark.parametrize(
    "profile",
    [
        Profile(10),
        Profile(
            downlink_symbols=35,
            perm_base=41,
            segment=2,
            br_symbol=2,
            br_subchannel=9,
            br_code_count=100,
        ),
    ],
)
def test_other_profiles(profile):
    summary = make_cell(6, scenario=Scenario(profile, seed=13)).run(40)
    assert_detects(summary)
    assert summary["success_rate"] > 0.8  # One in seven shares its code.


def test_a_preamble_one_frame_old_needs_an_earlier_map():
    slow = {"latency_s": 0.004}
    assert_detects(make_cell(6, crowd=slow, map_lead_frames=2).run(40))
    cell = make_cell(1, crowd=slow, map_lead_frames=1)
    assert not any(cell.step()[0].ranged for _ in range(100))


def test_detection_collapses_without_pre_equalisation():
    summary = make_cell(16, crowd={"pre_equaliser": "none"}).run(20)
    assert summary["missed"] > 0.4 * summary["sent"]


def test_spare_slots_separate_colliding_stations():
    scenario = Scenario(Profile(br_code_count=16), seed=14)
    plain, helped = (make_cell(6, scenario=scenario, collision_slots=n).run(80) for n in (1, 8))
    assert helped["failed"] < 0.6 * plain["failed"]


def test_a_station_in_a_deep_fade_defers_and_never_clips():
    cell = make_cell(2)
    cell.run(5)
    radio = cell.crowd.members[0].radio
    radio.site.gain = 10 ** (-45 / 20)
    assert cell.run(35)["deferred"] >= 25
    assert radio.clipped_tx_rails == 0


@pytest.mark.parametrize("frame_start", [0, 9001])
def test_no_request_is_lost_or_misdirected_through_an_outage_and_a_restart(frame_start):
    cell = make_cell(40 if frame_start else 10, "none")
    cell.run(1)
    macs = [member.subscriber.mac for member in cell.crowd.members]
    rng, asked, outcomes, heard = np.random.default_rng(0), {}, [], Counter()
    for frame in range(1500):
        cell.radio.muted = 15 <= frame < 55
        if frame == 75:
            cell.restart(BaseStation(Profile(), frame_start=frame_start, seed=2))
        for mac in macs if frame < 100 else ():
            if rng.random() < 0.03:
                request_id = len(asked)
                asked[request_id] = 6 * (1 + request_id)  # The size tells whose grant it is.
                mac.request(asked[request_id], request_id)
        truth, reports = cell.step()
        heard.update(request.byte_count for report in reports for request in report.requests)
        for outcome in truth.outcomes:
            assert outcome.status == "granted"
            assert outcome.granted_bytes == asked[outcome.request_id]
            assert heard[outcome.byte_count]
        outcomes += truth.outcomes
        if frame >= 100 and not any(mac.pending_requests for mac in macs):
            break
    assert sorted(outcome.request_id for outcome in outcomes) == list(asked)
    assert max(outcome.delay_frames for outcome in outcomes) > 40
