"""A node as one block, and as a chain of its parts, on the same samples."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, wimaxbr

from wimaxbr.blocks import chunk_source
from wimaxbr.node import BaseStation, Subscriber
from wimaxbr.sim import Air, Cell, Crowd, Scenario


@pytest.fixture(scope="module")
def heard():
    """What the base station and one station received, in a cell of four that move."""
    air = Air(Scenario(seed=3, mobility="paper"))
    crowd = Crowd(air, 4, "saturated", pre_equaliser="predictive")
    radio, station = crowd.members[0].radio, Subscriber(air.profile, 2.3e9, "predictive", seed=1)
    station.start(radio.first_sample)
    crowd.members[0] = crowd.members[0]._replace(subscriber=station)
    cell = Cell(air, BaseStation(air.profile, "amp-spread", seed=1), crowd)
    chunks = {end: [(end.first_sample, [])] for end in (cell.radio, radio)}
    while cell.scorer.frames < 25:
        cell.step()
        for end, so_far in chunks.items():
            start = so_far[-1][0] + len(so_far[-1][1])
            so_far.append((start, end.read(start, max(end.final_until() - start, 0))))
    return [so_far[:-12] + so_far[-10:] for so_far in chunks.values()]  # With a gap.


def replay(chunks, node, port, wire=lambda graph: None):
    graph, source = gr.top_block(), chunk_source(chunks)
    sink, messages = blocks.vector_sink_c(), blocks.message_debug()
    graph.connect(source, node, sink)
    graph.msg_connect(node, port, messages, "store")
    wire(graph)
    wimaxbr.run_flowgraph(graph)
    tags = [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()]
    return np.array(sink.data()), sorted(tags), messages.num_messages()


def base_station_run(chunks, one_block, wire=lambda graph, node: None):
    node = wimaxbr.base_station(detector="amp-spread", seed=1, one_block=one_block)
    reports, detections = [], []
    node.scheduler.on_report = reports.append
    node.detector.on_detection = lambda found: detections.append(found["gain"].tolist())
    samples, tags, messages = replay(chunks, node, "reports", lambda graph: wire(graph, node))
    assert messages > len(reports) / 2
    return node, samples, (tags, reports, detections)


def test_the_base_stations_agree(heard):
    (one, samples, results), (parts, *wanted) = (
        base_station_run(heard[0], n) for n in (True, False)
    )
    assert one.host is not None
    assert parts.host is None
    assert np.array_equal(samples, wanted[0])
    assert results == wanted[1]
    assert sum(len(report.requests) for report in results[1]) > 40


def test_the_subscribers_agree(heard):
    runs = []
    for one_block in (True, False):
        node = wimaxbr.subscriber(
            pre_equaliser="predictive", traffic="saturated", seed=1, one_block=one_block
        )
        reports = []
        node.agent.on_report = reports.append
        runs.append((*replay(heard[1], node, "truth")[:2], reports))
    (samples, *results), (wanted_samples, *wanted) = runs
    assert np.array_equal(samples, wanted_samples)
    assert results == wanted
    assert sum(report.code is not None for report in results[1]) > 10


def test_wiring_a_part_takes_the_node_apart(heard):
    spectra = blocks.vector_sink_c(512)
    node, samples, results = base_station_run(
        heard[0], True, lambda graph, node: graph.connect(node.demodulator, spectra)
    )
    assert node.host is None
    assert len(spectra.data()) == 512 * len(results[1])
    assert np.array_equal(samples, base_station_run(heard[0], True)[1])


def test_a_late_base_station_sheds_detection_first_and_then_recovers(heard):
    _, _, (_, on_time, _) = base_station_run(heard[0], True)
    late = [report.frame for report in on_time if report.requests][2:4]
    causes = {}

    def fall_behind(graph, node):
        node.host.is_late = lambda start_sample: start_sample // 28_000 in late
        node.detector.on_invalid = causes.__setitem__

    _, _, (_, reports, _) = base_station_run(heard[0], True, fall_behind)
    assert causes == dict.fromkeys(late, "overload")
    for report, wanted in zip(reports, on_time, strict=True):
        assert report.codes == (() if report.frame in late else wanted.codes)
        assert report.requests == wanted.requests or report.frame > late[-1]
