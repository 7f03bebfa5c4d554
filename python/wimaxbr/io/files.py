"""Opening input, decoding text, and output that stays valid when the disk fills."""

import contextlib
import json
import os
from pathlib import Path
from typing import IO, Any, TypeVar

from wimaxbr.errors import InputError, RunError

PathLike = str | os.PathLike[str]
_Self = TypeVar("_Self")


class Closing:
    """Makes a class with `close` a context manager."""

    def close(self) -> None:
        raise NotImplementedError

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_input(path: PathLike) -> IO[bytes]:
    try:
        return open(path, "rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None


def read_text(stream: IO[bytes], name: PathLike, limit_bytes: int) -> str:
    """Decodes UTF-8, -16 or -32 with any line ends. Other bytes become U+FFFD."""
    data = bytearray()
    while block := stream.read(2**20):
        data += block
        if len(data) > limit_bytes:
            raise InputError(f"{name} is over the limit of {limit_bytes >> 20} MiB for such a file")
    text = data.decode(json.detect_encoding(data), errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


class AppendedFile(Closing):
    """A new file that grows by whole records: one that does not fit is taken back.

    It starts with `header`, and always ends with `trailer`, such as JSON's closing brackets.
    """

    def __init__(self, path: PathLike, header: bytes = b"", trailer: bytes = b"") -> None:
        self.path = Path(path)
        self._body_bytes = 0
        self._trailer = b""
        try:
            self._file = self.path.open("wb", buffering=0)
        except OSError as error:
            raise InputError(
                f"cannot create {path}: {error.strerror}; name a file in a folder you can write to"
            ) from None
        try:
            if trailer and not self._file.seekable():
                raise InputError(f"{path} is a pipe or a terminal; name a regular file")
            self.append(header, trailer)
        except (InputError, RunError):
            self.close()
            raise

    def append(self, record: Any, trailer: bytes | None = None) -> None:
        """Writes `record`, bytes or a contiguous array. A new `trailer` must be no shorter."""
        trailer = self._trailer if trailer is None else trailer
        record = memoryview(record).cast("B")
        try:
            if self._trailer:
                self._file.seek(self._body_bytes)
            self._write_all(bytes(record) + trailer if trailer else record)
        except OSError as error:
            with contextlib.suppress(OSError):  # A pipe or a device cannot be cut back.
                self._file.seek(self._body_bytes)
                self._write_all(self._trailer)
                self._file.truncate()
            raise RunError(
                f"cannot write {self.path}: {error.strerror}; what was written before is intact"
            ) from None
        self._body_bytes += len(record)
        self._trailer = trailer

    def _write_all(self, data: bytes | memoryview) -> None:
        while data:
            data = data[self._file.write(data) :]

    def close(self) -> None:
        self._file.close()
