import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wimaxbr import InputError
from wimaxbr.mac.messages import (
    MAX_REQUEST_BYTES,
    BandwidthRequest,
    CdmaAllocation,
    ContentionRegion,
    DataGrant,
    MalformedMessage,
    RangingRequest,
    RangingResponse,
    RangingStatus,
    UlMap,
    encode_downlink,
    parse_downlink,
    split_pdus,
)
from wimaxbr.mac.pdu import build_pdu, crc32, header_check

MAP_BYTES = bytes.fromhex("004020FFFFFC030005000010E412FFFFC020C0434FFFFE04494D020DD9A31535")
MAP = UlMap(
    5, 4324, 18, (ContentionRegion(2, 6, 1, 6, 2),), (CdmaAllocation(1, 9, 77, 2, 6, True),)
)


def bits(width):
    return st.integers(0, 2**width - 1)


def tuples_of(kind, *fields):
    return st.lists(st.builds(kind, *fields), max_size=5).map(tuple)


maps = st.builds(
    UlMap,
    *map(bits, (8, 32, 8)),
    tuples_of(ContentionRegion, *map(bits, (8, 7, 7, 7, 2)), st.booleans()),
    tuples_of(CdmaAllocation, *map(bits, (6, 4, 8, 8, 7)), st.booleans()),
    tuples_of(DataGrant, bits(16), bits(10)),
)


def over_the_air(message):
    (received,) = parse_downlink(message.to_bytes())
    return received


def test_known_vectors():
    assert header_check(bytes.fromhex("80AAAA0F0F")) == 0xD5
    assert crc32(b"123456789").hex() == "fc891918"
    assert BandwidthRequest(0x1234, 1500, True).to_bytes().hex() == "8805dc1234e4"
    assert MAP.to_bytes() == MAP_BYTES
    assert parse_downlink(MAP_BYTES) == [MAP]


@given(st.builds(BandwidthRequest, bits(16), bits(19), st.booleans()), bits(48), st.binary())
def test_uplink_messages_round_trip_with_padding(request, address, padding):
    assert BandwidthRequest.from_bytes(request.to_bytes() + padding) == request
    assert RangingRequest.from_bytes(RangingRequest(address).to_bytes() + padding) == (address,)
    assert len(RangingRequest(address).to_bytes()) == 20


@given(st.lists(maps, max_size=3), st.sampled_from([b"", b"\xff" * 9, bytes(9)]))
def test_maps_round_trip(messages, padding):
    payload = encode_downlink(messages) + padding
    assert parse_downlink(payload) == messages
    assert split_pdus(payload) == [message.to_bytes() for message in messages]


@given(
    st.floats(-5000, 5000),
    st.floats(-32, 31.75),
    st.floats(-20, 20),
    st.just((None,) * 4) | st.tuples(*map(bits, (8, 8, 10, 6))),
    st.tuples(st.none() | bits(48), st.none() | bits(16)),
)
def test_ranging_response_keeps_its_resolution(delay, power, phase, place, identity):
    sent = RangingResponse(7, RangingStatus.CONTINUE, delay, power, phase, *place, *identity)
    received = over_the_air(sent)
    assert received[:2] + received[5:] == sent[:2] + sent[5:]
    assert abs(received.delay_samples - delay) <= 1 / 256
    assert abs(received.power_db - power) <= 0.125
    assert abs(math.remainder(received.phase_rad - phase, math.tau)) <= math.tau / 511


def test_corrections_saturate():
    received = over_the_air(RangingResponse(0, RangingStatus.ABORT, -math.inf, 90.0))
    assert (received.delay_samples, received.power_db) == (-(2**31) - 0.5, 31.75)


def test_numpy_integers_encode_like_python_ones():
    allocation = CdmaAllocation(*np.array(MAP.allocations[0], np.uint8))
    assert MAP._replace(allocations=(allocation,)).to_bytes() == MAP_BYTES


@pytest.mark.parametrize(
    "message",
    [
        BandwidthRequest(1, MAX_REQUEST_BYTES + 1),
        BandwidthRequest(-1, 1),
        MAP._replace(allocations=MAP.allocations * 300),
        RangingResponse(0, RangingStatus.SUCCESS, math.nan),
        RangingResponse(0, RangingStatus.SUCCESS, code=3),
    ],
)
def test_what_does_not_fit_is_refused(message):
    with pytest.raises(InputError):
        message.to_bytes()


def test_every_bit_error_and_cut_is_caught():
    damaged = [MAP_BYTES[:length] for length in range(2, len(MAP_BYTES))]
    for bit in range(8 * len(MAP_BYTES)):
        damaged.append((int(MAP_BYTES.hex(), 16) ^ 1 << bit).to_bytes(len(MAP_BYTES), "big"))
    for payload in damaged:
        with pytest.raises(MalformedMessage):
            parse_downlink(payload)


def test_unknown_messages_and_tlvs_are_skipped():
    response = build_pdu(9, bytes.fromhex("0500 63820003aabbcc 040103"))
    payload = build_pdu(1, b"\x63abc") + BandwidthRequest(1, 2).to_bytes() + response
    assert parse_downlink(payload) == [RangingResponse(9, RangingStatus.SUCCESS)]


def test_one_uplink_message_is_not_taken_for_the_other():
    with pytest.raises(MalformedMessage):
        BandwidthRequest.from_bytes(RangingRequest(1).to_bytes())
    with pytest.raises(MalformedMessage):
        RangingRequest.from_bytes(BandwidthRequest(1, 1).to_bytes())


@settings(max_examples=400)
@given(st.binary(max_size=60), st.sampled_from([None, 3, 4, 5]))
def test_arbitrary_bytes_raise_only_malformed_message(data, kind):
    if kind is not None:  # A valid frame lets the bytes reach the parser of that type.
        data = build_pdu(0, bytes([kind]) + data)
    for parse in (parse_downlink, BandwidthRequest.from_bytes, RangingRequest.from_bytes):
        with contextlib.suppress(MalformedMessage):
            for message in parse(data) if parse is parse_downlink else [parse(data)]:
                assert split_pdus(message.to_bytes())
