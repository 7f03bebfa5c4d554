import os

import pytest

from commands import assert_refused, wimaxbr
from wimaxbr.errors import printable


def test_users_text_is_made_harmless_but_stays_readable():
    assert (
        printable("Süd\u00a01\x1b[2J\n\x9b\u202e\udcff")
        == "Süd\u00a01" + r"\x1b[2J\n\x9b\u202e\udcff"
    )


@pytest.mark.parametrize("arguments", [["\x1b[2J.cf32"], ["a", "\x1b[2J"]])
def test_no_escape_reaches_the_terminal(arguments):
    result = wimaxbr("detect", *arguments)
    assert_refused(result, r"\x1b[2J")
    assert "\x1b" not in result.stderr


def test_a_flowgraph_runs_with_no_home_folder(tmp_path):
    environment = {**os.environ, "HOME": str(tmp_path / "missing"), "TMPDIR": str(tmp_path)}
    result = wimaxbr("loopback", "--stations", 1, "--frames", 1, env=environment)
    # GNU Radio 3.10.12 logs that it has no preferences yet, on its first run in any home.
    complaints = [line for line in result.stderr.splitlines() if "vmcircbuf_prefs" not in line]
    assert (result.returncode, complaints) == (0, [])
    assert list(tmp_path.iterdir()) == []
