"""Every public block behaves like any other of GNU Radio's."""

import os
from pathlib import Path

import every_block
from companion import run_python


def test_lock_restart_head_floats_setters_and_buffers(tmp_path):
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    printed = run_python(Path(every_block.__file__), cwd=tmp_path, env=environment)
    tried = {line.split()[1] for line in printed.splitlines() if line.startswith("passed")}
    assert tried == every_block.public_blocks().keys()
    assert {"base_station", "br_modulator", "receiver_view"} < tried
