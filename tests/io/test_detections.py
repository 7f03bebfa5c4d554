import csv
import json
import warnings

import numpy as np
import pytest
import sigmf

from recording_forms import FORMS, components, read, wav_bytes, write_sigmf
from wimaxbr import InputError
from wimaxbr.io import open_recording
from wimaxbr.io.detections import AnnotationWriter, CsvWriter, check_outputs

SAMPLES = 0.5 * np.exp(0.3j * np.arange(60_000))
FOUND = {"codes": np.array([3, 17]), "confidence": np.array([1, 0.75]), "gain": np.array([1j, 0.5])}
NOTHING = {key: values[:0] for key, values in FOUND.items()}


def save(writer_type, output, path, options):
    with open_recording(path, **options) as recording, writer_type(output, recording) as writer:
        list(recording.chunks())
        writer.write({"frame": 0, "frame_start": 100, "valid": True, **FOUND})
        writer.write(
            {"frame": 1, "frame_start": 28_100, "valid": False, "cause": "dropout", **NOTHING}
        )
    return output


def test_csv_counts_the_files_own_samples(tmp_path):
    output = save(CsvWriter, tmp_path / "out.csv", *FORMS["11.2MHz"](SAMPLES, tmp_path))
    assert list(csv.reader(output.read_text().splitlines()))[1:] == [
        ["0", "200", "ok", "3", "1.0000", "1.0000", "1.5708", "2", ""],
        ["0", "200", "ok", "17", "0.7500", "0.5000", "0.0000", "2", ""],
        ["1", "56200", "invalid", "", "", "", "", "2", "dropout"],
    ]


@pytest.mark.parametrize("name", ["ci16_le", "uhd", "wav-ci16"])
def test_annotations_are_valid_sigmf_for_the_same_samples(tmp_path, name):
    output = save(AnnotationWriter, tmp_path / "out.sigmf-meta", *FORMS[name](SAMPLES, tmp_path))
    stored = sigmf.sigmffile.fromfile(str(output))
    stored.validate()
    first, second = stored.get_annotations()
    assert (first["core:sample_start"], first["core:sample_count"]) == (17_396, 576)
    assert (first["wimaxbr:codes"], second["wimaxbr:valid"]) == ([3, 17], False)
    assert (first.get("wimaxbr:cause"), second["wimaxbr:cause"]) == (None, "dropout")
    with open_recording(output) as recording:
        np.testing.assert_allclose(next(recording.chunks())[1], SAMPLES, atol=1e-4)


def test_the_users_annotations_stay_in_order(tmp_path):
    path, options = FORMS["captures"](SAMPLES, tmp_path)
    metadata = json.loads(path.read_text())
    metadata["annotations"] = [{"core:sample_start": start} for start in (59_000, 20_000)]
    path.write_text(json.dumps(metadata))
    (tmp_path / "elsewhere").mkdir()
    output = save(AnnotationWriter, tmp_path / "elsewhere" / "out.sigmf-meta", path, options)
    saved = json.loads(output.read_text())
    starts = [annotation["core:sample_start"] for annotation in saved["annotations"]]
    assert starts == [18_096, 20_000, 46_096, 59_000]
    assert saved["global"]["core:metadata_only"]


def test_outputs_never_replace_an_input_or_each_other(tmp_path):
    (tmp_path / "input").touch()
    (tmp_path / "soft").symlink_to("input")
    (tmp_path / "hard").hardlink_to(tmp_path / "input")
    for name in ("input", "soft", "hard"):
        with pytest.raises(InputError, match="is an input"):
            check_outputs({"--csv": tmp_path / name}, [tmp_path / "input"])
    with pytest.raises(InputError, match="--csv writes"):
        check_outputs({"--csv": tmp_path / "new", "--annotations": tmp_path / "new"}, [])


def opened_by_the_library(path):
    """It must validate with no complaint, as strict JSON."""
    json.loads(path.read_text(), parse_constant=pytest.fail)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        stored = sigmf.sigmffile.fromfile(str(path))
        stored.validate()
    return stored


