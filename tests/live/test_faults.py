"""Each fault is injected under the real gr-uhd blocks, is reported, and passes."""

import resource
import threading
import time

import numpy as np
import pytest

from commands import json_lines
from live_nodes import FREQ_HZ, PATIENCE_S, Events, await_grants, open_bench
from wimaxbr.blocks import run_flowgraph
from wimaxbr.flowgraphs.live import LiveBaseStation
from wimaxbr.io import open_recording
from wimaxbr.live.node_config import NodeConfig
from wimaxbr.phy import Profile

FRAME_SAMPLES, RATE_HZ = Profile().frame_samples, Profile().sample_rate_hz


@pytest.fixture(scope="module")
def link():
    with open_bench() as bench:
        bench.air("--cable")
        nodes = {
            "bs": bench.base_station(uhd=True),
            "ss": bench.subscriber("--traffic", "saturated", uhd=True),
        }
        await_grants(nodes["ss"])
        yield bench, nodes


def assert_every_frame_is_accounted_for(base_station):
    numbers = []
    for event in list(base_station.events):
        if event["type"] == "dropped":
            numbers += range(event["first_frame"], event["last_frame"] + 1)
        elif event["type"] == "frame":
            numbers.append(event["frame"])
    assert numbers == list(range(numbers[0], numbers[-1] + 1))


def test_a_hundred_overflows_leave_the_frame_numbers_right(link):
    bench, nodes = link
    base_station, subscriber = nodes.values()
    start, rng = base_station.mark(), np.random.default_rng(0)
    for lost_samples in np.exp(rng.uniform(0, np.log(6 * FRAME_SAMPLES), 100)).astype(int):
        mark = base_station.mark()
        bench.inject("bs", "overflow", lost_samples)
        (fault,) = base_station.wait("fault", since=mark, fault="overflow")
        assert fault["lost_samples"] == lost_samples
        end_frame = (fault["radio_time_s"] * RATE_HZ + lost_samples) / FRAME_SAMPLES
        frames = [event["frame"] for event in base_station.wait("frame", 12, mark)]
        while frames[-1] < end_frame + 8:
            frames = [event["frame"] for event in base_station.wait("frame", len(frames) + 1, mark)]
        assert min(frame for frame in frames if frame > end_frame - 0.01) < end_frame + 2
    await_grants(subscriber)

    # The subscriber knows frame numbers only from the air, so equal codes prove both ends right.
    detected = {event["frame"]: event["codes"] for event in base_station.of("frame", start)}
    await_grants(subscriber)
    sent = {event["frame"]: event["codes"] for event in subscriber.of("sent")}
    wrong = [frame for frame, codes in detected.items() if codes != sent.get(frame, [])]
    assert len(wrong) <= 0.01 * len(detected)
    assert sum(map(len, detected.values())) > 500
    assert_every_frame_is_accounted_for(base_station)
    assert base_station.wait("health", since=base_station.mark())[0]["faults"]["overflow"] == 100


def test_a_subscriber_stays_ranged_through_overflows(link):
    bench, nodes = link
    mark = nodes["ss"].mark()
    for lost_samples in (1, 9999, 3 * FRAME_SAMPLES + 17):
        bench.inject("ss", "overflow", lost_samples)
        nodes["ss"].wait("fault", since=mark, fault="overflow", lost_samples=lost_samples)
        await_grants(nodes["ss"], 15)
    assert not nodes["ss"].of("state", mark, cid=None)
    assert nodes["ss"].of("dropped", mark)


@pytest.mark.parametrize("name", ["bs", "ss"])
@pytest.mark.parametrize(
    ("injected", "fault"), [("late", "late_burst"), ("underflow", "underflow")]
)
def test_transmit_faults_are_counted(link, name, injected, fault):
    bench, nodes = link
    mark = nodes[name].mark()
    bench.inject(name, injected, 3)
    nodes[name].wait("fault", 3, mark, fault=fault)
    await_grants(nodes["ss"])
    assert nodes[name].wait("health", since=nodes[name].mark())[0]["faults"][fault] >= 3


