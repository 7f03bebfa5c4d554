"""`./run`, on a checkout so small that it builds at once."""

import os
import shutil
import subprocess
import sys

import pytest

from companion import ROOT

pytestmark = [pytest.mark.install, pytest.mark.xdist_group("run")]
CMAKE_LISTS = """
cmake_minimum_required(VERSION 3.18)
project(small NONE)
install(FILES gr-wimaxbr/_kernels.so DESTINATION ./wimaxbr COMPONENT compiled)
"""
# As the sort of a locale that orders names differently from C's.
OTHER_SORT = f"""#!/bin/sh
[ "$LC_ALL" = C ] || set -- --reverse "$@"
exec {shutil.which("sort")} "$@"
"""
INACTIVE = {k: v for k, v in os.environ.items() if k not in ("VIRTUAL_ENV", "CONDA_PREFIX")}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small checkout")
    for name, text in {
        "CMakeLists.txt": CMAKE_LISTS,
        "pyproject.toml": "[project]\ndependencies = []\n",
        "cmake/empty.cmake": "",
        "gr-wimaxbr/_kernels.so": "current",
        "python/wimaxbr/__init__.py": "",
    }.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    shutil.copy(ROOT / "run", folder)
    assert "building the kernels" in run(folder).stderr
    return folder


def run(checkout, program="import wimaxbr", **variables):
    command = [checkout / "run", "python", "-c", program]
    result = subprocess.run(command, capture_output=True, text=True, env=INACTIVE | variables)
    assert result.returncode == 0, result.stderr
    return result


def make_environment(folder, *flags):
    subprocess.run(
        [sys._base_executable, "-m", "venv", "--without-pip", *flags, folder], check=True
    )
    return next(folder.glob("lib/*/site-packages"))


def test_another_locale_sets_nothing_up_again(checkout, tmp_path):
    (tmp_path / "sort").write_text(OTHER_SORT)
    (tmp_path / "sort").chmod(0o755)
    assert run(checkout, PATH=f"{tmp_path}:{os.environ['PATH']}").stderr == ""


def test_a_changed_source_is_built_and_an_older_commits_modules_go(checkout):
    package = checkout / "python/wimaxbr"
    (package / "_radio_kernels.so").write_text("stale")
    (checkout / "gr-wimaxbr/new.cc").touch()
    assert "building the kernels" in run(checkout).stderr
    assert [path.name for path in package.glob("*.so")] == ["_kernels.so"]

    (package / "_kernels.so").rename(package / "_radio_kernels.so")
    run(checkout)
    assert [path.name for path in package.glob("*.so")] == ["_kernels.so"]


def test_an_activated_environment_is_used_if_it_has_gnu_radio(checkout, tmp_path):
    packages = make_environment(tmp_path / "radio", "--system-site-packages")
    (packages / "only_here.py").touch()
    run(checkout, "import only_here, wimaxbr, gnuradio.gr", VIRTUAL_ENV=str(tmp_path / "radio"))
    assert [path.name for path in packages.glob("[!_]*")] == ["only_here.py"]

    make_environment(tmp_path / "bare")
    bare = run(checkout, "import sys; print(sys.prefix)", VIRTUAL_ENV=str(tmp_path / "bare"))
    assert (bare.stdout.strip(), bare.stderr) == (str(checkout / ".venv"), "")
