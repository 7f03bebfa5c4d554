"""What any container says about its samples, and reading them in order."""

import collections
import itertools
import lzma
import math
import tarfile
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

from wimaxbr.errors import InputError
from wimaxbr.io.recording.stored.sample_format import SampleFormat
from wimaxbr.phy.profile import FRAMES_PER_SECOND, Profile

MAX_CHANNELS = 1024
ARCHIVE_ERRORS = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
)
_SKIP_BYTES = 2**20
_EXCERPT_BYTES = 3 * 2**20  # Over a frame of cf32 at 61.44 MS/s.
_SHORTEST_TIMED_GAP_S = 1e-3  # A host's clock is no better than this.


class Capture(NamedTuple):
    """A run of samples with no gap. `file_sample` counts stored samples, from the first."""

    file_sample: int = 0
    header_bytes: int = 0
    global_index: int | None = None
    time_s: float | None = None
    time_resolution_s: float = 0.0
    frequency_hz: float | None = None


@dataclass
class Dataset:
    """Stored samples, with `stream` at the start of the first capture's header."""

    stream: IO[bytes]
    paths: list[Path]  # Every file that was opened.
    data_path: Path | None = None  # The file that holds the samples, unless it is an archive.
    data_offset_bytes: int = 0  # Where in that file the stream stands.
    size_bytes: int | None = None  # What the stream should hold, if that is known.
    promised_samples: int = 0  # How many samples the metadata refers to.
    sample_format: SampleFormat | None = None
    rate_hz: float | None = None
    channels: int = 1
    captures: list[Capture] = field(default_factory=lambda: [Capture()])
    profile: Profile | None = None
    frame_global_index: int | None = None
    metadata: dict[str, Any] | None = None
    stop: threading.Event = field(default_factory=threading.Event)  # Ends the wait for a pipe.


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


def capture_starts(captures: list[Capture], rate_hz: float) -> list[int]:
    """Where each capture starts, counting lost samples too."""
    starts = [0]
    anchor_index = captures[0].global_index or 0  # The global index of position 0.
    for before, capture in itertools.pairwise(captures):
        stored = capture.file_sample - before.file_sample
        lost = 0
        if capture.global_index is not None:
            lost = capture.global_index - anchor_index - starts[-1] - stored
            if lost < 0:  # The radio's count restarted. Go forward, by whole frames.
                frame_samples = round(rate_hz / FRAMES_PER_SECOND)
                lost = lost % frame_samples + frame_samples
            anchor_index = capture.global_index - starts[-1] - stored - lost
        elif capture.time_s is not None and before.time_s is not None:
            lost_s = capture.time_s - before.time_s - stored / rate_hz
            doubt_s = capture.time_resolution_s + before.time_resolution_s
            if lost_s > max(doubt_s, _SHORTEST_TIMED_GAP_S):
                lost = round(lost_s * rate_hz)
        starts.append(starts[-1] + stored + lost)
        if starts[-1] >= 2**62:
            raise InputError("the captures span over 2^62 samples; check core:global_index")
    return starts


def _read(stream: Any, count: int) -> tuple[bytes, str]:
    """Up to `count` bytes, and any error that stopped it. What came before the error is kept."""
    parts = []
    try:
        while count > 0 and (part := stream.read1(count)):
            parts.append(part)
            count -= len(part)
    except ARCHIVE_ERRORS as error:
        return b"".join(parts), f"reading failed: {error}"
    return b"".join(parts), ""


def skip_bytes(stream: IO[bytes], count: int) -> None:
    """Reads rather than seeks, so that pipes work."""
    while count > 0 and (block := _read(stream, min(count, _SKIP_BYTES))[0]):
        count -= len(block)


def read_blocks(
    dataset: Dataset, row_bytes: int, block_rows: int, warn: Callable[[str], None]
) -> Iterator[tuple[int, bytes]]:
    """Yields a capture's number and its next bytes. A row is one sample of every channel."""
    remaining = math.inf if dataset.size_bytes is None else dataset.size_bytes
    ends = [*(capture.file_sample for capture in dataset.captures[1:]), math.inf]
    rows = 0
    problem = ""
    for number, (capture, end) in enumerate(zip(dataset.captures, ends, strict=True)):
        skip_bytes(dataset.stream, capture.header_bytes)
        remaining -= capture.header_bytes
        while rows < end and remaining > 0:
            wanted = int(min(min(block_rows, end - rows) * row_bytes, remaining))
            data, problem = _read(dataset.stream, wanted)
            whole_rows, spare_bytes = divmod(len(data), row_bytes)
            if whole_rows:
                yield number, data[: whole_rows * row_bytes]
            rows += whole_rows
            remaining = remaining - wanted if len(data) == wanted else 0
            if not problem and len(data) < wanted and dataset.size_bytes is not None:
                problem = "it is shorter than its header says"
            elif not problem and spare_bytes:
                problem = "it ends in the middle of a sample"
    if not problem and rows < dataset.promised_samples:
        problem = f"its metadata refers to {dataset.promised_samples}"
    if problem:
        warn(f"the recording is truncated after {rows} samples ({problem}); using its whole frames")
