"""The three ways to install, each used from another folder."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from cells import assert_detects
from companion import ROOT

pytestmark = [pytest.mark.install, pytest.mark.timeout(1200), pytest.mark.xdist_group("install")]
SYSTEM_PYTHON = sys._base_executable
LOOPBACK = ["loopback", "--stations", "4", "--frames", "30", "--traffic", "saturated", "--json"]


def run(*command, status=0, **variables):
    inherited = {k: v for k, v in os.environ.items() if k not in ("GRC_BLOCKS_PATH", "PYTHONPATH")}
    environment = {**inherited, **{name: str(value) for name, value in variables.items()}}
    result = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, cwd="/", env=environment
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result


def last_record(result):
    return json.loads(result.stdout.splitlines()[-1])


def doctor(command, **options):
    lines = run(command, "doctor", "--json", **options).stdout.splitlines()
    return {check["name"]: check for check in map(json.loads, lines[:-1])}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A clean copy of the project, as a git repository."""
    folder = tmp_path_factory.mktemp("source") / "gr-wimaxbr"
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "*.so", "__pycache__")
    )
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        run(*git, *arguments)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built from a git URL, as `pip install git+...` builds it."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, f"git+{source.as_uri()}")
    return next(folder.glob("*.whl"))


def test_cmake_into_a_prefix(source, tmp_path):
    build, prefix = tmp_path / "build", tmp_path / "prefix"
    source = shutil.copytree(source, tmp_path / "source")
    run("cmake", "-S", source, "-B", build, f"-DCMAKE_INSTALL_PREFIX={prefix}")
    run("make", "-C", build, "-j2", "install")
    run("ctest", "--test-dir", build, "--output-on-failure", "--no-tests=error")
    assert_detects(last_record(run(prefix / "bin/wimaxbr", *LOOPBACK)))

    checks = doctor(prefix / "bin/wimaxbr", status=1)
    packages, blocks = next(prefix.glob("lib/*/*-packages")), prefix / "share/gnuradio/grc/blocks"
    assert checks["wimaxbr"]["fix"].startswith(f"export PYTHONPATH={packages}")
    assert checks["simulated USRP"]["status"] == "ok"
    assert checks["Companion"]["fix"] == f"export GRC_BLOCKS_PATH={blocks}"

    # The system's Python has none of this environment's packages. The blocks must not need them.
    fixed = {"PYTHONPATH": packages, "GRC_BLOCKS_PATH": blocks, "HOME": tmp_path}
    run(
        SYSTEM_PYTHON,
        shutil.which("grcc"),
        "-o",
        tmp_path,
        prefix / "share/gnuradio/examples/wimaxbr/loopback.grc",
        **fixed,
    )
    assert_detects(
        last_record(run(SYSTEM_PYTHON, tmp_path / "loopback.py", "--frames", 20, **fixed))
    )

    # A simulated USRP that does not compile takes nothing with it.
    (source / "gr-wimaxbr/usrp/device.cc").write_text("#error a newer UHD\n")
    assert "simulated USRP is not built" in run("make", "-C", build, "install").stderr
    assert list(prefix.rglob("libwimaxbr_sim.so")) == []
    checks = doctor(prefix / "bin/wimaxbr", PYTHONPATH=packages, GRC_BLOCKS_PATH=blocks)
    assert checks["simulated USRP"]["status"] == "note"
    assert "a newer UHD" in checks["simulated USRP"]["found"]
    assert_detects(last_record(run(prefix / "bin/wimaxbr", *LOOPBACK)))

    run("make", "-C", build, "uninstall")
    assert [path for path in prefix.rglob("*") if path.is_file() or path.name == "wimaxbr"] == []


def test_pip_beside_gnu_radio_keeps_its_numpy(wheel, tmp_path):
    venv = tmp_path / "venv"
    run(SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", venv)
    run(venv / "bin/pip", "install", wheel)
    program = (
        "from gnuradio import wimaxbr; import numpy; wimaxbr.base_station(); print(numpy.__file__)"
    )
    assert run(venv / "bin/python", "-c", program).stdout.strip() == np.__file__
    assert_detects(last_record(run(venv / "bin/wimaxbr", *LOOPBACK)))
    checks = doctor(venv / "bin/wimaxbr", GRC_BLOCKS_PATH=venv / "share/gnuradio/grc/blocks")
    assert {check["status"] for check in checks.values()} == {"ok"}

    if np.__version__.startswith("1."):  # A GNU Radio that was built for NumPy 2 takes either.
        run(venv / "bin/pip", "install", "--no-compile", "numpy>=2")
        assert doctor(venv / "bin/wimaxbr", status=1)["NumPy"]["fix"].endswith(np.__version__)


def test_pip_with_numpy_2_and_no_gnu_radio(wheel, tmp_path):
    venv = tmp_path / "venv"
    run(SYSTEM_PYTHON, "-m", "venv", venv)
    run(venv / "bin/pip", "install", "--no-compile", wheel, "numpy>=2")
    program = """
from wimaxbr.detect import DETECTOR_NAMES, make_detector
from wimaxbr.node import BaseStation
from wimaxbr.phy import br_codes
from wimaxbr.sim import Air, Cell, Crowd
codes, air = br_codes(), Air()
for name in DETECTOR_NAMES:
    assert make_detector(name, codes)(codes[:, 3] + codes[:, 17]).codes.tolist() == [3, 17], name
summary = Cell(air, BaseStation(air.profile), Crowd(air, 4, "saturated")).run(20)
assert summary["granted"] > 40 and summary["missed"] + summary["false"] <= 1, summary
"""
    run(venv / "bin/python", "-W", "error", "-c", program)
    command = venv / "bin/wimaxbr"
    quick = ["--draws", 50, "--workers", 1]
    run(command, "sweep", "--users", 4, *quick, "--out", tmp_path / "sweep")
    run(command, "reproduce", "calibration", *quick, "--out", tmp_path)
    assert {path.stem for path in tmp_path.glob("*.png")} == {"sweep", "calibration"}
    for needs_gnu_radio in (
        ["loopback"],
        ["detect", tmp_path / "cell"],
        ["base-station", "--air", f"ipc://{tmp_path}/air", "--freq", "2.3G"],
    ):
        message = run(command, *needs_gnu_radio, status=1).stderr
        assert "needs GNU Radio" in message
        assert "Traceback" not in message
    assert "--system-site-packages" in doctor(command, status=1)["GNU Radio"]["fix"]
