import contextlib
import json
import os
import threading
import tracemalloc

import numpy as np
import pytest
import scipy.io.wavfile
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st

from recording_forms import FORMS, RATE_HZ, at_rate, read, write_sigmf
from wimaxbr import InputError
from wimaxbr.io import open_recording


def band_limited(count):
    spectrum = np.random.default_rng(0).standard_normal(2 * count).view(complex)
    signal = np.fft.ifft(spectrum * (abs(np.fft.fftfreq(count)) < 0.41)) * np.hanning(count)
    return (0.9 * signal / abs(signal).max()).astype(np.complex64)


SIGNAL = band_limited(70_000)
SHORT = band_limited(600)


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_samples(tmp_path, name):
    path, options = FORMS[name](SIGNAL, tmp_path)
    samples, warnings = read(path, **options)
    assert warnings == []
    assert len(samples) - len(SIGNAL) in (0, 1)
    tolerance = 6e-3 if name.endswith(("8", "hackrf", "offset", "freq", "5.5556MHz")) else 1e-3
    assert abs(samples[: len(SIGNAL)] - SIGNAL).max() < tolerance


def test_an_archive_from_the_sigmf_library(tmp_path):
    stored = sigmf.sigmffile.fromfile(str(write_sigmf(tmp_path, SHORT)))
    stored.archive(str(tmp_path / "library.sigmf"))
    np.testing.assert_array_equal(read(tmp_path / "library.sigmf")[0], SHORT)


