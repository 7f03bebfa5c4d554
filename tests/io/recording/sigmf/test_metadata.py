import hashlib
import json
import tracemalloc

import numpy as np
import pytest

from recording_forms import noise_samples, read, runs, write_sigmf
from wimaxbr import InputError
from wimaxbr.io import open_recording
from wimaxbr.io.recording.sigmf import json_stream, metadata
from wimaxbr.phy import Profile

SAMPLES = noise_samples(1000)
WHOLE = [(0, 1000)]
GLOBAL = '"global": {"core:datatype": "cf32_le", "core:sample_rate": 5.6e6}'


def with_text(folder, text, encoding="utf-8"):
    path = write_sigmf(folder, SAMPLES)
    path.write_text(text, encoding)
    return path


def edited(path, fields=(), **sections):
    content = json.loads(path.read_text())
    content["global"].update(fields)
    path.write_text(json.dumps(content | sections))
    return path


@pytest.mark.parametrize(
    ("offset", "captures", "expected"),
    [
        (9000, [(9000, None), (9400, 9400)], WHOLE),
        (9000, [(9000, None), (9400, 9500)], [(0, 400), (500, 600)]),
        (9000, [(0, None), (400, 400)], WHOLE),
        (0, [(100, 7100), (400, 7400)], WHOLE),
        (0, [(0, 50), (400, None), (700, 750)], WHOLE),
    ],
)
def test_a_missing_global_index(tmp_path, offset, captures, expected):
    captures = [{"sample_start": start, "global_index": index} for start, index in captures]
    assert runs(write_sigmf(tmp_path, SAMPLES, captures, offset=offset)) == expected


@pytest.mark.parametrize("start", [0, 9000])
def test_annotations_count_from_the_offset_or_from_zero(tmp_path, start):
    path = write_sigmf(tmp_path, SAMPLES, offset=9000)
    for count, truncated in ((1000, False), (1001, True)):
        edited(path, annotations=[{"core:sample_start": start, "core:sample_count": count}])
        assert len(read(path)[1]) == truncated


@pytest.mark.parametrize(
    "captures",
    [
        [{"sample_start": 100, "frequency": 2.3e9}],
        [{"sample_start": 0}, {"sample_start": 300, "frequency": 2.3e9}, {"sample_start": 600}],
        [{"sample_start": 0, "frequency": 2.3e9}, {"sample_start": 1000, "frequency": 1e9}],
    ],
)
def test_the_tuning_holds_where_no_capture_states_it(tmp_path, captures):
    samples, warnings = read(write_sigmf(tmp_path, SAMPLES, captures), carrier_hz=2.3e9)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert warnings == []


def test_with_no_tuning_at_all_the_cell_may_be_taken_as_centred(tmp_path):
    path = edited(write_sigmf(tmp_path, SAMPLES), captures=[])
    samples, (warning,) = read(path, carrier_hz=2.3e9, assume_centred=True)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert "--offset" in warning


def test_captures_that_were_tuned_away_are_skipped(tmp_path):
    tunings = {0: 2.3e9, 300: 1e9, 700: 2.3e9}
    captures = [{"sample_start": start, "frequency": hz} for start, hz in tunings.items()]
    assert runs(write_sigmf(tmp_path, SAMPLES, captures), carrier_hz=2.3e9) == [
        (0, 300),
        (700, 300),
    ]


@pytest.mark.parametrize("time", ["10:00:00.5000+00:00", "12:00:00.5000+02:00", "10:00:00,5000z"])
def test_time_zones(tmp_path, time):
    stamps = {0: "10:00:00.0000Z", 400: time}
    captures = [{"sample_start": s, "datetime": f"2026-01-04T{t}"} for s, t in stamps.items()]
    assert runs(write_sigmf(tmp_path, SAMPLES, captures)) == [(0, 400), (2_800_000, 600)]


@pytest.mark.parametrize(
    ("extension", "phrase"),
    [
        ({"name": "delta", "version": "1.0.0", "optional": False}, "extension 'delta'"),
        ({"name": "wimaxbr", "version": "2.0.0", "optional": True}, "reading without it"),
    ],
)
def test_extensions_that_cannot_be_followed_are_named(tmp_path, extension, phrase):
    path = write_sigmf(tmp_path, SAMPLES, extensions=[extension])
    if extension["name"] == "wimaxbr":
        edited(path, {"wimaxbr:profile": "of a new kind"})
    samples, (warning,) = read(path)
    assert (len(samples), phrase in warning) == (1000, True)


