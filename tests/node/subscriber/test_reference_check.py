"""A station that is told that it shares the base station's reference, truly or not."""

from dataclasses import replace

import numpy as np
import pytest

from wimaxbr.node.bursts import downlink_burst
from wimaxbr.node.subscriber.downlink_tracker import DownlinkTracker
from wimaxbr.node.subscriber.reference_check import ReferenceCheck
from wimaxbr.sim import Air, Scenario


def tracked_offsets_ppm(errors_ppm, seed=0, **conditions):
    """`errors_ppm` has the error of the station's oscillator in each frame."""
    air = Air(Scenario(seed=seed, clocks="shared", **conditions))
    profile, carrier_hz = air.profile, air.scenario.carrier_hz
    base_station, radio = air.radio("bs", "base-station"), air.radio("ss")
    tracker = DownlinkTracker(profile, carrier_hz, shared_reference=True)
    tracker.start(radio.first_sample)
    preamble, offsets_hz = downlink_burst(profile, 0).samples, []
    next_sample = base_station.first_sample
    for error_ppm in errors_ppm:
        now, old = radio.time_of(tracker.due_sample), radio.hardware.oscillator
        origin_samples = old.origin_samples + (old.error - error_ppm / 1e6) * now
        radio.hardware.oscillator = replace(
            old, error=error_ppm / 1e6, origin_samples=origin_samples
        )
        while base_station.time_of(next_sample) < now + profile.symbol_samples:
            base_station.radiate(next_sample, preamble)
            next_sample += profile.frame_samples
        frame = tracker.step(radio.read)
        offsets_hz.append(tracker.cfo_hz)
    assert frame.status.lock
    return -1e6 * np.array(offsets_hz) / carrier_hz


@pytest.mark.parametrize("speed_m_per_s", [0.5, 5, 20])
@pytest.mark.parametrize("seed", range(2))
def test_doppler_is_not_taken_for_an_offset(speed_m_per_s, seed):
    assert not tracked_offsets_ppm([0] * 500, seed, speed_m_per_s=speed_m_per_s).any()


@pytest.mark.parametrize(
    ("error_ppm", "within_frames", "carrier_hz"),
    [(3, 15, 2.3e9), (-0.3, 15, 2.3e9), (0.1, 50, 2.3e9), (0.03, 400, 2.3e9), (0.3, 50, 4e8)],
)
def test_an_offset_is_tracked_though_the_reference_is_said_to_be_shared(
    error_ppm, within_frames, carrier_hz
):
    offsets_ppm = tracked_offsets_ppm([error_ppm] * (within_frames + 100), carrier_hz=carrier_hz)
    assert offsets_ppm[within_frames:].all()
    assert offsets_ppm[within_frames:].mean() == pytest.approx(error_ppm, rel=0.2)


def test_a_reference_may_be_lost_and_come_back():
    offsets_ppm = tracked_offsets_ppm([0] * 300 + [0.3] * 400 + [0] * 1000)
    assert not offsets_ppm[:300].any()
    assert offsets_ppm[550:700] == pytest.approx(0.3, abs=0.03)
    assert not offsets_ppm[-50:].any()


@pytest.mark.parametrize("swings_per_s", [1, 3, 10, 70])
def test_a_shift_that_swings_about_zero_is_not_an_offset(swings_per_s):
    """As from a station whose strongest path is now ahead of it and now behind."""
    rng, carrier_hz, noise_hz = np.random.default_rng(0), 2.3e9, 80
    shifts_hz = min(15 * swings_per_s, 150) * np.cos(
        2 * np.pi * swings_per_s * np.arange(2000) / 200
    )
    check = ReferenceCheck(0, 300 / carrier_hz)
    for shift_hz in rng.normal(shifts_hz, noise_hz):
        check.add(shift_hz / carrier_hz, (noise_hz / carrier_hz) ** 2)
        assert check.is_shared
