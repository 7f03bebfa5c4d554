import numpy as np
import pytest

from cells import noise
from wimaxbr.node.base_station.preamble_framer import PreambleFramer
from wimaxbr.node.bursts import downlink_burst
from wimaxbr.node.subscriber.downlink_tracker import DownlinkTracker
from wimaxbr.phy import Profile
from wimaxbr.phy.sync import array_reader

profile = Profile()
pytestmark = pytest.mark.parametrize("jump_samples", [0, -341, -171, 171, 341, 5000])


def jumping_downlink(jump_samples):
    rng = np.random.default_rng(8)
    samples = noise(rng, 64 * profile.frame_samples, 0.002)
    for frame in range(63):
        start = 3000 + frame * profile.frame_samples + jump_samples * (frame >= 10)
        burst = downlink_burst(profile, start, rng.bytes(40)).samples
        samples[start : start + len(burst)] += burst
    return array_reader(samples)


def test_a_recordings_frames_are_found_again(jump_samples):
    framer, read = PreambleFramer(profile), jumping_downlink(jump_samples)
    frames = list(filter(None, (framer.step(read) for _ in range(60))))
    start_sample = 3000 + frames[-1].frame * profile.frame_samples + jump_samples
    assert frames[-1].start_sample == pytest.approx(start_sample, abs=1)


def test_a_station_finds_the_timing_again(jump_samples):
    tracker, read = DownlinkTracker(profile, 2.3e9), jumping_downlink(jump_samples)
    for _ in range(60):
        status, clock, *_ = tracker.step(read)
    assert status.preamble_heard
    assert status.lock == 1 + bool(jump_samples)
    assert clock.start_sample % profile.frame_samples == pytest.approx(3000 + jump_samples, abs=1)