@pytest.mark.parametrize("damaged", [False, True])
def test_the_checksum_covers_the_whole_file(tmp_path, damaged):
    data = b"head" + SAMPLES.tobytes() + b"tail"
    digest = hashlib.sha512(data[:-1] + b"!" if damaged else data).hexdigest().upper()
    captures = [{"sample_start": 0, "header_bytes": 4}]
    path = write_sigmf(tmp_path, data, captures, dataset="a.dat", trailing_bytes=4, sha512=digest)
    assert ["core:sha512" in warning for warning in read(path)[1]] == [True] * damaged


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_as_people_type_it(tmp_path, encoding):
    text = """{\r\n\u00a0"Global":\u00a0{ // by hand\r
        "core:Datatype": " CF32_LE", "core:sample_rate": "5\u00a0600\u00a0000", "core:offset": "0",
        "core:author": "Équipe // télécom,]", "wimaxbr:profile": {"Perm_Base": "7"},
      },
      "captures": [{"core:sample_start": 0.0},
        {"core:sample_start": "4e2", "core:global_index": "500"},],
    }"""
    path = with_text(tmp_path, text, encoding)
    assert runs(path) == [(0, 400), (500, 600)]
    with open_recording(path) as recording:
        assert recording.profile == Profile(perm_base=7)
        assert recording.metadata.fields["core:author"] == "Équipe // télécom,]"


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ('{"global": {"core:offset": "1,000"}}', "a comma may mark decimals or thousands"),
        ('{"global": {"core:offset": 1, "core:offset": 2}}', "two values for core:offset"),
        ("{\n\u201cglobal\u201d: {}}", "line 2: text needs straight double quotes"),
        ("{" + GLOBAL + ', "annotations": [{"a": ' + "[" * 65 + "]" * 65 + "}]}", "limit of 64"),
        ('{"global": ' + "[" * 100_000, "limit of 64"),
        ('{"global": "' + "x" * 2**22 + '"}', "limit of 4 MiB"),
        ('{"global": ' + "1" * 5000 + "}", "too long"),
    ],
    ids=range(7),
)
def test_refusals_name_the_real_cause(tmp_path, text, phrase):
    with pytest.raises(InputError, match=phrase):
        read(with_text(tmp_path, text))


def test_captures_have_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(metadata, "MAX_CAPTURES", 10)
    captures = [{"sample_start": start} for start in range(11)]
    assert runs(write_sigmf(tmp_path, SAMPLES, captures[:10])) == WHOLE
    with pytest.raises(InputError, match="limit of 10 captures"):
        read(write_sigmf(tmp_path, SAMPLES, captures))


@pytest.mark.parametrize(
    "entry", ["{}", '{"core:sample_start": 5, "x:y": [' + "1," * 50 + "1]}"], ids=len
)
def test_annotations_are_never_held_in_memory(tmp_path, entry):
    entries = ",".join([entry] * (3_000_000 // len(entry)))
    path = with_text(tmp_path, f'{{{GLOBAL}, "annotations": [{entries}]}}')
    tracemalloc.start()
    assert runs(path) == WHOLE
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 20e6


@pytest.mark.parametrize("block_bytes", [17, 64, 1000])
def test_blocks_may_end_anywhere(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr(json_stream, "_BLOCK_BYTES", block_bytes)
    entries = [{"n": 10**n, "text": 'é}],"' * n, "inner": {"a": [{}] * n}} for n in range(30)]
    content = {"captures": entries, "x": 123456789, "global": {"a": "}"}, "annotations": entries}
    (tmp_path / "a").write_text(json.dumps(content, ensure_ascii=False, indent=1))
    found = {}
    with open(tmp_path / "a", "rb") as file:
        for key, value in json_stream.JsonStream(file, "a"):
            found[key] = found.get(key, []) + value if key in json_stream.SECTIONS else value
    assert found == content
