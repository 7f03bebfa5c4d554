"""The recordings here are written by GNU Radio's own block."""

import gzip
import os

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr

from recording_forms import RATE_HZ, components, noise_samples, read, runs
from wimaxbr import InputError

SAMPLES = noise_samples(5000)
EXTRAS = {"note": "hi", "taps": np.ones(3, np.float32), "more": {"a": 1j}, "rx_freq": 2.3e9}


def record(path, tags=(), detached=False, shorts=False, extras=None, rate_hz=RATE_HZ):
    tags = [
        gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})
        for offset, key, value in tags
    ]
    if shorts:
        source = blocks.vector_source_s(components(SAMPLES, "ci16").tolist(), False, 2, tags)
        kind = blocks.GR_FILE_SHORT
    else:
        source, kind = blocks.vector_source_c(SAMPLES, False, 1, tags), blocks.GR_FILE_FLOAT
    extra = pmt.to_pmt(extras) if extras else pmt.make_dict()
    sink = blocks.file_meta_sink(
        4 if shorts else 8, str(path), rate_hz, 1, kind, not shorts, 1000, extra, detached
    )
    flowgraph = gr.top_block()
    flowgraph.connect(source, sink)
    flowgraph.run()
    sink.close()
    return path


def rx_time(offset, sample):
    seconds = pmt.from_uint64(1_790_000_000), pmt.from_double(0.25 + sample / RATE_HZ)
    return offset, "rx_time", pmt.make_tuple(*seconds)


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("shorts", [False, True])
@pytest.mark.parametrize("extras", [None, EXTRAS])
def test_it_opens_with_no_flags(tmp_path, detached, shorts, extras):
    path = record(tmp_path / "a.dat", (), detached, shorts, extras)
    samples, warnings = read(path, carrier_hz=extras and 2.3e9)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert warnings == []


def test_by_the_name_of_its_header_or_compressed(tmp_path):
    record(tmp_path / "a", detached=True)
    (tmp_path / "b.gz").write_bytes(gzip.compress(record(tmp_path / "b").read_bytes()))
    for name in ("a.hdr", "b.gz"):
        np.testing.assert_array_equal(read(tmp_path / name)[0], SAMPLES)


@pytest.mark.parametrize("detached", [False, True])
def test_gaps_come_from_rx_time_and_not_from_other_tags(tmp_path, detached):
    tags = [rx_time(0, 0), (1200, "gain", pmt.from_long(3)), rx_time(2500, 2864)]
    path = record(tmp_path / "a", tags, detached, extras={"gain": 1})
    assert runs(path) == [(0, 2500), (2864, 2500)]


def test_a_rate_that_was_left_at_its_default_makes_no_gaps(tmp_path):
    assert runs(record(tmp_path / "a", rate_hz=32_000), rate_hz=RATE_HZ) == [(0, 5000)]


def test_a_sink_that_was_killed_left_no_length(tmp_path):
    path = record(tmp_path / "a")
    with path.open("ab") as file:  # Its last header is for an empty segment.
        file.write(SAMPLES[:700].tobytes())
    np.testing.assert_array_equal(read(path)[0], np.r_[SAMPLES, SAMPLES[:700]])


def test_cuts_are_reported(tmp_path):
    path = record(tmp_path / "a")
    os.truncate(path, 12_000)
    assert "truncated after 1462 samples" in read(path)[1][0]
    os.truncate(path, 100)
    with pytest.raises(InputError, match="File Meta header is damaged"):
        read(path)
