"""Opening input, and output that harms no other run and stays valid when the disk fills."""

import contextlib
import errno
import fcntl
import os
import shutil
import stat
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, TypeVar

from wimaxbr.errors import InputError, RunError
from wimaxbr.io.typed import typed_path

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
    except (OSError, ValueError) as error:  # The second is for a name that no file can have.
        raise InputError(f"cannot read {path}: {_reason(error)}; check the path") from None


def is_same_file(first: PathLike, second: PathLike) -> bool:
    first, second = typed_path(first), typed_path(second)
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def _remove_if_empty(path: str) -> None:
    with contextlib.suppress(OSError):
        if not os.path.getsize(path):
            os.unlink(path)


class AppendedFile(Closing):
    """A file that grows by whole records: one that does not fit is taken back.

    It starts with `header`, and always ends with `trailer`, such as JSON's closing brackets.
    Making the object only reserves the path. An older file there is left as it is until `begin` or
    the first `append`, so that a run which is refused costs nothing.
    """

    def __init__(self, path: PathLike, header: bytes = b"", trailer: bytes = b"") -> None:
        self.path = path = Path(typed_path(path))
        self.begun = False
        self._header, self._first_trailer = header, trailer
        self._body_bytes = 0
        self._trailer = b""
        self.is_new = not os.path.lexists(path)
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot create {path}: {_reason(error)}; name a file in a folder you can write to"
            ) from None
        self._file = os.fdopen(descriptor, "wb", buffering=0)
        self.is_regular = stat.S_ISREG(os.fstat(descriptor).st_mode)
        try:
            if trailer and not self._file.seekable():
                raise InputError(f"{path} is a pipe or a terminal; name a regular file")
            if self.is_regular:
                self._lock()
        except InputError:
            self._file.close()
            raise
        self._remove_unused = (
            weakref.finalize(self, _remove_if_empty, os.path.abspath(path)) if self.is_new else None
        )

    def _lock(self) -> None:
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):  # Others mean that there are no locks.
                raise InputError(
                    f"another program is writing {self.path}; stop it, or give another name"
                ) from None

    def begin(self) -> None:
        """Replaces what the file held with the header and the trailer."""
        if self.begun:
            return
        self.begun = True
        if self._remove_unused is not None:
            self._remove_unused.detach()
        if self.is_regular:
            self._file.truncate(0)
        self.append(self._header, self._first_trailer)

    def append(self, record: Any, trailer: bytes | None = None) -> None:
        """Writes `record`, bytes or a contiguous array. A new `trailer` must be no shorter."""
        self.begin()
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

    def reopen(self) -> None:
        """Goes on after a `close`. A pipe starts anew, as its last reader has seen the end."""
        if not self._file.closed:
            return
        try:
            descriptor = os.open(self.path, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            raise RunError(f"cannot go on writing {self.path}: {_reason(error)}") from None
        os.set_blocking(descriptor, True)
        self._file = os.fdopen(descriptor, "wb", buffering=0)
        if not self.is_regular:
            self.begun, self._body_bytes = False, 0
            return
        self._lock()
        length_bytes = self._file.seek(0, os.SEEK_END)
        if self.begun and length_bytes != self._body_bytes + len(self._trailer):
            self._file.close()
            raise RunError(f"cannot go on writing {self.path}: something else has changed it")
        self._file.seek(self._body_bytes)

    def blank(self, text: bytes) -> None:
        """Overwrites a part of the header with spaces."""
        os.pwrite(self._file.fileno(), b" " * len(text), self._header.index(text))

    def _write_all(self, data: bytes | memoryview) -> None:
        while data:
            data = data[self._file.write(data) :]

    def close(self) -> None:
        if self._remove_unused is not None:
            self._remove_unused()
        self._file.close()


class WholeFile(Closing):
    """A file that is of use only when complete. Until then, an older one is left as it is.

    Making the object reserves the path, so that a bad one is refused before a long run.
    """

    def __init__(self, path: PathLike) -> None:
        self._reserved = AppendedFile(path)
        self.path = self._reserved.path

    @contextlib.contextmanager
    def replacing(self) -> Iterator[IO[bytes]]:
        target = Path(os.path.realpath(self.path))
        is_regular = target.is_file()
        draft = target.with_name(f".wimaxbr-{os.getpid()}-{id(self)}") if is_regular else self.path
        try:
            with open(draft, "wb") as file:
                yield file
            if is_regular:
                shutil.copymode(target, draft)
                draft.replace(target)
        except OSError as error:
            raise RunError(f"cannot write {self.path}: {_reason(error)}") from None
        finally:
            if is_regular:
                draft.unlink(missing_ok=True)

    def close(self) -> None:
        self._reserved.close()
