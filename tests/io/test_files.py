"""A run that is refused leaves files as they were."""

import subprocess
import sys

import pytest

from wimaxbr import InputError
from wimaxbr.io import PcapWriter, RecordingWriter
from wimaxbr.io.files import AppendedFile
from wimaxbr.phy import Profile


def test_an_older_file_is_replaced_only_by_the_first_record(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(b"much older results")
    AppendedFile(path, b"[", b"]").close()
    with AppendedFile(path, b"[", b"]") as file:
        assert path.read_bytes() == b"much older results"
        file.append(b"1")
    assert path.read_bytes() == b"[1]"


def test_a_file_that_got_no_record_is_not_left_behind(tmp_path):
    AppendedFile(tmp_path / "closed", b"header").close()
    AppendedFile(tmp_path / "dropped", b"header")
    assert list(tmp_path.iterdir()) == []


def test_half_a_recording_is_not_replaced(tmp_path):
    (tmp_path / "a.sigmf-meta").write_text("older")
    (tmp_path / "a.sigmf-data").mkdir()
    with pytest.raises(InputError, match="cannot create"):
        RecordingWriter(tmp_path / "a", Profile(), 2.3e9)
    assert (tmp_path / "a.sigmf-meta").read_text() == "older"


def test_a_file_that_another_run_is_writing_is_refused(tmp_path):
    second_run = f"from wimaxbr.io import PcapWriter; PcapWriter({str(tmp_path / 'a')!r})"
    with PcapWriter(tmp_path / "a") as writer:
        writer.write(b"packet", 0, uplink=True)
        result = subprocess.run([sys.executable, "-c", second_run], capture_output=True, text=True)
    assert "another program is writing" in result.stderr
    assert (tmp_path / "a").read_bytes().endswith(b"packet")
