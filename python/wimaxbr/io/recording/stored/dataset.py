"""What any container says about its samples, and reading them in order."""

import collections
import hashlib
import itertools
import math
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from wimaxbr.io.recording.stored.byte_source import ByteSource
from wimaxbr.io.recording.stored.timeline import Capture
from wimaxbr.phy.profile import Profile

MAX_CHANNELS = 1024
_EXCERPT_BYTES = 3 * 2**20  # Over a frame of cf32 at 61.44 MS/s.


class Segment(NamedTuple):
    """The next bytes of a source: all that are left, if `size_bytes` is None."""

    capture: Capture
    size_bytes: int | None = None


@dataclass
class Dataset:
    """Stored samples, with `source` at the start of the first capture's header.

    A container whose headers lie between its samples gives `segments`, which may read from
    `source` each time that it is advanced. `captures` then holds only the first.
    """

    source: ByteSource
    paths: list[Path]  # Every file that was opened.
    data_path: Path | None = None  # The file that holds the samples, if they lie plainly in one.
    size_bytes: int | None = None  # What the source should still hold, if that is known.
    header_bytes: int = 0  # What precedes the source's position in `data_path`.
    trailing_bytes: int = 0
    promised_samples: int = 0  # How many samples the metadata refers to.
    datatype: str | None = None
    rate_hz: float | None = None
    channels: int = 1
    captures: list[Capture] = field(default_factory=lambda: [Capture()])
    segments: Iterator[Segment] | None = None
    first_global_index: int = 0  # The radio's count at the first stored sample.
    profile: Profile | None = None
    frame_global_index: int | None = None
    sha512: str | None = None
    checksum_failed: bool = False
    is_truncated: bool = False
    warnings: list[str] = field(default_factory=list)
    stop: threading.Event = field(default_factory=threading.Event)  # Ends the wait for a pipe.

    def warn(self, message: str) -> None:
        if not self.stop.is_set():  # A run that was stopped has not seen the whole file.
            self.warnings.append(message)


class Excerpts:
    """The first and the latest bytes read, for a diagnosis that cannot rewind a pipe."""

    def __init__(self) -> None:
        self._first = bytearray()
        self._latest: collections.deque[bytes] = collections.deque()
        self._latest_bytes = 0

    def add(self, block: bytes) -> None:
        if len(self._first) < _EXCERPT_BYTES:
            self._first += block
            return
        self._latest.append(block)
        self._latest_bytes += len(block)
        while self._latest_bytes - len(self._latest[0]) >= _EXCERPT_BYTES:
            self._latest_bytes -= len(self._latest.popleft())

    def contents(self) -> list[bytes]:
        return [data for data in (bytes(self._first), b"".join(self._latest)) if data]


def stored_captures(dataset: Dataset, row_bytes: int) -> list[Capture]:
    """The first capture, and the others but for those that start past the end of the data."""
    size_bytes = math.inf if dataset.size_bytes is None else dataset.size_bytes
    headers = itertools.accumulate(capture.header_bytes for capture in dataset.captures)
    stored = [
        capture
        for capture, header_bytes in zip(dataset.captures, headers, strict=True)
        if capture.file_sample * row_bytes + header_bytes < size_bytes
    ]
    return stored or dataset.captures[:1]


def _listed_segments(dataset: Dataset, row_bytes: int) -> Iterable[Segment]:
    source, size_bytes = dataset.source, dataset.size_bytes
    start_bytes = source.position_bytes
    for capture, following in itertools.pairwise(itertools.chain(dataset.captures, [None])):
        assert capture is not None
        source.skip(capture.header_bytes)
        if following is not None:
            yield Segment(capture, (following.file_sample - capture.file_sample) * row_bytes)
        elif size_bytes is not None:
            yield Segment(capture, start_bytes + size_bytes - source.position_bytes)
        else:
            yield Segment(capture)


def read_blocks(
    dataset: Dataset, row_bytes: int, block_rows: int
) -> Iterator[tuple[Capture, bytes]]:
    """Yields each capture with its bytes, block by block. A row is one sample of every channel."""
    source = dataset.source
    if dataset.sha512:
        source.digest = hashlib.sha512()
    rows, spare, problem = 0, b"", ""
    for capture, size_bytes in dataset.segments or _listed_segments(dataset, row_bytes):
        capture = capture._replace(file_sample=rows)
        left_bytes = math.inf if size_bytes is None else size_bytes
        while left_bytes > 0 and (
            data := source.read(int(min(block_rows * row_bytes - len(spare), left_bytes)))
        ):
            left_bytes -= len(data)
            data = spare + data
            whole_bytes = len(data) - len(data) % row_bytes
            spare = data[whole_bytes:]
            if whole_bytes:
                yield capture, data[:whole_bytes]
            rows += whole_bytes // row_bytes
        if 0 < left_bytes < math.inf:
            if dataset.segments or dataset.size_bytes is not None:
                problem = "it is shorter than its header says"
            break
    if not problem and spare:
        problem = "it ends in the middle of a sample"
    if not problem and rows < dataset.promised_samples:
        problem = f"its metadata refers to {dataset.promised_samples}"
    if problem := source.error or problem:
        dataset.is_truncated = True
        dataset.warn(
            f"the recording is truncated after {rows} samples ({problem}); using its whole frames"
        )
    if dataset.sha512:
        _check_digest(dataset)


def _check_digest(dataset: Dataset) -> None:
    dataset.source.skip(dataset.trailing_bytes)
    if dataset.source.digest.hexdigest() != dataset.sha512 and not dataset.stop.is_set():
        dataset.checksum_failed = True
        dataset.warn(
            "the samples do not match core:sha512, so they have changed since they were recorded "
            "and any frame may be wrong; get the file again"
        )