def annotate(path, output_name="out.sigmf-meta", **options):
    output = path.parent / output_name
    output.parent.mkdir(exist_ok=True)
    return opened_by_the_library(save(AnnotationWriter, output, path, options))


def location(stored):
    keys = ("core:dataset", "core:metadata_only", "core:trailing_bytes")
    headers = sum(capture.get("core:header_bytes", 0) for capture in stored.get_captures())
    return *map(stored.get_global_field, keys), headers


def test_only_a_non_conforming_dataset_is_named(tmp_path):
    path = write_sigmf(tmp_path, SAMPLES, metadata_only=True)
    assert location(annotate(path)) == (None, True, None, 0)
    path.unlink()
    data_path = path.with_suffix(".sigmf-data")
    stored = annotate(data_path, path.name, sample_format="cf32", rate_hz=5.6e6)
    assert (location(stored), stored.sample_count) == ((None, None, None, 0), len(SAMPLES))
    path = write_sigmf(tmp_path, SAMPLES, metadata_only=True, dataset="a.dat")
    assert location(annotate(path)) == ("a.dat", None, None, 0)


def test_headers_and_trailers_are_stated_only_with_their_dataset(tmp_path):
    data = components(SAMPLES, "ci16").tobytes()
    (tmp_path / "a.wav").write_bytes(wav_bytes(data, after=b"LIST\4\0\0\0INFO"))
    stored = annotate(tmp_path / "a.wav")
    assert (location(stored), stored.sample_count) == (("a.wav", None, 12, 44), len(SAMPLES))
    for path in (tmp_path / "a.wav", FORMS["header-bytes"](SAMPLES, tmp_path)[0]):
        assert location(annotate(path, "other/out.sigmf-meta")) == (None, True, None, 0)


def test_every_index_counts_from_the_offset(tmp_path):
    path = write_sigmf(tmp_path, SAMPLES, offset=10**6)
    path.write_text(path.read_text().replace("[]", '[{"core:sample_start": 1020000}]'))
    stored = annotate(path)
    starts = [
        entry["core:sample_start"] for entry in stored.get_captures() + stored.get_annotations()
    ]
    assert starts == [10**6, 1_017_396, 1_020_000, 1_045_396]
    assert read(tmp_path / "out.sigmf-meta")[1] == []


def test_old_and_sloppy_metadata_is_made_valid(tmp_path):
    path = write_sigmf(tmp_path, SAMPLES)
    fields = {
        "core:datatype": "CF32",
        "core:sample_rate": "5.6M",
        "core:version": "0.0.2",
        "core:author": "Équipe télécom",
        "core:extensions": {"antenna": "optional"},
        "core:sha512": "0" * 128,
        "antenna:gain": float("nan"),
        "lab:levels": [1, float("inf")],
    }
    capture = {"core:sample_start": "0", "core:datetime": "2026-01-04 12:00:00+02:00"}
    note = {"core:sample_start": 1e3, "core:label": 5, "core:freq_lower_edge": 1, "my:x": 1}
    content = {"global": fields, "captures": [capture], "annotations": [note]}
    path.write_text(json.dumps(content, ensure_ascii=False), "cp1252")
    stored = annotate(path)
    assert stored.get_global_field("core:author") == "Équipe télécom"
    declared = {entry["name"] for entry in stored.get_global_field("core:extensions")}
    assert declared == {"antenna", "lab", "my", "wimaxbr"}
    assert stored.get_captures() == [
        {"core:sample_start": 0, "core:datetime": "2026-01-04T10:00:00Z"}
    ]
    assert stored.get_annotations()[0] == {"core:sample_start": 1000, "core:label": "5", "my:x": 1}


def test_a_checksum_that_failed_is_not_passed_on(tmp_path):
    stored = annotate(write_sigmf(tmp_path, SAMPLES, dataset="a.dat", sha512="0" * 128))
    assert stored.sample_count == len(SAMPLES)
