"""The receiver's blocks on streams with gr-uhd's tags."""

import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, wimaxbr

from cells import noise
from wimaxbr import InputError, RunError
from wimaxbr.flowgraphs.receiver import Receiver
from wimaxbr.phy import Profile, br_codes, br_positions
from wimaxbr.phy.ofdm import modulate
from wimaxbr.phy.preamble import preamble_spectrum

PROFILE, FRAME = Profile(), 28000


def synthetic_frames(count):
    rng = np.random.default_rng(0)
    frames, sent = noise(rng, (count, FRAME), 0.1), []
    for samples in frames:
        sent.append(sorted(rng.choice(256, 5, replace=False).tolist()))
        grid = np.zeros((1, 512), np.complex64)
        grid[0, br_positions(PROFILE)] = br_codes()[:, sent[-1]] @ np.exp(7j * rng.random(5))
        samples[:576] += modulate(PROFILE, preamble_spectrum(PROFILE)[None])
        samples[17296:][:576] += modulate(PROFILE, grid)
    return frames, sent


def received(chunks, **options):
    records = []
    wimaxbr.run_flowgraph(Receiver(chunks, PROFILE, records.append, **options))
    return records


@pytest.mark.parametrize("frame_start", [None, 0])
def test_an_invalid_symbol_is_reported_and_the_stream_goes_on(frame_start):
    frames, sent = synthetic_frames(6)
    frames[1, 17500], frames[3, 17600], frames[4, 100] = np.nan, np.inf, np.nan
    records = received([(0, frames.ravel())], frame_start=frame_start)
    assert [record["valid"] for record in records] == [True, False, True, False, True, True]
    sent[1] = sent[3] = []
    assert [record["codes"].tolist() for record in records] == sent


@pytest.mark.parametrize("frame_start", [None, 0])
def test_frame_numbers_hold_across_gaps_at_a_gps_time(frame_start):
    frames, sent = synthetic_frames(12)
    samples, origin = frames.ravel(), 1_800_000_000 * PROFILE.sample_rate_hz
    pieces = [
        (0, 3 * FRAME + 99),
        (4 * FRAME + 5, 7 * FRAME),
        (7 * FRAME, 8 * FRAME),
        (9 * FRAME, None),
    ]
    records = received(
        [(origin + low, samples[low:high]) for low, high in pieces], frame_start=frame_start
    )
    whole = [0, 1, 2, 5, 6, 7, 9, 10, 11]
    assert {r["frame"]: r["codes"].tolist() for r in records} == {n: sent[n] for n in whole}


@pytest.mark.parametrize(
    "make", [wimaxbr.amp_detector, wimaxbr.tls_detector, wimaxbr.cmud_detector]
)
def test_a_detector_block_on_bare_vectors(make):
    y = br_codes()[:, [3, 17]] @ [5, 5j] + noise(np.random.default_rng(1), 144)
    graph, source = gr.top_block(), blocks.vector_source_c(np.tile(y, 2), vlen=144)
    detector, gains, messages = make(), blocks.vector_sink_c(256), blocks.message_debug()
    graph.connect(source, detector, gains)
    graph.msg_connect(detector, "detections", messages, "store")
    wimaxbr.run_flowgraph(graph)
    assert np.flatnonzero(gains.data()).tolist() == [3, 17, 256 + 3, 256 + 17]
    message = pmt.to_python(messages.get_message(0))
    assert (message["frame"], message["codes"].tolist()) == (0, [3, 17])


