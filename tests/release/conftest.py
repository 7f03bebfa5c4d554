import gzip
import shutil

import pytest

from release.promises import RELEASES


@pytest.fixture(params=RELEASES, ids=lambda release: release.name, scope="session")
def release(request):
    """The folder in which `record.py` stored what a release promised."""
    return request.param


@pytest.fixture
def files(release, tmp_path, monkeypatch):
    """A copy of the files that the release wrote, as the working folder."""
    shutil.copytree(release / "files", tmp_path, dirs_exist_ok=True)
    for packed in tmp_path.glob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()
    monkeypatch.chdir(tmp_path)
    return tmp_path
