"""Tells what kind of recording a path is, and opens its samples."""

import contextlib
import functools
import io
import itertools
import os
import re
import select
import stat
import tarfile
import threading
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from wimaxbr.errors import InputError
from wimaxbr.io.files import PathLike, open_input
from wimaxbr.io.recording.formats.wav import is_wav, read_wav_header
from wimaxbr.io.recording.sigmf import metadata as sigmf_metadata
from wimaxbr.io.recording.stored.dataset import ARCHIVE_ERRORS, Dataset

STANDARD_INPUT = "-"
_ARCHIVE_NAME = re.compile(r"\.(sigmf|tar)(\.(gz|xz|bz2))?$|\.(zip|tgz)$", re.IGNORECASE)
_MAX_MEMBERS = 10_000
_POLL_S = 0.1

_Members = dict[str, tuple[int, Callable[[], Any]]]  # Each file's size, and how to open it.


class _Pipe(io.RawIOBase):
    """Reads in full from a pipe, but ends once `stop` is set, even if the writer is silent."""

    def __init__(self, source: IO[bytes], stop: threading.Event) -> None:
        self._source, self._stop = source, stop

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        view, filled = memoryview(buffer), 0
        while filled < len(view) and not self._stop.is_set():
            if select.select([self._source], [], [], _POLL_S)[0]:
                count = os.readv(self._source.fileno(), [view[filled:]])
                if not count:
                    break
                filled += count
        return filled


def open_dataset(path: PathLike, files: contextlib.ExitStack) -> Dataset:
    """Opens `path`, and leaves closing to `files`."""
    if str(path) == STANDARD_INPUT:
        if os.isatty(0):
            raise InputError("standard input is a terminal; pipe samples into it, or name a file")
        return _open_samples(Path("/dev/stdin"), files.enter_context(open(0, "rb", closefd=False)))
    path = Path(path)
    if _ARCHIVE_NAME.search(path.name) and os.path.isfile(path):
        return _open_archive(path, files)
    if path.suffix == ".sigmf-collection":
        raise InputError(
            f"{path} is a SigMF collection; name one of its {sigmf_metadata.META_SUFFIX} files"
        )
    meta_path, data_path = sigmf_metadata.file_pair(path)
    if path.suffix.lower() == sigmf_metadata.META_SUFFIX:
        meta_path = path
    elif not os.path.exists(meta_path) or (os.path.isfile(path) and path != data_path):
        return _open_samples(path, files.enter_context(open_input(path)))

    with open_input(meta_path) as stream:
        metadata = sigmf_metadata.read_metadata(stream, meta_path)
    data_path = meta_path.with_name(_data_name(metadata, data_path.name))
    if metadata["global"].get("core:metadata_only") is True and not os.path.exists(data_path):
        raise InputError(f"{meta_path} is metadata only; name a recording that has samples")
    dataset = _plain_dataset(data_path, files.enter_context(open_input(data_path)))
    dataset.paths.append(meta_path)
    sigmf_metadata.apply_metadata(dataset, metadata)
    return dataset


def _data_name(metadata: dict[str, Any], usual_name: str) -> str:
    name = metadata["global"].get("core:dataset") or usual_name
    if not isinstance(name, str) or not name.isprintable() or "/" in name or name == ".":
        raise InputError(f"core:dataset is {name!r}; it must name a file beside the metadata")
    return name


def _plain_dataset(path: Path, stream: IO[bytes]) -> Dataset:
    status = os.fstat(stream.fileno())
    if stat.S_ISREG(status.st_mode):
        return Dataset(stream, [path], path, size_bytes=status.st_size - stream.tell())
    stop = threading.Event()
    return Dataset(io.BufferedReader(_Pipe(stream, stop)), [path], stop=stop)


def _open_samples(path: Path, stream: IO[bytes]) -> Dataset:
    """A WAV file, or else raw samples."""
    dataset = _plain_dataset(path, stream)
    assert isinstance(dataset.stream, io.BufferedReader)
    if is_wav(dataset.stream.peek(12)):
        read_wav_header(dataset, dataset.size_bytes)
    return dataset


def _open_archive(path: Path, files: contextlib.ExitStack) -> Dataset:
    """Reads in place, and unpacks nothing to disk."""
    stream = files.enter_context(open_input(path))
    try:
        list_members = _zip_members if path.suffix.lower() == ".zip" else _tar_members
        members = list_members(stream)
        names = [
            name
            for name in members
            # macOS adds a hidden twin of each file.
            if name.endswith(sigmf_metadata.META_SUFFIX) and not Path(name).name.startswith("._")
        ]
        if len(names) != 1:
            raise InputError(
                f"{path} holds {len(names)} SigMF metadata files, or is cut short; unpack it, "
                "and name the recording's own file"
            )
        metadata = sigmf_metadata.read_metadata(members[names[0]][1](), f"{names[0]} in {path}")
        folder, slash, usual_name = (
            names[0].removesuffix(sigmf_metadata.META_SUFFIX).rpartition("/")
        )
        data_name = folder + slash + _data_name(metadata, usual_name + sigmf_metadata.DATA_SUFFIX)
        if data_name not in members:
            raise InputError(f"{path} does not hold {data_name}; the archive is incomplete")
        size_bytes, open_member = members[data_name]
        dataset = Dataset(open_member(), [path], size_bytes=size_bytes)
    except (*ARCHIVE_ERRORS, RuntimeError) as error:  # zipfile's error for what it cannot decode.
        raise InputError(f"{path} is not a readable SigMF archive: {error}") from None
    sigmf_metadata.apply_metadata(dataset, metadata)
    return dataset


def _zip_members(stream: IO[bytes]) -> _Members:
    archive = zipfile.ZipFile(stream)
    return {
        member.filename: (member.file_size, functools.partial(archive.open, member))
        for member in archive.infolist()
    }


def _tar_members(stream: IO[bytes]) -> _Members:
    def from_the_start() -> tarfile.TarFile:
        """A decompressor that has met a cut cannot go back."""
        stream.seek(0)
        return tarfile.open(fileobj=stream)

    def open_member(member: tarfile.TarInfo) -> Any:
        archive = from_the_start()
        if member.name.endswith(sigmf_metadata.META_SUFFIX):
            return archive.extractfile(member)
        # tarfile's own reader drops the last block of a member that is cut short.
        assert archive.fileobj is not None
        archive.fileobj.seek(member.offset_data)
        return archive.fileobj

    members: _Members = {}
    listing = itertools.islice(from_the_start(), _MAX_MEMBERS)
    with contextlib.suppress(*ARCHIVE_ERRORS):  # What precedes a cut can still be read.
        for member in listing:
            if member.isfile() and not member.issparse():
                members[member.name] = member.size, functools.partial(open_member, member)
    return members
