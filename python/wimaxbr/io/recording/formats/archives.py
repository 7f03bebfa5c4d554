"""The members of tar and zip files, read in place and in bounded memory."""

import contextlib
import copy
import functools
import re
import struct
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from wimaxbr.errors import InputError
from wimaxbr.io.files import open_input
from wimaxbr.io.recording.formats import packing
from wimaxbr.io.recording.stored.byte_source import READ_ERRORS, ByteSource

MAX_MEMBERS = 10_000
_MAX_ZIP_DIRECTORY_BYTES = 2**23
_MAX_TAR_EXTRA_BYTES = 2**16
_TAR_EXTRAS = (tarfile.GNUTYPE_LONGNAME, tarfile.XHDTYPE)
_TAR_RECORDS_PER_MEMBER = 3  # A long name, extended attributes, and the member's own header.
_PAX_RECORD = re.compile(rb"^\d{1,9} (path|size)=(.*)$", re.MULTILINE)
# Beside READ_ERRORS, what zipfile raises for a directory or a member that it cannot decode.
_ZIP_ERRORS = (*READ_ERRORS, RuntimeError, ValueError, OverflowError, struct.error)


class Member(NamedTuple):
    """`open` gives the member's bytes from their start, and leaves closing to its argument."""

    name: str
    size_bytes: int
    open: Callable[[contextlib.ExitStack], ByteSource]


def file_source(file: IO[bytes]) -> ByteSource:
    return ByteSource(file.read, file)


def _too_many(path: Path) -> InputError:
    return InputError(
        f"{path} holds more than the limit of {MAX_MEMBERS} files; unpack it, and name the "
        "recording's own file"
    )


def _tar_header(block: bytes) -> tarfile.TarInfo | None:
    try:
        header = tarfile.TarInfo.frombuf(block, "utf-8", "surrogateescape")
    except tarfile.HeaderError:
        return None
    return header if header.size >= 0 else None


def is_tar(source: ByteSource) -> bool:
    return _tar_header(source.peek(tarfile.BLOCKSIZE)) is not None


def tar_members(source: ByteSource, path: Path) -> Iterator[Member]:
    """As far as they can be read. `tarfile` would load a header of any size that a file states."""

    def open_member(offset_bytes: int, size_bytes: int, files: contextlib.ExitStack) -> ByteSource:
        again = packing.unpacked(file_source(files.enter_context(open_input(path))), path)
        again.skip(offset_bytes)
        return again.part(size_bytes)

    extras: dict[bytes, bytes] = {}
    members = 0
    for _ in range(_TAR_RECORDS_PER_MEMBER * MAX_MEMBERS + 1):
        header = _tar_header(source.read(tarfile.BLOCKSIZE))
        if header is None:
            return
        start_bytes, size_bytes = source.position_bytes, header.size
        if header.type in _TAR_EXTRAS:
            body = source.read(min(size_bytes, _MAX_TAR_EXTRA_BYTES))
            is_pax = header.type == tarfile.XHDTYPE
            extras.update(_PAX_RECORD.findall(body) if is_pax else {b"path": body.rstrip(b"\0")})
        else:
            if (members := members + 1) > MAX_MEMBERS:
                break
            if extras.get(b"size", b"").isdigit():
                size_bytes = int(extras[b"size"][:20])
            name = extras.get(b"path", b"").decode(errors="surrogateescape") or header.name
            extras = {}
            if header.isfile() and not header.issparse():
                opener = functools.partial(open_member, start_bytes, size_bytes)
                yield Member(name, size_bytes, opener)
        source.skip(
            start_bytes + size_bytes + -size_bytes % tarfile.BLOCKSIZE - source.position_bytes
        )
    raise _too_many(path)


class _ModestFile:
    """A file for `zipfile`, which reads a directory of any size in one piece."""

    def __init__(self, file: IO[bytes], path: Path) -> None:
        self._file, self._path = file, path

    def read(self, count: int = -1) -> bytes:
        if count > _MAX_ZIP_DIRECTORY_BYTES:
            raise _too_many(self._path)
        return self._file.read(count)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


@contextlib.contextmanager
def _zip_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _ZIP_ERRORS as error:
        raise InputError(f"{path} is not a readable SigMF archive: {error}") from None


def zip_members(file: IO[bytes], path: Path) -> Iterator[Member]:
    with _zip_errors(path):
        archive: Any = zipfile.ZipFile(_ModestFile(file, path))  # type: ignore[call-overload]
    if len(archive.infolist()) > MAX_MEMBERS:
        raise _too_many(path)

    def open_member(member: zipfile.ZipInfo, files: contextlib.ExitStack) -> ByteSource:
        with _zip_errors(path):
            if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
                return ByteSource(files.enter_context(archive.open(member)).read1)
            # zipfile would unpack each block of these whole, however much it expands.
            stored = copy.copy(member)
            stored.compress_type, stored.file_size = zipfile.ZIP_STORED, member.compress_size
            del stored.CRC
            packed = ByteSource(files.enter_context(archive.open(stored)).read1)
            if member.compress_type == zipfile.ZIP_BZIP2:
                read_some = packing.bzip2_reader(packed)
            else:  # After a version and a length come the properties of an .lzma header.
                read_some = packing.lzma_reader(packed, packed.read(9)[4:] + b"\xff" * 8)
            return packing.expanded(read_some, packed, path).part(member.file_size)

    for member in archive.infolist():
        yield Member(member.filename, member.file_size, functools.partial(open_member, member))