@pytest.mark.parametrize("name", ["ci16_le", "uhd", "wav-ci16", "archive", "archive.gz"])
def test_a_cut_file_gives_what_it_has_and_a_warning(tmp_path, name):
    path, options = FORMS[name](np.tile(SIGNAL, 3), tmp_path)
    data_path = path.with_suffix(".sigmf-data") if name == "ci16_le" else path
    os.truncate(data_path, data_path.stat().st_size // 8 * 4 + 1)
    samples, warnings = read(path, **options)
    assert len(SIGNAL) < len(samples) < 2 * len(SIGNAL)
    assert abs(samples[: len(SIGNAL)] - SIGNAL).max() < 1e-4
    assert f"truncated after {len(samples)} samples" in warnings[0]


@pytest.mark.parametrize(
    ("first", "second", "resumes_at"),
    [
        ({"global_index": 50}, {"global_index": 100_050}, 50_000),
        (
            {"datetime": "2024-05-01T10:00:00.000000Z"},
            {"datetime": "2024-05-01T10:00:00.5000Z"},
            2.8e6,
        ),
        ({"datetime": "2024-05-01T10:00:00Z"}, {"datetime": "2024-05-01T10:00:01Z"}, None),
    ],
)
def test_gaps_are_scaled_to_the_profile_rate(tmp_path, first, second, resumes_at):
    captures = [{"sample_start": 0, **first}, {"sample_start": 400, **second}]
    path = write_sigmf(tmp_path, at_rate(SHORT, 11.2e6), captures, sample_rate=11.2e6)
    with open_recording(path, frame_start=420) as recording:
        indices = np.concatenate([start + np.arange(len(x)) for start, x in recording.chunks()])
    resumes_at = resumes_at or 200
    np.testing.assert_array_equal(indices, np.r_[:200, resumes_at : resumes_at + 400])
    assert recording.frame_start == (resumes_at + 10) % 28_000


def test_a_silent_pipe_can_be_interrupted(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = os.open(tmp_path / "pipe", os.O_RDWR)
    os.write(writer, np.tile(SHORT, 4).tobytes())
    with open_recording(tmp_path / "pipe", sample_format="cf32", rate_hz=RATE_HZ) as recording:
        threading.Timer(0.05, recording.interrupt).start()
        assert sum(len(samples) for _, samples in recording.chunks()) == 4 * len(SHORT)
    os.close(writer)


def test_a_recording_is_never_held_in_memory(tmp_path):
    path = write_sigmf(tmp_path, np.tile(SIGNAL, 120).tobytes(), sample_rate=6.25e6)
    tracemalloc.start()
    with open_recording(path) as recording:
        total_bytes = sum(samples.nbytes for _, samples in recording.chunks())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < total_bytes / 5


@pytest.mark.parametrize(
    ("fields", "options", "phrase"),
    [
        ({"sample_rate": None}, {}, "rate of .* is unknown; give --rate"),
        ({"datatype": None}, {}, "format of .* is unknown; give --format"),
        ({"datatype": "cf16_le"}, {}, "unknown; use --format"),
        ({"datatype": "ri16_le"}, {}, "real-valued"),
        ({"sample_rate": 2e6}, {}, "cannot hold the signal.*--rate"),
        ({"sample_rate": 1e10}, {}, "limit of 128"),
        ({"num_channels": 2}, {"channel": 2}, "--channel is 2; .* 0 to 1"),
        ({"num_channels": 10**9}, {}, "1 to 1024"),
        ({"dataset": "../elsewhere"}, {}, "beside the metadata"),
        ({}, {"carrier_hz": 2.3e9}, "--offset"),
        ({}, {"offset_hz": 1e6}, "outside the recording"),
        ({}, {"frame_start": -1}, "--frame-start"),
    ],
)
def test_bad_recordings_name_the_cause(tmp_path, fields, options, phrase):
    (tmp_path / "in").mkdir()
    with pytest.raises(InputError, match=phrase):
        read(write_sigmf(tmp_path / "in", SHORT, **fields), **options)


def test_real_data_is_refused_in_any_disguise(tmp_path):
    scipy.io.wavfile.write(tmp_path / "mono.wav", RATE_HZ, SHORT.real)
    with pytest.raises(InputError, match=r"real-valued.*stereo"):
        read(tmp_path / "mono.wav")
    for samples in (SHORT.real + 0.1j, SHORT.real * (1 + 1j)):
        with pytest.raises(InputError, match="real-valued"):
            read(write_sigmf(tmp_path, samples))


def test_missing_and_oversized_files(tmp_path):
    path = write_sigmf(tmp_path, SHORT)
    (tmp_path / "cell.sigmf-data").unlink()
    for name, phrase in [(path, r"cell\.sigmf-data: No such"), (tmp_path, "directory")]:
        with pytest.raises(InputError, match=phrase):
            read(name)
    os.truncate(path, 2**31 + 1)
    with pytest.raises(InputError, match="limit of 2 GiB"):
        read(path)


@settings(max_examples=40)
@pytest.mark.parametrize("name", ["cf32_le", "wav-24-rf64", "archive", "archive.gz", "archive.zip"])
@given(position=st.integers(-250, 250), data=st.binary(max_size=40), cut=st.booleans())
def test_damaged_files_are_read_or_refused(tmp_path_factory, name, position, data, cut):
    path, _ = FORMS[name](SHORT[:50], tmp_path_factory.mktemp("damaged"))
    whole = path.read_bytes()
    path.write_bytes(whole[:position] + data + (b"" if cut else whole[position:][len(data) :]))
    with contextlib.suppress(InputError):
        assert len(read(path)[0]) < 10_000


@given(st.binary(max_size=200), st.sampled_from(["cf32", "cf64_be", "cu32", "ci8"]))
def test_arbitrary_bytes_are_samples(tmp_path_factory, data, datatype):
    path = write_sigmf(tmp_path_factory.getbasetemp(), data, datatype=datatype, sample_rate=11.2e6)
    stored, spare = divmod(len(data), int(datatype[2:4]) // 4)
    samples, warnings = read(path, offset_hz=1e6)
    assert (len(samples), len(warnings)) == ((stored + 1) // 2, bool(spare))


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2)
    | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=3,
)
GLOBAL_KEYS = "datatype sample_rate num_channels offset dataset trailing_bytes extensions"
CAPTURE_KEYS = "sample_start global_index header_bytes datetime frequency sample_count"


def objects(names, *other_keys):
    keys = [*(f"core:{name}" for name in names.split()), *other_keys]
    return st.dictionaries(st.sampled_from(keys), st.integers(0, 900) | JSON_VALUES, max_size=2)


@settings(max_examples=100)
@given(
    objects(GLOBAL_KEYS, "wimaxbr:profile", "wimaxbr:frame_start"),
    st.lists(objects(CAPTURE_KEYS), max_size=3) | JSON_VALUES,
    st.lists(objects(CAPTURE_KEYS), max_size=1),
)
def test_arbitrary_metadata_is_read_or_refused(tmp_path_factory, fields, captures, annotations):
    path = write_sigmf(tmp_path_factory.getbasetemp(), SHORT)
    fields = {"core:datatype": "cf32_le", "core:sample_rate": RATE_HZ, **fields}
    path.write_text(
        json.dumps({"global": fields, "captures": captures, "annotations": annotations})
    )
    with contextlib.suppress(InputError):
        assert len(read(path)[0]) <= 2 * len(SHORT)
