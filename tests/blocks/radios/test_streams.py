"""Our blocks with GNU Radio's files and channel model, and their own files across a restart."""

import re
import struct
import time

import numpy as np
import pytest
from gnuradio import blocks, gr, wimaxbr

from cells import noise
from companion import ROOT, grcc, run_python
from wimaxbr.blocks.radios.radio_output import radio_output
from wimaxbr.blocks.runtime.radio_tags import LENGTH, TX_TIME, length_value, sample_of, time_value
from wimaxbr.io import open_recording
from wimaxbr.live.radio_path import RadioPath
from wimaxbr.node import Burst
from wimaxbr.node.judgement.pairing import AS_STORED, find_preamble
from wimaxbr.phy import Profile
from wimaxbr.phy.sync import array_reader

FRAME, CODES = 28_000, [3, 17, 200]


def transmitted(frames):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    chain = wimaxbr.code_transmitter(codes=CODES, frames=frames), wimaxbr.bursts_to_stream()
    graph.connect(*chain, sink)
    wimaxbr.run_flowgraph(graph)
    return np.array(sink.data(), np.complex64)


def test_bursts_keep_their_gaps():
    frames = transmitted(3).reshape(3, FRAME)
    is_on = np.zeros(FRAME, bool)
    is_on[:576] = is_on[17_296:][:576] = True
    assert not frames[:, ~is_on].any()
    assert np.count_nonzero(frames[:, is_on]) > 0.99 * 3 * 2 * 576


@pytest.mark.parametrize("piece_samples", [1000, 10**6])
def test_bursts_reach_the_radio_whole_however_their_stream_is_cut(piece_samples):
    profile, rng = Profile(), np.random.default_rng(0)
    lengths = [900, 1, 5000, 1, 1, 130_000, 20]
    bursts = [Burst(200_000 * n + 999, noise(rng, count)) for n, count in enumerate(lengths)]
    tags = [
        gr.python_to_tag({"offset": sum(lengths[:n]), "key": key, "value": value})
        for n, (start, samples) in enumerate(bursts)
        for key, value in (
            (TX_TIME, time_value(start, profile.sample_rate_hz)),
            (LENGTH, length_value(len(samples))),
        )
    ]
    source = blocks.vector_source_c(np.concatenate([burst.samples for burst in bursts]), tags=tags)
    cutter = blocks.copy(gr.sizeof_gr_complex)
    cutter.set_max_noutput_items(piece_samples)
    graph, sink, path = gr.top_block(), blocks.vector_sink_c(), RadioPath(profile, print)
    graph.connect(source, cutter, radio_output(path), sink)
    wimaxbr.run_flowgraph(graph)

    starts, wanted = zip(*filter(None, map(path.prepare, bursts)), strict=True)
    assert len(wanted) == 4
    assert np.array_equal(sink.data(), np.concatenate(wanted))
    times = [tag for tag in sink.tags() if str(tag.key) == "tx_time"]
    assert tuple(sample_of(tag.value, profile.sample_rate_hz) for tag in times) == starts
    assert [tag.offset for tag in times] == np.cumsum([0, *map(len, wanted[:-1])]).tolist()


def test_the_example_with_the_stock_channel_model(tmp_path):
    printed = run_python(grcc(ROOT / "apps/channel_model.grc", tmp_path), "--frames", 20)
    heard = re.findall(r"\(codes \. #\[(.*?)\]\)", printed)
    assert len(heard) >= 18
    assert set(heard) == {"3 17 42 99 200"}


def codes_from_a_file(samples, path):
    samples.tofile(path)
    graph, node, records = gr.top_block(), wimaxbr.base_station(), []
    node.detector.on_detection = records.append
    graph.connect(blocks.file_source(8, str(path)), node, blocks.null_sink(8))
    wimaxbr.run_flowgraph(graph)
    return [record["codes"].tolist() for record in records]


@pytest.mark.parametrize("first", [0, 40, 300, 12_345, 27_500, 27_990])
def test_a_base_station_finds_the_frame_in_a_plain_file(first, tmp_path, caplog):
    samples = transmitted(8)[first:]
    samples += noise(np.random.default_rng(first), len(samples), 0.002)
    assert codes_from_a_file(samples, tmp_path / "samples")[-5:] == [CODES] * 5
    assert not caplog.text


def test_or_says_that_it_cannot(tmp_path, caplog):
    codes_from_a_file(noise(np.random.default_rng(0), 10 * FRAME), tmp_path / "samples")
    assert caplog.text.count("no rx_time tag and no preamble") == 1


def packet_times_s(path):
    data, at = path.read_bytes(), 24
    while at < len(data):
        seconds, microseconds, length, _ = struct.unpack_from("<IIII", data, at)
        at += 16 + length
        yield seconds + microseconds / 1e6
    assert at == len(data)


def test_a_recording_and_a_capture_go_on_after_a_lock_and_a_restart(tmp_path):
    air, graph, reports = wimaxbr.Air(), gr.top_block(), []
    source, sink = wimaxbr.sim_radio_source(air), wimaxbr.sim_radio_sink(air)
    node = wimaxbr.base_station(pcap_path=str(tmp_path / "cell.pcap"))
    recorder = wimaxbr.recorder(str(tmp_path / "cell"))
    node.scheduler.on_report = reports.append
    graph.connect(source, node, sink)
    graph.connect(source, recorder)
    graph.start()
    for pause in (graph.lock, graph.unlock), (graph.stop, graph.wait, graph.start), ():
        wanted = len(reports) + 30
        while len(reports) < wanted:
            time.sleep(0.005)
        for step in pause:
            step()
    graph.stop()
    graph.wait()

    times_s = list(packet_times_s(tmp_path / "cell.pcap"))
    assert len(times_s) == len(reports)
    assert times_s == sorted(times_s)
    with open_recording(tmp_path / "cell.sigmf-meta") as recording:
        start_sample, samples = list(recording.chunks())[-1]
        assert start_sample + len(samples) > (len(reports) - 17) * FRAME
        assert not recording.warnings


@pytest.mark.parametrize("cut", [2, 3])
def test_a_preamble_that_the_start_cuts_is_not_taken_for_a_slip_of_i_and_q(cut):
    clean, rng = transmitted(1)[cut:], np.random.default_rng(0)
    for turn in np.exp(1j * np.arange(8, dtype=np.float32)):
        samples = clean * turn + noise(rng, len(clean), 0.005)
        found = find_preamble(wimaxbr.Profile(), array_reader(samples), range(len(samples)))
        assert found is None or found.pairing == AS_STORED
