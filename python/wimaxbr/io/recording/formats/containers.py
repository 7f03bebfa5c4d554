"""Tells what kind of recording a path is, and opens its samples."""

import contextlib
import os
import stat
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import IO

from wimaxbr.errors import InputError
from wimaxbr.io.files import PathLike, open_input
from wimaxbr.io.recording.formats import archives, file_meta, packing, wav
from wimaxbr.io.recording.formats.file_names import settings_in_name
from wimaxbr.io.recording.sigmf import names
from wimaxbr.io.recording.sigmf.json_stream import check_size
from wimaxbr.io.recording.sigmf.metadata import Metadata
from wimaxbr.io.recording.stored.byte_source import ByteSource, pipe_source
from wimaxbr.io.recording.stored.dataset import Dataset
from wimaxbr.io.recording.stored.timeline import Capture
from wimaxbr.io.typed import typed_path

STANDARD_INPUT = "-"
_ANY_PACKING = ("", *packing.PACKED_SUFFIXES)


def open_dataset(path: PathLike, files: contextlib.ExitStack) -> tuple[Dataset, Metadata | None]:
    """Opens `path`, and leaves closing to `files`. The metadata is SigMF's, if there is any."""
    if str(path) == STANDARD_INPUT:
        if os.isatty(0):
            raise InputError("standard input is a terminal; pipe samples into it, or name a file")
        standard_input = files.enter_context(os.fdopen(0, "rb", closefd=False))
        return _open_by_content(Path("/dev/stdin"), standard_input, files)
    path = Path(typed_path(path))
    if path.suffix == ".sigmf-collection":
        raise InputError(f"{path} is a SigMF collection; name one of its {names.META_SUFFIX} files")
    is_packed = path.suffix.lower() in packing.PACKED_SUFFIXES
    bare_path = path.with_suffix("") if is_packed else path
    meta_path, data_path = names.file_pair(bare_path)
    if path.suffix.lower() == names.META_SUFFIX:
        return _open_pair(path, data_path.name, files)
    is_other_file = os.path.isfile(path) and bare_path != data_path
    if os.path.exists(meta_path) and not is_other_file:
        return _open_pair(meta_path, path.name if bare_path == data_path else data_path.name, files)
    return _open_by_content(path, files.enter_context(open_input(path)), files)


def _dataset_in(path: Path, file: IO[bytes]) -> Dataset:
    status = os.fstat(file.fileno())
    if stat.S_ISREG(status.st_mode) and file.tell() == 0:
        return Dataset(archives.file_source(file), [path], path, status.st_size)
    stop = threading.Event()
    return Dataset(pipe_source(file, stop), [path], stop=stop)


def _unpack(dataset: Dataset) -> None:
    source = packing.unpacked(dataset.source, dataset.paths[0])
    if source is not dataset.source:
        dataset.source, dataset.data_path, dataset.size_bytes = source, None, None


def _open_pair(
    meta_path: Path, usual_name: str, files: contextlib.ExitStack
) -> tuple[Dataset, Metadata]:
    def open_metadata(files: contextlib.ExitStack) -> IO[bytes]:
        file = files.enter_context(open_input(meta_path))
        check_size(os.fstat(file.fileno()).st_size, meta_path)
        return file

    metadata = Metadata(open_metadata, meta_path)
    plain_path = meta_path.parent / (metadata.data_name or usual_name)
    paths = [Path(f"{plain_path}{suffix}") for suffix in _ANY_PACKING]
    data_path = next(filter(os.path.exists, paths), plain_path)
    if metadata.is_metadata_only and not os.path.exists(data_path):
        raise InputError(f"{meta_path} is metadata only; name a recording that has samples")
    dataset = _dataset_in(data_path, files.enter_context(open_input(data_path)))
    if data_path.suffix.lower() in packing.PACKED_SUFFIXES:
        _unpack(dataset)
    dataset.paths.append(meta_path)
    metadata.describe(dataset)
    return dataset, metadata


def _open_by_content(
    path: Path, file: IO[bytes], files: contextlib.ExitStack
) -> tuple[Dataset, Metadata | None]:
    """An archive, a WAV file, a recording of the File Meta Sink, or else raw samples."""
    if path.suffix == file_meta.DETACHED_SUFFIX and os.path.isfile(path.with_suffix("")):
        path = path.with_suffix("")
        file = files.enter_context(open_input(path))
    dataset = _dataset_in(path, file)
    is_regular = dataset.data_path is not None
    if is_regular and packing.packing_of(dataset.source) == "zip":
        return _open_archive(path, archives.zip_members(file, path), files)
    _unpack(dataset)
    if archives.is_tar(dataset.source):
        if not is_regular:
            raise InputError("an archive cannot be read from a pipe; name its file")
        return _open_archive(path, archives.tar_members(dataset.source, path), files)

    dataset.datatype, dataset.rate_hz, frequency_hz = settings_in_name(path.name)
    dataset.captures = [Capture(frequency_hz=frequency_hz)]
    if wav.is_wav(dataset.source):
        wav.read_wav_header(dataset)
    elif file_meta.is_file_meta(dataset.source):
        file_meta.read_file_meta(dataset, dataset.source)
    elif os.path.isfile(header_path := Path(f"{path}{file_meta.DETACHED_SUFFIX}")):
        headers = ByteSource(files.enter_context(open_input(header_path)).read)
        if file_meta.is_file_meta(headers):
            dataset.paths.append(header_path)
            file_meta.read_file_meta(dataset, headers)
    return dataset, None


def _open_archive(
    path: Path, listing: Iterable[archives.Member], files: contextlib.ExitStack
) -> tuple[Dataset, Metadata]:
    members: dict[str, archives.Member] = {}
    found = []
    for member in listing:
        members[member.name] = member
        # macOS adds a hidden companion to each file.
        if member.name.endswith(names.META_SUFFIX) and not Path(member.name).name.startswith("._"):
            check_size(member.size_bytes, f"{member.name} in {path}")
            found.append(member.name)
    if len(set(found)) != 1:
        raise InputError(
            f"{path} is an archive that holds {len(set(found))} SigMF metadata files, or is cut "
            "short; unpack it, and name the recording's own file"
        )
    metadata = Metadata(members[found[0]].open, f"{found[0]} in {path}")
    folder, slash, stem = found[0].removesuffix(names.META_SUFFIX).rpartition("/")
    data_name = folder + slash + (metadata.data_name or stem + names.DATA_SUFFIX)
    if data_name not in members:
        raise InputError(f"{path} does not hold {data_name}; the archive is incomplete")
    data = members[data_name]
    dataset = Dataset(data.open(files), [path], size_bytes=data.size_bytes)
    metadata.describe(dataset)
    return dataset, metadata
