"""TOML as people type it."""

import logging
import re
import sys
from typing import Any

from wimaxbr.errors import InputError, printable
from wimaxbr.io.files import PathLike, open_input
from wimaxbr.io.text import TextReader, without_fence
from wimaxbr.io.typed import INVISIBLE, ODD_SPACES, plain, typed_path

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_SETTINGS_BYTES = 2**20
MAX_DEPTH = 32
LEGACY_NOTE = "it is not UTF-8, so it was read as Windows-1252"
_STRING_OR_COMMENT = re.compile(
    r""""{3}.*?(?:"{3}|\Z)|'{3}.*?(?:'{3}|\Z)|"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|'[^'\n]*'?|#[^\n]*""",
    re.DOTALL,
)
_ODD_SPACE = re.compile(f"[{ODD_SPACES}{INVISIBLE}\0\x1a]")
_CURLY_TEXT = re.compile(
    '[\u201c\u201d\u201e\u2018\u2019]([^"\\\\\n\u201c\u201d\u2018\u2019]*)[\u201c\u201d\u2018\u2019]'
)
_ASSIGNMENT = re.compile(r"(\s*[\w-]+\s*=\s*)([^\s\"'\[{#][^\"'\\#]*)(#.*)?")
_LONGEST_MENDED_LINE = 1000
_LONGEST_WORD = 100


def _mended(text: str) -> str:
    """Without pasted spaces, fences and curly quotes, and with quotes around `2.3G` and such."""
    pieces, end, text = [], 0, without_fence(text)
    for match in _STRING_OR_COMMENT.finditer(f"{text}\n#"):
        between = _ODD_SPACE.sub(" ", text[end : match.start()])
        pieces += [_CURLY_TEXT.sub(r'"\1"', between), text[match.start() : match.end()]]
        end = match.end()
    text = "".join(pieces)
    if '"""' in text or "'''" in text:  # A line within such a string is not a setting.
        return text
    return "\n".join(map(_quoted, text.split("\n")))


def _quoted(line: str) -> str:
    match = _ASSIGNMENT.fullmatch(line) if len(line) <= _LONGEST_MENDED_LINE else None
    if not match:
        return line
    try:
        tomllib.loads(f"key = {match[2]}")
    except ValueError:
        return f'{match[1]}"{match[2].strip()}"'
    return line


def _check_limits(text: str, path: PathLike) -> None:
    """Before parsing, whose time and memory grow with the square of a dotted key's length."""
    bare = _STRING_OR_COMMENT.sub("", text)
    if re.search(rf"\w{{{_LONGEST_WORD}}}", bare):
        raise InputError(f"{path} is not valid TOML for settings: a number or a key is too long")
    depth = dots = 0
    for mark in re.findall(r"[][{}.,=\n]", bare):
        depth = max(depth + (mark in "[{") - (mark in "]}"), 0)
        dots = dots + 1 if mark == "." else 0
        if depth + dots > MAX_DEPTH:
            raise InputError(
                f"{path} is not valid TOML for settings: it is nested beyond the limit of "
                f"{MAX_DEPTH} levels"
            )


def read_toml(path: PathLike) -> tuple[dict[str, Any], bool]:
    """The settings, and whether any of them holds text in a legacy code page."""
    with open_input(typed_path(path)) as stream:
        reader = TextReader(stream)
        text = reader.read(MAX_SETTINGS_BYTES).replace("\r\n", "\n").replace("\r", "\n")
    if reader.read_bytes > MAX_SETTINGS_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_SETTINGS_BYTES >> 20} MiB for settings")
    _check_limits(text, path)
    try:
        try:
            settings = tomllib.loads(text)
        except ValueError:
            _check_limits(text := _mended(text), path)
            settings = tomllib.loads(text)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}; {_fix(str(error))}") from None
    uncommented = _STRING_OR_COMMENT.sub(lambda match: "" if match[0][0] == "#" else match[0], text)
    is_legacy = reader.is_legacy and not plain(uncommented).isascii()
    if is_legacy:
        logging.getLogger("wimaxbr").warning(printable(f"{path}: {LEGACY_NOTE}"))
    return settings, is_legacy


def _fix(problem: str) -> str:
    if "overwrite" in problem or "twice" in problem:
        return "give each setting and each table once"
    if "escape" in problem.lower() or "hex" in problem:
        return "put text with a backslash in 'single quotes'"
    return "write each setting as name = value, with text in straight quotes"
