import gzip
import os
import struct

import numpy as np
import pytest

from recording_forms import components, noise_samples, read, wav_bytes
from wimaxbr.io import open_recording

SAMPLES = noise_samples(3000)
DATA = components(SAMPLES, "ci16").tobytes()
LIST = b"LIST\x0c\0\0\0INFOISFT\0\0\0\0"
TUNING = struct.pack("<4sI32xI", b"auxi", 36, 2_300_000_000)
XML = '<?xml version="1.0"?><SDR RadioCenterFreq="2300000000"/>'.encode("utf-16")


@pytest.mark.parametrize("after", [b"", LIST])
@pytest.mark.parametrize("stated_bytes", [None, 0, 4, 4000, 4002, 0xFFFFFFFF])
def test_the_samples_end_where_the_chunks_begin(tmp_path, stated_bytes, after):
    (tmp_path / "a").write_bytes(wav_bytes(DATA, stated_bytes, after=after))
    samples, warnings = read(tmp_path / "a")
    np.testing.assert_array_equal(samples, SAMPLES)
    assert ["more samples follow" in text for text in warnings] == [True] * (
        stated_bytes is not None
    )


@pytest.mark.parametrize("after", [b"ab1 \3\0\0\0odd", LIST[:-5], b"TAG".ljust(128), b"\0"])
def test_what_follows_a_true_length_is_no_signal(tmp_path, after):
    (tmp_path / "a").write_bytes(wav_bytes(DATA, after=after))
    samples, warnings = read(tmp_path / "a")
    assert (len(samples), warnings) == (len(SAMPLES), [])


@pytest.mark.parametrize(
    ("stated_bytes", "after", "warned"), [(None, LIST, 0), (4002, b"", 1), (0, b"", 0)]
)
def test_a_stream_is_judged_as_it_comes(tmp_path, stated_bytes, after, warned):
    (tmp_path / "a").write_bytes(gzip.compress(wav_bytes(DATA, stated_bytes, after=after)))
    samples, warnings = read(tmp_path / "a")
    np.testing.assert_array_equal(samples, SAMPLES)
    assert len(warnings) == warned


def test_a_length_that_wrapped(tmp_path):
    (tmp_path / "a").write_bytes(wav_bytes(DATA))
    with open(tmp_path / "a", "r+b") as file:
        file.seek(2**32, os.SEEK_END)  # A hole, which takes no space.
        file.write(b"note\2\0\0\0hi")
    with open_recording(tmp_path / "a") as recording:
        assert recording.expected_samples == len(SAMPLES) + 2**30
        assert "more samples follow" in recording.warnings[0]


@pytest.mark.parametrize(
    ("name", "chunks"),
    [
        ("a.wav", {"before": TUNING}),
        ("a.wav", {"after": TUNING}),
        ("a.wav", {"before": struct.pack("<4sI", b"auxi", len(XML)) + XML}),
        ("SDRSharp_20260104_120000Z_2300000000Hz_IQ.wav", {}),
        ("renamed_100MHz.wav", {"before": TUNING}),
    ],
)
def test_the_tuning_is_found(tmp_path, name, chunks):
    (tmp_path / name).write_bytes(wav_bytes(DATA, **chunks))
    np.testing.assert_array_equal(read(tmp_path / name, carrier_hz=2.3e9)[0], SAMPLES)
