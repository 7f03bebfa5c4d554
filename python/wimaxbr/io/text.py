"""Text files, however an editor saved them."""

import codecs
import json
import re
from typing import Protocol

# UTF-8's decoder escapes each byte that it cannot read. This reads those as Windows-1252.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_WIDEST_MARK_BYTES = 4


def without_fence(text: str) -> str:
    """For text copied with the marks of a Markdown code block. Its lines keep their numbers."""
    return re.sub(r"(?m)^```\w*[ \r]*$", "", text) if text.lstrip().startswith("```") else text


class Readable(Protocol):
    def read(self, count: int, /) -> bytes: ...


class TextReader:
    """Decodes UTF-8, -16 or -32. Bytes that are not UTF-8 are Windows-1252, and set `is_legacy`."""

    def __init__(self, stream: Readable) -> None:
        self._stream = stream
        self._unread = stream.read(_WIDEST_MARK_BYTES)
        encoding = json.detect_encoding(self._unread)
        errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
        self._decoder = codecs.getincrementaldecoder(encoding)(errors)
        self.read_bytes = 0
        self.is_legacy = self.ended = False

    def read(self, count_bytes: int) -> str:
        block = self._stream.read(count_bytes)
        self.ended = len(block) < count_bytes
        block, self._unread = self._unread + block, b""
        text = self._decoder.decode(block, self.ended)
        if not self.read_bytes:
            text = text.lstrip("\ufeff")
        self.read_bytes += len(block)
        try:
            text.encode()
        except UnicodeEncodeError:
            self.is_legacy = True
            return text.translate(_WINDOWS_1252)
        return text
