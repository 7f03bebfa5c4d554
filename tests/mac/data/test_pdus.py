import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wimaxbr.mac.control import CellInfo
from wimaxbr.mac.data.dl_map import DlMap, DownlinkBurst, downlink_slots, find_dl_map
from wimaxbr.mac.data.feedback import (
    Acknowledgement,
    Discard,
    LinkReport,
    encode_feedback,
    parse_transfer,
)
from wimaxbr.mac.data.pdus import DataPdu, Fragment
from wimaxbr.mac.data.receiver import Receiver
from wimaxbr.mac.messages import BurstGrant, DataGrant, MalformedMessage, UlMap, parse_downlink
from wimaxbr.mac.pdu import build_pdu, without_padding
from wimaxbr.phy import Profile

PROFILE = Profile()
HEADER = CellInfo(1, 2, 2, 0, 0).to_bytes()
cids, blocks = st.integers(0, 2**16 - 1), st.integers(0, 2047)
fragments = st.one_of(
    st.builds(Fragment, blocks, st.booleans(), st.just(True), st.binary(min_size=1, max_size=99)),
    st.builds(Fragment, blocks, st.booleans(), st.just(False), st.binary(min_size=64, max_size=64)),
)
data_pdus = st.builds(DataPdu, cids, st.lists(fragments, min_size=1, max_size=5), cids)
acknowledgements = st.builds(Acknowledgement, cids, blocks, st.lists(cids, max_size=4).map(tuple))
reports = st.builds(LinkReport, cids, blocks, st.integers(-32, 95).map(lambda steps: steps / 2))


@given(st.lists(acknowledgements, min_size=1), st.builds(Discard, cids, blocks), reports, data_pdus)
def test_a_burst_reads_back(feedback, discard, report, pdu):
    burst = encode_feedback(1, feedback) + discard.to_bytes(1) + report.to_bytes() + pdu.to_bytes()
    assert parse_transfer(burst + b"\xff" * 7) == [*feedback, discard, report, pdu]
    assert without_padding(burst + b"\xff" * 7) == burst


@given(data_pdus, st.integers(0))
def test_no_wrong_bit_gets_through(pdu, position):
    damaged = bytearray(pdu.to_bytes())
    damaged[position // 8 % len(damaged)] ^= 1 << position % 8
    with pytest.raises(MalformedMessage):
        parse_transfer(damaged)


@given(st.binary(max_size=80), st.sampled_from([b"", b"\x21", b"\x22"]), st.integers(0, 15))
def test_the_parsers_on_arbitrary_bytes(data, management_type, type_bits):
    for burst in (data, build_pdu(1, management_type + data), build_pdu(1, data, type_bits)):
        with contextlib.suppress(MalformedMessage):
            for message in parse_transfer(burst):
                if isinstance(message, DataPdu):
                    assert all(fragment.data in burst for fragment in message.fragments)


@given(st.binary(max_size=13))
def test_a_dl_map_of_arbitrary_bytes_is_refused_or_fits_the_downlink(data):
    assert find_dl_map(PROFILE, HEADER + data) is None
    if dl_map := find_dl_map(PROFILE, HEADER + build_pdu(0xFFFF, b"\xfa" + data)):
        assert sum(dl_map.places()[-1][:2]) <= downlink_slots(PROFILE, dl_map.control_symbols)


def test_the_maps_read_back():
    dl_map = DlMap(5, (DownlinkBurst(7, 3, 1000), DownlinkBurst(1024, 0, 13)))
    ul_map = UlMap(0, 1, 18, grants=(DataGrant(1, 9), BurstGrant(2, 0), BurstGrant(3, 68, 3, True)))
    payload = dl_map.to_bytes() + ul_map.to_bytes()
    assert find_dl_map(PROFILE, HEADER + payload) == dl_map
    assert dl_map.places() == [(0, 56, 3), (56, 3, 0)]
    assert parse_downlink(payload) == [ul_map]


@given(st.lists(st.one_of(data_pdus, st.builds(Discard, cids, blocks))))
def test_a_receiver_stays_bounded_whatever_it_is_sent(messages):
    receiver = Receiver()
    for message in messages:
        assert all(0 < len(packet) <= 1514 for packet in receiver.hear(message))
        assert sum(element.byte_count for element in receiver.feedback(1, 30)) <= 30


def test_a_packet_that_never_ends_is_dropped():
    receiver = Receiver()
    parts = [Fragment(10 * n, n == 0, n == 9, bytes(320)) for n in range(10)]
    assert receiver.hear(DataPdu(1, [*parts, Fragment(100, True, True, b"next")])) == [b"next"]
