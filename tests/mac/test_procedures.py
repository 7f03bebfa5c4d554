import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wimaxbr.mac.contention import Backoff
from wimaxbr.mac.control import HEADER_BYTES, CellInfo
from wimaxbr.mac.grants import Answer, GrantQueue
from wimaxbr.mac.messages import (
    CdmaAllocation,
    DataGrant,
    MalformedMessage,
    RangingResponse,
    RangingStatus,
    parse_downlink,
)
from wimaxbr.mac.ranging_client import RangingClient, Sending
from wimaxbr.mac.request_client import MAX_QUEUED_REQUESTS, MAX_TRIES, RequestClient
from wimaxbr.mac.stations import MAX_CID, StationTable, periodic_code
from wimaxbr.phy import Profile
from wimaxbr.phy.control_burst import capacity_bytes

PROFILE = Profile()


def allocation(frame, code):
    return CdmaAllocation(1, frame % 16, code, 0, 0, True)


@pytest.mark.parametrize(("failures", "window"), [(0, 4), (1, 8), (2, 16), (9, 16)])
def test_backoff_doubles_up_to_its_limit(failures, window):
    backoff, waits = Backoff(np.random.default_rng(0)), set()
    for _ in range(300):
        backoff.draw(failures, 2, 4)
        waits.add(next(n for n in range(99) if backoff.expired()))
    assert waits == set(range(window))


def test_more_detections_than_slots_are_queued_oldest_first():
    queue, served, lags = GrantQueue(PROFILE, 0, 1, (0, 0)), [], []
    for frame in range(5):
        for code in range(100) if frame < 2 else ():
            queue.add(Answer(frame, allocations=(allocation(frame, code),)))
        payload = queue.payload(frame, frame + 2)
        allocations = parse_downlink(payload[HEADER_BYTES:])[0].allocations
        assert len(allocations) <= PROFILE.uplink_slots
        served += allocations
        lags.append(CellInfo.from_bytes(payload).answer_lag_frames)
    assert served == [allocation(frame, code) for frame in (0, 1) for code in range(100)]
    assert lags == [3, 3, 2, 2, 2]


def test_an_overloaded_queue_is_bounded_and_its_payloads_fit():
    queue = GrantQueue(PROFILE, 0, 1, (0, 0))
    response = RangingResponse(1, RangingStatus.SUCCESS, 1.5, 2, 1)
    for frame in range(40):
        for code in range(100):
            queue.add(Answer(frame, response, (allocation(frame, code),), (DataGrant(1, 1),)))
        assert len(queue.payload(frame, frame + 2)) <= capacity_bytes(PROFILE)
    assert len(queue) <= 14 * 100
    assert queue.expired > 1000


def test_the_station_table_is_bounded_and_expires():
    table = StationTable()
    assert [table.register(address, 0) for address in range(MAX_CID)] == list(range(1, MAX_CID + 1))
    assert (table.register(5, 0), table.register(9999, 0)) == (6, None)
    table.heard(130, 6000)
    due = {frame: table.due(frame) for frame in range(6400, 6528)}
    assert len(table) == 1
    assert [(periodic_code(130, frame), codes) for frame, codes in due.items() if codes] == [
        (1, {1: 130})
    ]


def client_with_request():
    client = RequestClient(256, np.random.default_rng(0))
    client.ask(7, 600, False, 0)
    return client


def test_a_request_gives_up_after_its_last_try_and_says_so():
    client = client_with_request()
    for frame in range(MAX_TRIES):
        assert client.is_due()
        client.send(frame)
        assert not client.is_due()
        client.settle(frame)
    assert [(o.request_id, o.status, o.tries) for o in client.take_outcomes()] == [
        (7, "unanswered", 16)
    ]


def test_only_a_grant_for_a_header_that_was_sent_is_accepted():
    client = client_with_request()
    code = client.send(3)
    client.hear_grant(DataGrant(1, 100), 3)
    client.hear_allocation(allocation(4, code), 6, [0])
    assert client.bursts(6, 1) == []
    client.hear_allocation(allocation(3, code), 6, [5])
    assert [slot for slot, _ in client.bursts(6, 1)] == [5]
    client.hear_grant(DataGrant(1, 99), 6)
    assert client.take_outcomes() == ()
    client.hear_grant(DataGrant(1, 100), 6)
    assert [outcome.granted_bytes for outcome in client.take_outcomes()] == [600]


def test_every_request_ends_even_with_no_cell():
    client = client_with_request()
    client.send(0)
    for request_id in range(MAX_QUEUED_REQUESTS):
        client.ask(100 + request_id, 1, False, 0)
    client.advance(10_000)
    statuses = [outcome.status for outcome in client.take_outcomes()]
    assert statuses == ["queue-full"] + ["timed-out"] * MAX_QUEUED_REQUESTS


def test_a_station_that_took_anothers_correction_finds_its_way_back():
    client = RangingClient(1, np.random.default_rng(0), 512)
    for frame, late_samples in enumerate((400, 100 - 400 + 512)):
        while (code := client.initial_code(frame, Sending())) is None:
            pass
        response = RangingResponse(0, RangingStatus.CONTINUE, -late_samples, 0, 0, code, frame)
        client.hear_response(response, frame)
        client.settle(math.inf)
    assert client.advance_samples == 100


@given(st.binary(max_size=16))
def test_the_control_header_on_arbitrary_bytes(data):
    for payload in (data, b"\x01" + data):
        try:
            info = CellInfo.from_bytes(payload)
        except MalformedMessage:
            assert len(payload) < HEADER_BYTES or payload[0] not in (1, 2)
        else:
            assert info.to_bytes() == payload[:HEADER_BYTES]
