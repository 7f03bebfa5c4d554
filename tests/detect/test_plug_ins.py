"""Detectors from other packages: the manual's own, and broken ones."""

import os
import pickle
import re
import subprocess
import sys

import pytest
import yaml

from cells import assert_detects
from commands import assert_refused, json_lines, wimaxbr
from companion import ROOT, grcc, run_python
from symbols import CODES
from wimaxbr import InputError, RunError
from wimaxbr.detect import DETECTOR_NAMES, detector_names, make_detector
from wimaxbr.live.node_config import NodeConfig

GRID = ["--detector", "omp", "omp:max_codes=2", "--users", 4, "--sigma-e", 0.02, "--draws", 200]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The manual's two files, installed by pip into a folder that new processes search."""
    source, target = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("installed")
    page = (ROOT / "docs/research.md").read_text()
    for name, language in (("matching_pursuit.py", "python"), ("pyproject.toml", "toml")):
        (source / name).write_text(re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1])
    pip = [sys.executable, "-m", "pip", "install", "-q", "--target", target, source]
    subprocess.run(pip, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(target), prepend=os.pathsep)
        patch.syspath_prepend(target)
        yield


@pytest.mark.install
@pytest.mark.xdist_group("plug-in")
@pytest.mark.usefixtures("installed")
class TestTheManualsPlugIn:
    def test_in_a_sweep_on_two_workers_and_on_a_cluster(self, tmp_path):
        from distributed import LocalCluster

        whole, limited, _ = json_lines("sweep", *GRID, "--workers", 2, cwd=tmp_path)
        assert whole["pe"] < 0.05
        assert limited["miss_rate"] == pytest.approx(0.5, abs=0.02)
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
            place = ["--scheduler", cluster.scheduler_address]
            assert json_lines("sweep", *GRID, *place, cwd=tmp_path)[:2] == [whole, limited]

    def test_in_loopback_and_on_its_recording(self, tmp_path):
        cell = ["--stations", 4, "--frames", 30, "--traffic", "saturated", "--record", "cell"]
        summary = json_lines("loopback", *cell, "--detector", "omp", cwd=tmp_path)[-1]
        assert summary["detector"] == "omp"
        assert_detects(summary)
        replayed = json_lines("detect", "cell", "--detector", "omp", cwd=tmp_path)[-1]
        assert replayed["detected"] == pytest.approx(summary["sent"], abs=3)

    def test_in_a_flowgraph_from_companion(self, tmp_path):
        graph = yaml.safe_load((ROOT / "apps/loopback.grc").read_text())
        (block,) = (block for block in graph["blocks"] if block["name"] == "amp")
        block["id"], block["parameters"]["detector"] = "wimaxbr_code_detector", "omp"
        (tmp_path / "loopback.grc").write_text(yaml.safe_dump(graph, sort_keys=False))
        program = grcc(tmp_path / "loopback.grc", tmp_path)
        assert "detector='omp'" in program.read_text()
        assert '"summary"' in run_python(program, "--frames", 5, "--stations", 2)

    def test_in_a_live_nodes_settings_and_in_a_pickle(self):
        assert NodeConfig("base-station", air="ipc://air", freq=2.3e9, detector="omp")
        detector = pickle.loads(pickle.dumps(make_detector("omp", CODES, max_codes=1)))
        assert detector.detect_many([CODES[:, 3] + CODES[:, 9]]).active.sum() == 1


FLAWED = """
from wimaxbr.detect.base import Detector
class Unsorted(Detector):
    def _detect(self, y): return [9, 3], [0.6, 1], [2, 1], 0
class Raises(Detector):
    def _detect(self, y): return 1 / 0
class OutOfRange(Detector):
    def _detect(self, y): return [256], [1], [1], 0
class Twice(Detector):
    def _detect(self, y): return [1, 1], [1, 1], [1, 1], 0
class NotFinite(Detector):
    def _detect(self, y): return [1], [1], [float("nan")], 0
class Silent(Detector):
    def _detect(self, y): pass
class Unfinished(Detector): pass
class Forgetful(Unsorted):
    def __init__(self, codes, phase, hints): pass
"""
CLASSES = re.findall(r"class (\w+)", FLAWED)


@pytest.fixture
def flawed(tmp_path, monkeypatch):
    entries = {
        "flawed": [
            *(f"{name} = flawed:{name}" for name in CLASSES),
            *("missing = absent:Class", "exits = exits:Class", "function = os:getcwd"),
            *("amp = exits:Class", "shared = flawed:Silent"),
        ],
        "other": ["shared = flawed:Unsorted"],
        "damaged": ["a line with no equals sign"],
    }
    for package, lines in entries.items():
        (folder := tmp_path / f"{package}-1.0.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (folder / "entry_points.txt").write_text("\n".join(["[wimaxbr.detectors]", *lines]))
    (tmp_path / "flawed.py").write_text(FLAWED)
    (tmp_path / "exits.py").write_text("open(__file__ + '.ran', 'w').close(); raise SystemExit(3)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    return tmp_path


def test_only_the_plug_in_that_is_asked_for_is_loaded(flawed):
    assert detector_names()[: len(DETECTOR_NAMES)] == DETECTOR_NAMES
    assert {"exits", "Unsorted"} < set(detector_names())
    assert make_detector("amp", CODES)(CODES[:, 5]).codes.tolist() == [5]
    found = make_detector("Unsorted", CODES)(CODES[:, 5])
    assert (found.codes.tolist(), found.gain.tolist()) == ([3, 9], [1, 2])
    with pytest.raises(InputError, match="is unknown"):
        make_detector("exits:Class", CODES)
    assert not (flawed / "exits.py.ran").exists()


@pytest.mark.parametrize(
    ("name", "error", "cause"),
    [
        ("missing", InputError, "No module named 'absent'"),
        ("exits", InputError, "SystemExit"),
        ("function", InputError, "is no detector"),
        ("Unfinished", InputError, "defines _detect"),
        ("Forgetful", InputError, "does not call super"),
        ("shared", InputError, "package other"),
        ("Raises", RunError, "ZeroDivisionError"),
        ("OutOfRange", RunError, "from 0 to 255"),
        ("Twice", RunError, "different whole numbers"),
        ("NotFinite", RunError, "must be finite"),
        ("Silent", RunError, "TypeError"),
    ],
)
def test_a_broken_plug_in_is_named(flawed, name, error, cause):
    with pytest.raises(error, match=rf"'{name}' .*package flawed.*{cause}"):
        make_detector(name, CODES).detect_many([CODES[:, 5]])


def test_commands_name_a_broken_plug_in_with_no_traceback(flawed):
    assert_refused(wimaxbr("loopback", "--detector", "missing"), "package flawed")
    for command in (["sweep", "--workers", 1], ["loopback", "--stations", 1, "--rate", 100]):
        result = wimaxbr(*command, "--detector", "Raises", cwd=flawed)
        assert result.returncode == 1
        assert result.stderr.startswith("wimaxbr: the detector 'Raises'")
        assert "Traceback" not in result.stderr
