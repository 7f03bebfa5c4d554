"""The manual's programs run, its commands have real flags, and its links and paths are sound."""

import re
import select
import shlex
import subprocess
import sys
import textwrap
import time

import numpy as np
import pytest

from companion import ROOT
from wimaxbr.cli.main import _COMMANDS, _parse
from wimaxbr.live.events import EventStream

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROGRAMS = {
    f"{page.name}-{index}": textwrap.dedent(program)
    for page in PAGES
    for index, program in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
}
# A program that names this address listens to a node's events for ever.
EVENTS_ADDRESS = "tcp://127.0.0.1:5601"
LISTENERS = [name for name, program in PROGRAMS.items() if EVENTS_ADDRESS in program]


def test_the_programs_are_found():
    assert len(PROGRAMS) >= 10
    assert LISTENERS


@pytest.mark.parametrize("name", [name for name in PROGRAMS if name not in LISTENERS])
def test_a_program_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.random.default_rng(0).integers(-999, 999, 100_000, "<i2").tofile("capture.dat")
    exec(PROGRAMS[name], {"__name__": "__main__"})


@pytest.mark.parametrize("name", LISTENERS)
def test_a_listener_prints_a_grant(name, tmp_path):
    address = f"ipc://{tmp_path}/events"
    command = [sys.executable, "-u", "-c", PROGRAMS[name].replace(EVENTS_ADDRESS, address)]
    with (
        EventStream("base-station", address) as events,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as listener,
    ):
        try:
            deadline_s = time.monotonic() + 60
            while not select.select([listener.stdout], [], [], 0.05)[0]:
                assert time.monotonic() < deadline_s
                events.emit("frame", frame=7, codes=[3])
                events.emit("grant", frame=7, cid=12, bytes=1500)
            assert "1500" in listener.stdout.readline()
        finally:
            listener.terminate()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)


def test_the_readme_lists_every_page():
    assert [
        page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()
    ] == []


def test_the_source_files_that_it_names_exist():
    text = "".join(page.read_text() for page in PAGES)
    paths = re.findall(r"`(\w[\w/-]*/(?:\w+\.(?:py|h|cc))?)`", text)
    assert len(paths) > 20
    roots = (ROOT, ROOT / "python/wimaxbr")
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []


def test_the_commands_are_accepted():
    text = "".join(page.read_text() for page in PAGES).replace("\\\n", " ")
    lines = re.findall(rf"^(?:\./run|wimaxbr) ((?:{'|'.join(_COMMANDS)})\b.*)", text, re.MULTILINE)
    assert len(lines) > 30
    for line in lines:
        _parse(shlex.split(line, comments=True))  # Only parsed: some name real radios.
