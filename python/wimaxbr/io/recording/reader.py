"""Any recording, as a stream of complex samples at the profile's rate."""

import bisect
import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wimaxbr.errors import InputError, check_integer
from wimaxbr.io.files import Closing, PathLike
from wimaxbr.io.recording.conditioning import BLOCK_SAMPLES, check_plausible, safe_gain, shift
from wimaxbr.io.recording.formats.containers import open_dataset
from wimaxbr.io.recording.stored.dataset import (
    Capture,
    Dataset,
    Excerpts,
    capture_starts,
    read_blocks,
)
from wimaxbr.io.recording.stored.sample_format import (
    FORMAT_HINT,
    SampleFormat,
    names_a_format,
    parse_format,
)
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.resample import OCCUPIED_FRACTION, Resampler

_MAX_BLOCK_BYTES = 2**23


@dataclass(frozen=True)
class ReadOptions:
    """What overrides or completes the file's own description.

    `frame_start` counts stored samples. The cell lies `offset_hz` above the centre of the
    recording, or at `carrier_hz` if the tuning was recorded.
    """

    profile: Profile | None = None
    sample_format: str | None = None
    rate_hz: float | None = None
    channel: int = 0
    frame_start: int | None = None
    swap_iq: bool = False
    offset_hz: float = 0.0
    carrier_hz: float | None = None


def open_recording(path: PathLike, profile: Profile | None = None, **options: Any) -> "Recording":
    """Opens SigMF, a SigMF archive, an I/Q WAV file, a raw file, or "-" for standard input.

    `options` are the other fields of `ReadOptions`.
    """
    with contextlib.ExitStack() as files:
        recording = Recording(open_dataset(path, files), ReadOptions(profile, **options))
        recording._files = files.pop_all()
    return recording


