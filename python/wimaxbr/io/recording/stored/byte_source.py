"""Bytes in order, from a file, a pipe or a decompressor alike."""

import lzma
import os
import select
import threading
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

READ_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError)
_BLOCK_BYTES = 2**20
_POLL_S = 0.1


class ByteSource:
    """Reads in full from `read_some`, which may give fewer bytes than it is asked for.

    A failure ends the bytes and sets `error`, so what came before it is kept. `digest`, if set, is
    updated with all that is read. `file`, if given, is the regular file behind `read_some`.
    """

    def __init__(self, read_some: Callable[[int], bytes], file: IO[bytes] | None = None) -> None:
        self._read_some, self.file = read_some, file
        self._peeked = b""
        self.position_bytes = 0
        self.error = ""
        self.digest: Any = None

    def peek(self, count: int) -> bytes:
        parts, missing = [self._peeked] if self._peeked else [], count - len(self._peeked)
        try:
            while missing > 0 and not self.error and (part := self._read_some(missing)):
                parts.append(part)
                missing -= len(part)
        except READ_ERRORS as error:
            self.error = f"reading failed: {error}"
        self._peeked = b"".join(parts)
        return self._peeked[:count]

    def read(self, count: int) -> bytes:
        data = self.peek(count)
        self._peeked = self._peeked[count:]
        self.position_bytes += len(data)
        if self.digest is not None:
            self.digest.update(data)
        return data

    def skip(self, count: int) -> None:
        if self.file is not None and self.digest is None and count > _BLOCK_BYTES:
            count -= len(self.read(len(self._peeked)))
            count = min(count, os.fstat(self.file.fileno()).st_size - self.file.tell())
            self.file.seek(count, os.SEEK_CUR)
            self.position_bytes += count
            return
        while count > 0 and (block := self.read(min(count, _BLOCK_BYTES))):
            count -= len(block)

    def part(self, size_bytes: int) -> "ByteSource":
        """The next `size_bytes`, as a source of their own."""
        end = self.position_bytes + size_bytes

        def read_some(count: int) -> bytes:
            data = self.read(min(count, end - self.position_bytes))
            if not data:
                part.error = self.error
            return data

        part = ByteSource(read_some)
        return part


def pipe_source(pipe: IO[bytes], stop: threading.Event) -> ByteSource:
    """It ends once `stop` is set, even if the writer is silent."""

    def read_some(count: int) -> bytes:
        while not stop.is_set():
            if select.select([pipe], [], [], _POLL_S)[0]:
                return os.read(pipe.fileno(), count)
        return b""

    return ByteSource(read_some)
