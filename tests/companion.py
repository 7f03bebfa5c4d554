"""GNU Radio Companion's compiler and a virtual screen."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def grcc(flowgraph, folder):
    """Compiles with this checkout's blocks, and returns the program. It is not run."""
    home = ROOT / "build/companion-home"  # Its cache of the blocks saves most of each run.
    home.mkdir(parents=True, exist_ok=True)
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(home)}
    command = [sys.executable, shutil.which("grcc"), "-o", folder, flowgraph]
    result = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=200)
    assert result.returncode == 0, result.stdout + result.stderr
    return Path(folder, Path(flowgraph).stem + ".py")


def run_python(*args, screen=False, **options):
    command = [*["xvfb-run", "-a"] * screen, sys.executable, *map(str, args)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=250, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