def test_the_preamble_transmitter_sends_timed_bursts_that_the_synchroniser_finds():
    graph, source = gr.top_block(), blocks.vector_source_c(np.zeros(3 * FRAME))
    chain = [wimaxbr.ofdm_demodulator(), wimaxbr.preamble_transmitter(), blocks.vector_sink_c()]
    graph.connect(source, *chain)
    wimaxbr.run_flowgraph(graph)
    tags = [(str(tag.key), tag.offset, pmt.to_python(tag.value)) for tag in chain[-1].tags()]
    assert sorted(tags) == [("packet_len", 576 * n, 576) for n in range(3)] + [
        ("tx_time", 576 * n, (0, pytest.approx(0.005 * (n + 2)))) for n in range(3)
    ]

    stream = np.tile(np.pad(chain[-1].data()[:576], (4000, FRAME - 4576)), 4)
    graph, source = gr.top_block(), blocks.vector_source_c(0.5j * stream)
    chain = [wimaxbr.preamble_synchroniser(), wimaxbr.cfr_estimator(), blocks.vector_sink_c(512)]
    graph.connect(source, *chain)
    wimaxbr.run_flowgraph(graph)
    assert np.abs(chain[-1].data()[-512:])[60:450] == pytest.approx(0.075, rel=0.02)


def test_a_wrong_sample_rate_is_refused():
    tag = gr.tag_utils.python_to_tag
    time = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0))
    tags = [
        tag((0, pmt.intern("rx_time"), time)),
        tag((0, pmt.intern("rx_rate"), pmt.from_double(5555555.6))),
    ]
    graph, source = gr.top_block(), blocks.vector_source_c(np.zeros(FRAME), True, 1, tags)
    demodulator, sink = wimaxbr.ofdm_demodulator(), blocks.null_sink(8 * 512)
    graph.connect(source, demodulator, sink)
    with pytest.raises(InputError, match="5555556 samples a second"):
        wimaxbr.run_flowgraph(graph)


@pytest.mark.parametrize("chunk_samples", [997, 65_536, 10**6])
def test_a_file_a_pipe_and_the_parts_give_the_same_records(chunk_samples):
    frames, sent = synthetic_frames(24)
    samples = frames.ravel()
    chunks = [
        (start, samples[start : min(start + chunk_samples, end)])
        for first, end in ((0, 9 * FRAME + 9), (11 * FRAME - 7, len(samples)))
        for start in range(first, end, chunk_samples)
    ]
    from_parts = []
    graph = Receiver(chunks, PROFILE, from_parts.append)
    graph.connect(graph.source, blocks.null_sink(gr.sizeof_gr_complex))
    wimaxbr.run_flowgraph(graph)
    assert [record["codes"].tolist() for record in from_parts] == sent[:9] + sent[11:]
    np.testing.assert_equal(received(chunks), from_parts)
    np.testing.assert_equal(received(chunks, is_piped=True), from_parts)


def test_the_frames_before_a_fault_in_the_file_are_given():
    (frames, sent), records = synthetic_frames(4), []

    def chunks():
        yield from ((n * FRAME, frames[n]) for n in range(4))
        raise InputError("the rest is unreadable")

    with pytest.raises(InputError, match="unreadable"):
        wimaxbr.run_flowgraph(Receiver(chunks(), PROFILE, records.append))
    assert [record["codes"].tolist() for record in records] == sent[:3]


def test_an_exception_in_a_block_ends_the_run_with_its_message():
    frames, _ = synthetic_frames(1)
    endless = ((n * FRAME, frames[0]) for n in range(10**9))
    with pytest.raises(RunError, match="code_detector failed with ZeroDivisionError"):
        wimaxbr.run_flowgraph(Receiver(endless, PROFILE, lambda _: 1 / 0))


def test_it_also_ends_a_program_that_only_waits_but_not_its_next_flowgraph():
    program = """
from gnuradio import gr, wimaxbr
reports = []
for on_report in (lambda _: {}["oops"], reports.append):
    air, graph = wimaxbr.Air(), gr.top_block()
    chain = [wimaxbr.sim_radio_source(air), wimaxbr.base_station(), wimaxbr.sim_radio_sink(air)]
    crowd = wimaxbr.crowd(air, 2, frames=20)
    chain[1].scheduler.on_report = on_report
    graph.connect(*chain)
    graph.connect(crowd)
    graph.run()
print(len(reports))
"""
    result = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 1
    assert "grant_scheduler failed with KeyError: 'oops'" in result.stderr
    assert int(result.stdout.split()[-1]) >= 20
    assert "Traceback" not in result.stderr