class Recording(Closing):
    """A recording from `open_recording`.

    Its sample indices are at the profile's rate, start at 0, and count samples lost in gaps.
    `frame_start` is the first index at which a frame starts, or None if that is unknown.
    `warnings` grows as the recording is read.
    """

    def __init__(self, dataset: Dataset, options: ReadOptions) -> None:
        self._dataset, self._options = dataset, options
        self._files = contextlib.ExitStack()
        self._excerpts = Excerpts()
        self.warnings: list[str] = []
        self.profile = options.profile or dataset.profile or Profile()
        if dataset.profile not in (None, self.profile):
            self.warnings.append("the profile that was given overrides the recording's own")
        self._format, self.rate_hz = _format_and_rate(dataset, options)
        self._channel = check_integer("--channel", options.channel, 0, dataset.channels - 1)
        profile_rate_hz = self.profile.sample_rate_hz
        try:
            self._resampler = Resampler(self.rate_hz, profile_rate_hz, profile_rate_hz)
        except InputError as error:
            raise InputError(f"{error}; if the rate is wrong, give it with --rate") from None
        self._offsets_hz = [self._offset_hz(capture) for capture in dataset.captures]
        self._capture_starts = capture_starts(dataset.captures, self.rate_hz)
        self.frame_start = self._frame_start(options.frame_start)

    def _offset_hz(self, capture: Capture) -> float:
        offset_hz, carrier_hz = self._options.offset_hz, self._options.carrier_hz
        if carrier_hz is not None:
            if capture.frequency_hz is None:
                raise InputError(
                    "the recording does not say where it was tuned, which --freq needs; give the "
                    "cell's distance from its centre with --offset"
                )
            offset_hz += carrier_hz - capture.frequency_hz
        room_hz = self.rate_hz / 2 - OCCUPIED_FRACTION * self.profile.sample_rate_hz
        if not abs(offset_hz) <= room_hz:
            raise InputError(
                f"a cell {offset_hz:.10g} Hz from the centre is outside the recording, which has "
                f"room for {room_hz:.0f} Hz either way; check --freq, --offset and --rate"
            )
        return offset_hz

    def _frame_start(self, file_sample: int | None) -> int | None:
        dataset = self._dataset
        if file_sample is not None:
            check_integer("--frame-start", file_sample, 0, 2**62)
            starts = [capture.file_sample for capture in dataset.captures]
            number = bisect.bisect_right(starts, file_sample) - 1
            position = self._capture_starts[number] + file_sample - starts[number]
        elif dataset.frame_global_index is not None:
            position = dataset.frame_global_index - (dataset.captures[0].global_index or 0)
        else:
            return None
        return round(position * self._resampler.ratio) % self.profile.frame_samples

    @property
    def paths(self) -> list[Path]:
        """The files that are being read."""
        return list(self._dataset.paths)

    @property
    def expected_samples(self) -> int | None:
        """About how many samples `chunks` will give, or None for a pipe."""
        if self._dataset.size_bytes is None:
            return None
        return int(max(self._dataset.size_bytes, 0) // self._row_bytes * self._resampler.ratio)

    @property
    def _row_bytes(self) -> int:
        return self._format.sample_bytes * self._dataset.channels

    def file_sample(self, sample: int) -> int:
        """The stored sample, counted from the first, that is nearest to this index."""
        position = max(round(sample / self._resampler.ratio), 0)
        number = bisect.bisect_right(self._capture_starts, position) - 1
        return self._dataset.captures[number].file_sample + position - self._capture_starts[number]

    def chunks(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yields (start_sample, samples), once through. A jump in start_sample is a gap."""
        end = 0
        for position, samples in self._stored_chunks():
            pieces = [self._resampler.flush()] if position != end else []
            pieces.append(self._resampler.process(samples, position))
            end = position + len(samples)
            yield from (piece for piece in pieces if len(piece[1]))
        start_sample, tail = self._resampler.flush()
        if len(tail):
            yield start_sample, tail

    def _stored_chunks(self) -> Iterator[tuple[int, np.ndarray]]:
        """The samples at the file's own rate, with the cell at the centre."""
        block_rows = min(BLOCK_SAMPLES, _MAX_BLOCK_BYTES // self._row_bytes)
        blocks = read_blocks(self._dataset, self._row_bytes, block_rows, self._warn)
        gain = None  # Until a block with a signal in it has been checked.
        for number, capture_blocks in itertools.groupby(blocks, key=lambda block: block[0]):
            position = self._capture_starts[number]
            for _, data in capture_blocks:
                self._excerpts.add(data)
                samples = self._format.decode(data, self._dataset.channels, self._channel)
                if gain is None and check_plausible(samples, self._format):
                    gain = safe_gain(samples)
                if gain not in (None, 1):
                    with np.errstate(all="ignore"):
                        samples = samples * np.float32(gain)
                if self._options.swap_iq:
                    samples = samples.conj()  # The same as a swap, but for a constant phase.
                if self._offsets_hz[number]:
                    samples = shift(samples, position, -self._offsets_hz[number] / self.rate_hz)
                yield position, samples
                position += len(samples)

    def _warn(self, message: str) -> None:
        if not self._dataset.stop.is_set():
            self.warnings.append(message)

    def interrupt(self) -> None:
        """Makes `chunks` end rather than wait for a pipe. Any thread may call it."""
        self._dataset.stop.set()

    def close(self) -> None:
        self.interrupt()
        self._files.close()


def _format_and_rate(dataset: Dataset, options: ReadOptions) -> tuple[SampleFormat, float]:
    name, rate_hz, path = options.sample_format, options.rate_hz, dataset.paths[-1]
    if name is None and dataset.metadata:
        name = dataset.metadata["global"].get("core:datatype")
    suffix = path.suffix[1:]
    if name is None and not dataset.sample_format and names_a_format(suffix):
        name = suffix
    sample_format = dataset.sample_format if name is None else parse_format(name)
    rate_hz = dataset.rate_hz if rate_hz is None else rate_hz
    if sample_format is not None and rate_hz is not None:
        return sample_format, rate_hz
    unknown = {"format": FORMAT_HINT} if sample_format is None else {}
    if rate_hz is None:
        unknown["rate"] = "--rate, such as --rate 5.6M"
    raise InputError(
        f"the sample {' and '.join(unknown)} of {path} {'are' if len(unknown) > 1 else 'is'} "
        f"unknown; give {', and '.join(unknown.values())}"
    )
