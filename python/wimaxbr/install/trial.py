"""A check's result, and the child process in which a check tries something."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).resolve().parents[1]
_PATIENCE_S = 120


class Check(NamedTuple):
    """`status` is `ok`, `note` (something optional is missing) or `fail`."""

    name: str
    status: str
    found: str
    fix: str = ""


class Answer(NamedTuple):
    """`text` is the last line of the output, or of the error. `output` is all of both."""

    ok: bool
    text: str
    output: str = ""


def try_command(command: Sequence[str | Path], first_path: Path | None = None) -> Answer:
    """A broken import can crash, so it runs in a child. `first_path` leads its PYTHONPATH."""
    environment = dict(os.environ)
    if first_path is not None:
        paths = [str(first_path), environment.get("PYTHONPATH", "")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    try:
        result = subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_S,
            cwd="/",
            env=environment,
        )
    except subprocess.TimeoutExpired:
        return Answer(False, f"it did not end in {_PATIENCE_S} s")
    except OSError as error:
        return Answer(False, str(error))
    lines = (result.stderr if result.returncode else result.stdout).strip().splitlines()
    text = lines[-1] if lines else f"status {result.returncode}"
    return Answer(result.returncode == 0, text, result.stdout + result.stderr)


def try_python(program: str, first_path: Path | None = None) -> Answer:
    return try_command([sys.executable, "-c", program], first_path)


def try_with_package(program: str) -> Answer:
    """With this copy of wimaxbr, wherever other programs would find theirs."""
    return try_python(program, PACKAGE.parent)