def test_a_radio_that_stops_for_a_while(link):
    bench, nodes = link
    marks = {name: node.mark() for name, node in nodes.items()}
    bench.inject("bs", "stall")
    nodes["bs"].wait("fault", since=marks["bs"], fault="radio_stopped")
    nodes["ss"].wait("fault", since=marks["ss"], fault="peer_lost")
    bench.inject("bs", "restore")
    nodes["bs"].wait("dropped", since=marks["bs"])
    await_grants(nodes["ss"])
    assert_every_frame_is_accounted_for(nodes["bs"])


def test_a_cut_link_is_noticed_and_heals(link):
    bench, nodes = link
    mark = nodes["ss"].mark()
    bench.inject("ss", "cut")
    nodes["ss"].wait("fault", since=mark, fault="peer_lost")
    bench.inject("ss", "restore")
    await_grants(nodes["ss"])


def test_a_radio_that_stops_for_good_ends_the_node(bench):
    air = bench.air()
    base_station = bench.base_station("--radio-timeout", 3, uhd=True)
    base_station.wait("frame")
    air.kill()
    assert base_station.finish() == 1
    assert "no samples for 3 s" in base_station.log()
    assert base_station.events[-1]["faults"]["radio_stopped"] >= 1


def test_a_full_disk_ends_the_node_and_leaves_a_valid_recording(bench):
    limit_bytes = 40 * 8 * FRAME_SAMPLES  # Above the size of GNU Radio's own buffer files.

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes))

    bench.air()
    path = bench.folder / "cell.sigmf-meta"
    base_station = bench.base_station("--record", path, uhd=True, preexec_fn=fill_disk)
    assert base_station.finish() == 1
    assert "cannot write" in base_station.log()
    assert base_station.events[-1]["type"] == "summary"
    assert open_recording(path).profile == Profile()
    assert json_lines("detect", path)[-1]["frames"] >= 10


def drive(bench, script):
    """Runs a base station in this process until `script(top_block, events)` returns."""
    settings = {"device": bench.device("bs"), "freq": FREQ_HZ, "radio_timeout": PATIENCE_S}
    cell, events, done = LiveBaseStation(NodeConfig("base-station", **settings)), Events(), []
    cell.node.events.listener = events.add
    runner = threading.Thread(target=run_flowgraph, args=(cell, lambda: bool(done)))
    runner.start()
    try:
        events.wait("frame")
        script(cell, events)
    finally:
        done.append(True)
        runner.join()
    assert_every_frame_is_accounted_for(events)


def test_a_retune_is_reported_and_requests_go_on(bench):
    bench.air("--cable")
    subscriber = bench.subscriber("--traffic", "saturated")

    def retune(cell, events):
        await_grants(subscriber)
        for freq_hz in (FREQ_HZ + 20e6, FREQ_HZ):
            for side in (cell.source, cell.sink):
                side.set_center_freq(freq_hz, 0)
            events.wait("fault", fault="retune", freq_hz=freq_hz)
            subscriber.wait("state", state="holdover")
        await_grants(subscriber, 20)

    drive(bench, retune)


def test_a_detector_that_is_too_slow_loses_whole_frames_and_recovers(bench):
    bench.air("--patience", 0, "--pace", 0.1)

    def overload(cell, events):
        cell.base_station.detector.on_detection = lambda _: time.sleep(0.2)
        events.wait("fault", fault="late_burst")
        events.wait("fault", fault="overload")
        events.wait("dropped")
        cell.base_station.detector.on_detection = None
        while True:  # Until ten bursts in a row are on time.
            mark = events.mark()
            events.wait("frame", 10, mark)
            if not events.of("fault", mark):
                break

    drive(bench, overload)
