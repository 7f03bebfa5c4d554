import csv
import json

import numpy as np
import pytest
import sigmf

from recording_forms import FORMS
from wimaxbr import InputError
from wimaxbr.io import open_recording
from wimaxbr.io.detections import AnnotationWriter, CsvWriter, check_outputs

SAMPLES = 0.5 * np.exp(0.3j * np.arange(60_000))
FOUND = {"codes": np.array([3, 17]), "confidence": np.array([1, 0.75]), "gain": np.array([1j, 0.5])}
NOTHING = {key: values[:0] for key, values in FOUND.items()}


def save(writer_type, output, path, options):
    with open_recording(path, **options) as recording, writer_type(output, recording) as writer:
        writer.write({"frame": 0, "frame_start": 100, "valid": True, **FOUND})
        writer.write({"frame": 1, "frame_start": 28_100, "valid": False, **NOTHING})
    return output


def test_csv_counts_the_files_own_samples(tmp_path):
    output = save(CsvWriter, tmp_path / "out.csv", *FORMS["11.2MHz"](SAMPLES, tmp_path))
    assert list(csv.reader(output.read_text().splitlines()))[1:] == [
        ["0", "200", "ok", "3", "1.0000", "1.0000", "1.5708", "1"],
        ["0", "200", "ok", "17", "0.7500", "0.5000", "0.0000", "1"],
        ["1", "56200", "invalid", "", "", "", "", "1"],
    ]


@pytest.mark.parametrize("name", ["ci16_le", "uhd", "wav-ci16"])
def test_annotations_are_valid_sigmf_for_the_same_samples(tmp_path, name):
    output = save(AnnotationWriter, tmp_path / "out.sigmf-meta", *FORMS[name](SAMPLES, tmp_path))
    stored = sigmf.sigmffile.fromfile(str(output))
    stored.validate()
    first, second = stored.get_annotations()
    assert (first["core:sample_start"], first["core:sample_count"]) == (17_396, 576)
    assert (first["wimaxbr:codes"], second["wimaxbr:valid"]) == ([3, 17], False)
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
