import json
import os

import numpy as np
import pytest

from wimaxbr.live.events import LineWriter
from wimaxbr.live.level_meter import LevelMeter
from wimaxbr.live.radio_path import RadioPath
from wimaxbr.live.reporters import BaseStationReporter
from wimaxbr.node import BaseStationReport, Burst
from wimaxbr.phy import Profile

PULSE = np.hanning(201).astype(np.complex64)


def make_path(**settings):
    return RadioPath(Profile(), lambda name, **details: None, **settings)


@pytest.mark.parametrize("rate_hz", [5.6e6, 44800000.15956903 / 8, 100e6 / 18, 6.25e6, 7.68e6])
def test_a_burst_keeps_its_time_through_any_radio_rate(rate_hz):
    path, start_sample = make_path(tx_delay_samples=40), 10**16 + 3  # Years into a run.
    path.set_rate(rate_hz)
    first, samples = path.prepare(Burst(start_sample, PULSE))
    assert abs(samples[:20]).max() == abs(samples[-40:]).max() == 0
    path.set_time(first)
    heard_from, heard = path.receive(samples)
    assert heard[start_sample - 40 - heard_from :][: len(PULSE)] == pytest.approx(PULSE, abs=2e-3)


def test_a_real_radio_gets_no_marker_and_no_late_burst():
    path = make_path()
    path.receive(np.zeros(1000, np.complex64))
    assert path.prepare(Burst(5000, np.zeros(1, np.complex64))) is None
    assert path.prepare(Burst(900, PULSE)) is None
    assert (path.bursts, path.faults["late_burst"]) == (1, 1)


def test_the_meter_ignores_the_radios_own_bursts():
    meter, samples = LevelMeter(), np.full(1000, 0.1, np.complex64)
    samples[400:600] = 1
    meter.ignore(range(10_400, 10_600))
    for first in range(0, 1000, 250):
        meter.add(10_000 + first, samples[first : first + 250])
    assert meter.take() == {"rms_dbfs": -20, "peak_dbfs": -20, "clipped_share": 0}
    meter.add(11_000, samples)
    assert meter.take()["clipped_share"] == 0.1


def test_the_base_station_reports_a_station_that_it_forgets():
    faults = []
    reporter = BaseStationReporter(lambda *_, **__: None, lambda name, **_: faults.append(name))
    empty = BaseStationReport(*[0] * len(BaseStationReport._fields))._replace(codes=(), requests=())
    for frame, stations in enumerate((1, 2, 2, 1, 1)):
        reporter.add(empty._replace(frame=frame, stations=stations))
    assert faults == ["peer_lost"]


def test_an_unread_pipe_loses_old_lines_and_keeps_the_last():
    reading, writing = os.pipe()
    writer = LineWriter(writing)
    for number in range(50_000):
        writer.write(json.dumps(number))
    writer.finish(0)
    with open(reading) as pipe:
        numbers = list(iter(lambda: int(pipe.readline()), 49_999))
    os.close(writing)
    assert numbers == sorted(numbers)
    assert len(numbers) < 25_000
