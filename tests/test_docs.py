"""The manual's examples run, its commands have real flags, and its links lead somewhere."""

import re
import shlex
import textwrap

import pytest

from companion import ROOT
from wimaxbr.cli.main import _COMMANDS, _parse

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["python.md", "architecture.md"])
def test_the_python_examples_run(page):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert examples
    for example in examples:
        exec(textwrap.dedent(example), {})


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), (path, anchor)


def test_the_commands_are_accepted():
    text = "".join(page.read_text() for page in PAGES).replace("\\\n", " ")
    lines = re.findall(rf"^(?:\./run|wimaxbr) ((?:{'|'.join(_COMMANDS)})\b.*)", text, re.MULTILINE)
    assert len(lines) > 30
    for line in lines:
        _parse(shlex.split(line, comments=True))  # Only parsed: some name real radios.
