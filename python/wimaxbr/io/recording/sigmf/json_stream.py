"""The JSON of a metadata file, piece by piece, so that hours of annotations need little memory."""

import gc
import json
import re
from collections.abc import Iterator
from typing import Any

from wimaxbr.errors import InputError
from wimaxbr.io.files import PathLike
from wimaxbr.io.text import Readable, TextReader, without_fence
from wimaxbr.io.typed import INVISIBLE, ODD_SPACES, plain

MAX_METADATA_BYTES = 2**31  # Our annotations of about 9 hours, with 40 codes in every frame.
MAX_VALUE_CHARACTERS = 2**22  # The worst JSON takes about 25 times its length in memory.
MAX_DEPTH = 64
MAX_MEMBERS = 1000
SECTIONS = ("captures", "annotations")
_BLOCK_BYTES = 2**18
_LONGEST_TOKEN = 16  # A number or a word that a block's end cuts may look whole, or look wrong.
_SPACE = re.compile(r"[ \t\r\n]*")
# A string, which stays, or what hand-typed JSON has between strings, which goes.
_UNTIDY = re.compile(
    rf'("[^"\\]*(?:\\.[^"\\]*)*"?)|[{ODD_SPACES}{INVISIBLE}\0\x1a]|//[^\r\n]*|/\*.*?(?:\*/|\Z)'
    r"|,(?=\s*[]}])",
    re.DOTALL,
)
_DECODER = json.JSONDecoder(strict=False)


def check_size(size_bytes: int, name: PathLike) -> None:
    if size_bytes > MAX_METADATA_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_METADATA_BYTES >> 30} GiB for SigMF metadata; "
            "remove annotations, or split the recording"
        )


def _tidied(text: str) -> str:
    for _ in range(2):  # A comment may stand between a last comma and its bracket.
        text = _UNTIDY.sub(lambda match: match[1] or " " + "\n" * match[0].count("\n"), text)
    return text


class JsonStream:
    """Iterating gives each key of the top object with its value.

    The lists of `SECTIONS` come as several shorter lists, each with the key.
    """

    def __init__(self, stream: Readable, name: PathLike) -> None:
        self._reader, self._name = TextReader(stream), name
        self._text, self._offset, self._past_lines = "", 0, 0
        self._strict_decoder = json.JSONDecoder(strict=False, object_pairs_hook=self._unambiguous)
        self._fill(_BLOCK_BYTES)
        if self._reader.ended:  # Only a short file can have been typed.
            self._text = _tidied(without_fence(self._text))

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        if not self._takes("{"):
            raise self._invalid("it does not start with {", self._offset)
        keys: set[str] = set()
        while not self._takes("}"):
            if keys:
                self._expect(",")
            key = self._value()
            if not isinstance(key, str):
                raise self._invalid("a name in quotes is missing", self._offset)
            self._expect(":")
            key = plain(key).lower() if plain(key).lower() in ("global", *SECTIONS) else key
            if key in keys or len(keys) == MAX_MEMBERS:
                problem = f'"{key}" twice' if key in keys else f"over {MAX_MEMBERS} top-level keys"
                raise InputError(f"{self._name} has {problem}; remove the extra ones")
            keys.add(key)
            if key in SECTIONS and self._takes("["):
                yield from ((key, batch) for batch in self._batches())
            else:
                yield key, self._value(self._strict_decoder)
        if self._peek():
            raise self._invalid("more follows the closing }", self._offset)

    def _unambiguous(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        for key, value in pairs if len(fields) < len(pairs) else ():
            if key.startswith(("core:", "wimaxbr:")) and value != fields[key]:
                raise InputError(f"{self._name} gives two values for {key}; remove one")
        return fields

    def _fill(self, characters: int) -> None:
        if len(self._text) - self._offset >= characters or self._reader.ended:
            return
        self._past_lines += self._text.count("\n", 0, self._offset)
        parts = [self._text[self._offset :]]
        while sum(map(len, parts)) < characters and not self._reader.ended:
            parts.append(self._reader.read(_BLOCK_BYTES))
            check_size(self._reader.read_bytes, self._name)
        self._text, self._offset = "".join(parts), 0

    def _peek(self) -> str:
        """The next character after any space, or none at the end."""
        while True:
            self._fill(1)
            space = _SPACE.match(self._text, self._offset)
            self._offset = space.end() if space else self._offset
            if self._offset < len(self._text) or self._reader.ended:
                return self._text[self._offset : self._offset + 1]

    def _takes(self, mark: str) -> bool:
        found = self._peek() == mark
        self._offset += found
        return found

    def _expect(self, mark: str) -> None:
        if not self._takes(mark):
            raise self._invalid(f"{mark!r} is missing", self._offset)

    def _value(self, decoder: json.JSONDecoder = _DECODER) -> Any:
        self._peek()
        for characters in (_BLOCK_BYTES, MAX_VALUE_CHARACTERS + 2 * _LONGEST_TOKEN):
            self._fill(characters)
            sure_end = len(self._text) + (1 if self._reader.ended else -_LONGEST_TOKEN)
            try:
                value, end = decoder.raw_decode(self._text, self._offset)
            except InputError:
                raise
            except RecursionError:
                raise self._too_deep() from None
            except json.JSONDecodeError as error:
                is_open = error.msg.startswith("Unterminated") and not self._reader.ended
                if error.pos < sure_end and not is_open:
                    raise self._invalid(error.msg, error.pos) from None
            except ValueError:
                raise self._invalid("a number is too long", self._offset) from None
            else:
                if end < sure_end and end - self._offset <= MAX_VALUE_CHARACTERS:
                    self._offset = end
                    return self._shallow([value])[0]
                del value
        raise InputError(
            f"{self._name} has an object over the limit of {MAX_VALUE_CHARACTERS >> 20} MiB; move "
            "bulk data to a file of its own"
        )

    def _batches(self) -> Iterator[list[Any]]:
        """The entries of a list whose [ has been taken. Decoding a block at once is much faster."""
        if self._takes("]"):
            return
        while True:
            self._fill(_BLOCK_BYTES)
            start = self._offset
            block = self._text[start : self._text.rfind("}", start, start + _BLOCK_BYTES) + 1]
            try:
                batch, end = _DECODER.raw_decode(f"[{block}]")
            except (ValueError, RecursionError):  # The block ends within an entry, or is wrong.
                batch = []
            if batch:
                self._offset += end - 2
                yield self._shallow(batch)
            else:
                yield from self._singly(len(block))
            if self._takes("]"):
                return
            self._expect(",")

    def _singly(self, characters: int) -> Iterator[list[Any]]:
        yield [self._value()]
        text, end = self._text, self._offset + characters
        while self._text is text and self._offset < end and self._takes(","):
            yield [self._value()]

    def _shallow(self, values: list[Any]) -> list[Any]:
        level = values
        for _ in range(MAX_DEPTH + 1):
            if not (level := gc.get_referents(*level)):  # All that the level's containers hold.
                return values
        raise self._too_deep()

    def _too_deep(self) -> InputError:
        return InputError(f"{self._name} is nested beyond the limit of {MAX_DEPTH} levels")

    def _invalid(self, cause: str, offset: int) -> InputError:
        line = self._past_lines + self._text.count("\n", 0, offset) + 1
        if set(self._text[offset : offset + 1]) & set("'\u2018\u2019\u201c\u201d\u201e"):
            cause = 'text needs straight double quotes, "like this"'
        return InputError(
            f"{self._name} is not valid JSON (line {line}: {cause}); repair it, or move it away "
            "and give --format and --rate with the data file"
        )
