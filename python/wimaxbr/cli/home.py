"""Lets a command run where the home folder is missing or read-only, as in many containers."""

import atexit
import contextlib
import os
import shutil
import site
import tempfile
from pathlib import Path

_PREFERENCES = ".gnuradio"


def _can_write_in(folder: Path) -> bool:
    with contextlib.suppress(OSError), tempfile.TemporaryFile(dir=folder):
        return True
    return False


def use_any_home() -> None:
    """GNU Radio starts no flowgraph unless it can write its preferences, so it gets a stand-in."""
    if "HOME" not in os.environ:
        return
    home = Path(os.environ["HOME"] or "/")
    own = home / _PREFERENCES
    if _can_write_in(own if os.path.lexists(own) else home):
        return
    stand_in = Path(tempfile.mkdtemp(prefix="wimaxbr-"))
    atexit.register(shutil.rmtree, stand_in, ignore_errors=True)
    (stand_in / _PREFERENCES).mkdir()
    for kept in (f"{_PREFERENCES}/config.conf", ".config", ".local", ".uhd"):
        if os.path.exists(home / kept):
            (stand_in / kept).symlink_to(home / kept)
    os.environ.setdefault("MPLCONFIGDIR", str(stand_in))
    os.environ.setdefault("PYTHONUSERBASE", site.getuserbase())
    # This leaves `os.environ` as it is, so that `~` in the user's paths keeps its meaning.
    os.putenv("HOME", stand_in)
