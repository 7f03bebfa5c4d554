import json

import numpy as np
import pytest
import sigmf

from full_disk import file_size_limit
from wimaxbr import InputError, RunError
from wimaxbr.io import RecordingWriter, open_recording
from wimaxbr.phy import Profile

SAMPLES = np.random.default_rng(0).standard_normal(2000).astype(np.float32).view(np.complex64)


def valid_samples(meta_path):
    stored = sigmf.sigmffile.fromfile(str(meta_path))
    stored.validate()
    return stored.read_samples()


@pytest.mark.parametrize("name", ["a.1", "a.1.sigmf", "a.1.sigmf-meta", "a.1.sigmf-data"])
def test_a_recording_replays_with_its_profile_timing_and_gaps(tmp_path, name):
    profile = Profile(bandwidth_mhz=10, perm_base=9)
    with RecordingWriter(tmp_path / name, profile, 2.3e9) as writer:
        writer.write(SAMPLES[:300], 55_900)
        writer.write(SAMPLES[300:600], 56_200)
        writer.write(SAMPLES[600:], 60_000)
        np.testing.assert_array_equal(valid_samples(tmp_path / "a.1.sigmf-meta"), SAMPLES)
    np.testing.assert_array_equal(valid_samples(tmp_path / "a.1.sigmf-meta"), SAMPLES)
    with open_recording(tmp_path / name) as recording:
        starts, chunks = zip(*recording.chunks(), strict=True)
    assert (recording.profile, recording.frame_start, starts) == (profile, 100, (0, 4100))
    assert recording.file_sample(4105) == 605
    assert recording.warnings == []
    np.testing.assert_array_equal(np.concatenate(chunks), SAMPLES)


def test_a_restarted_radio_keeps_its_frame_timing(tmp_path):
    with RecordingWriter(tmp_path / "a", Profile(), 2.3e9) as writer:
        for start in (280_000, 5, 2005):
            writer.write(SAMPLES, start)
    with open_recording(tmp_path / "a") as recording:
        assert [start for start, _ in recording.chunks()] == [0, 56_005, 58_005]


def test_a_later_cut_between_samples_is_noticed(tmp_path):
    with RecordingWriter(tmp_path / "a", Profile(), 2.3e9) as writer:
        writer.write(SAMPLES, 0)
    SAMPLES[:500].tofile(writer.data_path)
    with open_recording(tmp_path / "a") as recording:
        list(recording.chunks())
    assert "truncated after 500 samples" in recording.warnings[0]


@pytest.mark.parametrize(("count", "step", "full"), [(100, 100, "data"), (1, 2, "meta")])
def test_a_full_disk_keeps_what_was_written(tmp_path, count, step, full):
    written = []

    def fill(writer):
        for start in range(0, 10**6, step):
            writer.write(SAMPLES[:count], start)
            written.extend(SAMPLES[:count])

    with (
        file_size_limit(3001),
        pytest.raises(RunError, match=f"a.sigmf-{full}"),
        RecordingWriter(tmp_path / "a", Profile(), 2.3e9) as writer,
    ):
        fill(writer)
    assert written
    np.testing.assert_array_equal(valid_samples(writer.meta_path), written)


def test_an_unwritable_path_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="missing"):
        RecordingWriter(tmp_path / "missing" / "a", Profile(), 2.3e9)


def test_a_newer_extension_that_is_required_is_refused(tmp_path):
    with RecordingWriter(tmp_path / "a", Profile(), 2.3e9) as writer:
        metadata = json.loads(writer.meta_path.read_text())
    metadata["global"]["core:extensions"][0] |= {"version": "2.0.0", "optional": False}
    writer.meta_path.write_text(json.dumps(metadata))
    with pytest.raises(InputError, match="upgrade"):
        open_recording(writer.meta_path)
