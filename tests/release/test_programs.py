"""The programs and flowgraphs of every release still run, and its commands keep their JSON."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
import zmq

from companion import run_python
from release import runs
from release.interface import CHECKOUT
from release.promises import assert_fields_kept
from wimaxbr.detect.base import Hints
from wimaxbr.phy import br_codes


def test_the_manuals_programs_run(release, files):
    np.zeros(20_000, "<i2").tofile("capture.dat")
    programs = [path for path in release.glob("programs/*.py") if "zmq" not in path.read_text()]
    names = {}
    for program in programs:
        names |= runpy.run_path(str(program))
    codes = br_codes()
    detector = names["MatchedFilter"](codes, "locked", Hints.with_defaults(None, None, None))
    assert detector(codes[:, 5]).codes.tolist() == [5]


def test_live_nodes_keep_their_events(release, files, capsys):
    events = runs.live_events(files / "node.toml")
    for name, records in events.items():
        assert_fields_kept(release, name, records)

    # The manual's listener, on a socket that gives it those events.
    with mock.patch.object(zmq, "Context") as context:
        socket = context().socket()
        socket.recv.side_effect = lambda: next(
            message for message in messages if message.startswith(*socket.subscribe.call_args.args)
        )
        messages = (json.dumps(event).encode() for event in events["base-station"])
        with pytest.raises(StopIteration):
            runpy.run_path(str(release / "programs/live-1.py"))
    assert "bytes for station" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["loopback", "reproduce", "doctor", "ota-test"])
def test_commands_keep_their_json(release, name, tmp_path):
    """`test_files.py` and `cli/test_bench.py` hold the others, as they run them anyway."""
    assert_fields_kept(release, name, runs.run_command(name, tmp_path))


def test_the_flowgraphs_compile_and_run(release, files):
    flowgraphs = sorted(shutil.copytree(release / "flowgraphs", files / "apps").iterdir())
    replay = files / "apps/replay.grc"  # A user sets its Profile block to the recording's.
    block = "id: wimaxbr_profile\n  parameters: "
    replay.write_text(replay.read_text().replace(block + "{}", block + "{perm_base: '7'}"))
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(CHECKOUT / "grc"), "HOME": str(files)}
    command = [sys.executable, shutil.which("grcc"), "-o", files, *flowgraphs]
    subprocess.run(command, check=True, env=environment, timeout=200)
    assert {path.stem for path in files.glob("*.py")} == {path.stem for path in flowgraphs}

    printed = run_python("loopback.py", "--stations", 3, "--frames", 20)
    summary = json.loads(printed.splitlines()[-1])
    assert summary["granted"] > 0
    assert summary["missed"] + summary["false"] <= 2

    printed = run_python("replay.py", "--path", "cell.sigmf-meta")
    for codes in json.loads((files / "cell.codes.json").read_text()):
        assert f"(codes . #[{' '.join(map(str, codes))}])" in printed
