import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cells import make_cell, noise
from wimaxbr import InputError
from wimaxbr.mac.control import CellInfo
from wimaxbr.node import Subscriber, SubscriberMac
from wimaxbr.node.frame_clock import FrameClock
from wimaxbr.node.subscriber.control_symbols import ControlSymbols
from wimaxbr.node.subscriber.downlink_tracker import FrameStatus
from wimaxbr.node.subscriber.mac import preamble_age_frames
from wimaxbr.phy import Profile
from wimaxbr.phy.sync import array_reader

PROFILE = Profile()


@pytest.mark.parametrize(("latency_s", "age"), [(0, 0), (0.0028, 0), (0.003, 1), (0.008, 2)])
def test_the_newest_usable_preamble(latency_s, age):
    assert preamble_age_frames(PROFILE, latency_s) == age


def test_control_symbols_are_read_only_as_far_as_asked_and_come_out_the_same():
    samples, counts = noise(np.random.default_rng(0), 28_000), []

    def read(start_sample, count):
        counts.append(count)
        return samples[start_sample : start_sample + count]

    clock = FrameClock(5, 0.3, 1e-4, 2e-6)
    whole = clock.symbols(PROFILE, array_reader(samples), 576, PROFILE.downlink_symbols - 1)
    control = ControlSymbols(PROFILE, read, clock, likely_rows=3)
    assert np.array_equal(control[:1], whole[:1])
    assert np.array_equal(control[:3], whole[:3])
    assert counts == [2 * 576 + 512]
    assert np.array_equal(control[7:], whole[7:])
    assert control.used_rows == len(control) == len(whole)
    assert not ControlSymbols(PROFILE, lambda *_: None, clock, 3)[:9].any()


def test_a_station_without_a_cell_stays_silent():
    rng, subscriber = np.random.default_rng(0), Subscriber(PROFILE, 2.3e9, seed=0)
    subscriber.mac.request(100)
    for _ in range(30):
        bursts, report = subscriber.step(lambda _, count: noise(rng, count))
        assert report.state == "searching"
        assert not any(burst.samples.any() for burst in bursts)


def test_the_tracked_clock_follows_the_base_stations():
    cell = make_cell(4, "none")
    cell.run(1)

    def timing_errors():
        errors = []
        for radio, subscriber, _ in cell.crowd.members:
            clock = subscriber._tracker._clock
            errors.append(
                cell.radio.sample_at(radio.time_of(clock.start_sample + clock.offset_samples))
            )
        return np.array(errors) % PROFILE.frame_samples

    before = timing_errors()
    cell.run(200)  # The crystals slip by up to 56 samples in this second.
    assert timing_errors() == pytest.approx(before, abs=0.1)


@given(st.binary(max_size=80), st.booleans())
def test_a_corrupt_control_payload_is_dropped_and_counted(tail, with_header):
    mac, weights = SubscriberMac(PROFILE, seed=0), np.ones(512, np.complex64)
    payload = CellInfo(1, 2, 2, 0, 0).to_bytes() * with_header + b"\x00\x40" + tail
    mac.step(FrameStatus(0, 1, True), None, weights)
    _, _, report = mac.step(FrameStatus(1, 1, True), payload, weights)
    assert report.dropped_burst
    assert report.frame is None


@pytest.mark.parametrize("byte_count", [0, -1, 2**19, 1.5, "9", None])
def test_a_bad_request_is_refused(byte_count):
    with pytest.raises(InputError, match="number of bytes"):
        SubscriberMac(PROFILE).request(byte_count)
