"""Runs the ``wimaxbr`` command as a user would."""

import json
import subprocess
import sys

COMMAND = [sys.executable, "-m", "wimaxbr"]


def wimaxbr(*args, timeout=240, **options):
    return subprocess.run(
        [*COMMAND, *map(str, args)], capture_output=True, text=True, timeout=timeout, **options
    )


def json_lines(*args, **options):
    result = wimaxbr(*args, "--json", **options)
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def assert_refused(result, *phrases):
    assert result.returncode == 2, result.stderr
    assert "Traceback" not in result.stderr
    for phrase in phrases:
        assert phrase in result.stderr
