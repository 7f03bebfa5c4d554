"""The live base station's blocks judge frames as `detect` does."""

import numpy as np
from gnuradio import gr
from gnuradio.blocks import null_sink

from cells import noise
from wimaxbr import blocks
from wimaxbr.live.reporters import BaseStationReporter
from wimaxbr.node.bursts import downlink_burst
from wimaxbr.phy import Profile, br_codes, br_positions
from wimaxbr.phy.ofdm import modulate

PROFILE = Profile()
FRAME = PROFILE.frame_samples
CODES = [3, 17, 200]


def received(preamble_starts):
    """A frame for each start, which is None where the radio was too late to send."""
    samples = noise(np.random.default_rng(0), len(preamble_starts) * FRAME, 0.002)
    grid = np.zeros((1, PROFILE.fft_size), np.complex64)
    grid[0, br_positions(PROFILE)] = 0.01 * br_codes()[:, CODES].sum(axis=1)
    preamble, requests = downlink_burst(PROFILE, 0).samples, modulate(PROFILE, grid)
    for frame, start in zip(samples.reshape(-1, FRAME), preamble_starts, strict=True):
        frame[40 + PROFILE.br_start_samples :][: len(requests)] += requests
        if start is not None:
            frame[start:][: len(preamble)] += preamble
    return samples


def test_invalid_frames_reach_the_events_with_their_cause():
    samples = received([40, 40, None, 40, 40, 40, 47, 47])
    samples[3 * FRAME + PROFILE.br_start_samples + 200 :][:100] = 0
    samples[4 * FRAME + PROFILE.br_start_samples + 200] = np.nan
    events, node, flowgraph = [], blocks.base_station(), gr.top_block()
    reporter = BaseStationReporter(lambda kind, **fields: events.append((kind, fields)), print)
    node.detector.on_invalid, node.scheduler.on_report = reporter.note_invalid, reporter.add
    source = blocks.chunk_source([(0, samples)])
    flowgraph.connect(source, node, null_sink(8))
    blocks.run_flowgraph(flowgraph)
    frames = [fields for kind, fields in events if kind == "frame"]
    causes = {frame["frame"]: frame["cause"] for frame in frames if not frame["valid"]}
    assert causes == {3: "dropout", 4: "not_finite", 6: "timing_jump"}
    assert [frame["codes"] for frame in frames] == [CODES * (n not in causes) for n in range(8)]
    assert reporter.status()["invalid_frames"] == 3
    assert [kind for kind, _ in events].count("warning") == 1
