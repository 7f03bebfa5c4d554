"""Any recording, as a stream of complex samples at the profile's rate."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wimaxbr.errors import InputError, check_integer
from wimaxbr.io.files import Closing, PathLike
from wimaxbr.io.recording.conditioning import BLOCK_SAMPLES, check_plausible, safe_gain, shift
from wimaxbr.io.recording.formats.containers import open_dataset
from wimaxbr.io.recording.sigmf.metadata import Metadata
from wimaxbr.io.recording.stored.dataset import Dataset, Excerpts, read_blocks, stored_captures
from wimaxbr.io.recording.stored.sample_format import FORMAT_HINT, SampleFormat, parse_format
from wimaxbr.io.recording.stored.timeline import Capture, Timeline
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.resample import OCCUPIED_FRACTION, Resampler

_MAX_BLOCK_BYTES = 2**23


@dataclass(frozen=True)
class ReadOptions:
    """What overrides or completes the file's own description.

    `frame_start` counts stored samples. The cell lies `offset_hz` above the centre of the
    recording, or at `carrier_hz` if the tuning was recorded. If it was not, `assume_centred` takes
    it to be `carrier_hz`, with a warning.
    """

    profile: Profile | None = None
    sample_format: str | None = None
    rate_hz: float | None = None
    channel: int = 0
    frame_start: int | None = None
    swap_iq: bool = False
    offset_hz: float = 0.0
    carrier_hz: float | None = None
    assume_centred: bool = False


def open_recording(
    path: PathLike,
    profile: Profile | None = None,
    *,
    sample_format: str | None = None,
    rate_hz: float | None = None,
    channel: int = 0,
    frame_start: int | None = None,
    swap_iq: bool = False,
    offset_hz: float = 0.0,
    carrier_hz: float | None = None,
    assume_centred: bool = False,
) -> "Recording":
    """Opens SigMF, an I/Q WAV file, a File Meta recording, a raw file, or "-" for standard input.

    `ReadOptions` explains the keywords.
    """
    options = ReadOptions(
        profile,
        sample_format=sample_format,
        rate_hz=rate_hz,
        channel=channel,
        frame_start=frame_start,
        swap_iq=swap_iq,
        offset_hz=offset_hz,
        carrier_hz=carrier_hz,
        assume_centred=assume_centred,
    )
    with contextlib.ExitStack() as files:
        dataset, metadata = open_dataset(path, files)
        recording = Recording(dataset, options, metadata)
        recording._files = files.pop_all()
    return recording


class Recording(Closing):
    """A recording from `open_recording`.

    Its sample indices are at the profile's rate, start at 0, and count samples lost in gaps.
    `frame_start` is the first index at which a frame starts, or None if that is unknown.
    `warnings` grows as the recording is read.
    """

    def __init__(
        self, dataset: Dataset, options: ReadOptions, metadata: Metadata | None = None
    ) -> None:
        self.dataset, self.options, self.metadata = dataset, options, metadata
        self._files = contextlib.ExitStack()
        self.excerpts = Excerpts()
        self.warnings = dataset.warnings
        self.profile = options.profile or dataset.profile or Profile()
        if dataset.profile not in (None, self.profile):
            self.warnings.append("the profile that was given overrides the recording's own")
        self.sample_format, self.rate_hz = _format_and_rate(dataset, options)
        self._channel = check_integer("--channel", options.channel, 0, dataset.channels - 1)
        profile_rate_hz = self.profile.sample_rate_hz
        try:
            self._resampler = Resampler(self.rate_hz, profile_rate_hz, profile_rate_hz)
        except InputError as error:
            raise InputError(f"{error}; if the rate is wrong, give it with --rate") from None
        dataset.captures = captures = stored_captures(dataset, self._row_bytes)
        self.timeline = Timeline(captures[0], self.rate_hz, dataset.first_global_index)
        for capture in captures:
            self.timeline.add(capture)
        self._check_tuning()
        self.frame_start = self._frame_start(options.frame_start)

    @property
    def room_hz(self) -> float:
        """How far from the centre a whole cell fits."""
        return self.rate_hz / 2 - OCCUPIED_FRACTION * self.profile.sample_rate_hz

    def _offset_hz(self, capture: Capture) -> float:
        if self.options.carrier_hz is None or capture.frequency_hz is None:
            return self.options.offset_hz
        return self.options.offset_hz + self.options.carrier_hz - capture.frequency_hz

    def _check_tuning(self) -> None:
        captures = self.dataset.captures
        if self.options.carrier_hz is not None and captures[0].frequency_hz is None:
            problem = "the recording does not say where it was tuned, which --freq needs"
            fix = "give the cell's distance from its centre with --offset"
            if not self.options.assume_centred:
                raise InputError(f"{problem}; {fix}")
            self.warnings.append(f"{problem}; taking the cell to be at its centre, or else {fix}")
        offset_hz = min(map(self._offset_hz, captures), key=abs)
        if not abs(offset_hz) <= self.room_hz:
            raise InputError(
                f"a cell {offset_hz:.10g} Hz from the centre is outside the recording, which has "
                f"room for {self.room_hz:.0f} Hz either way; check --freq, --offset and --rate"
            )

    def _frame_start(self, file_sample: int | None) -> int | None:
        if file_sample is not None:
            position = self.timeline.position(check_integer("--frame-start", file_sample, 0, 2**62))
        elif self.dataset.frame_global_index is not None:
            position = self.dataset.frame_global_index - self.dataset.first_global_index
        else:
            return None
        return round(position * self._resampler.ratio) % self.profile.frame_samples

    @property
    def paths(self) -> list[Path]:
        """The files that are being read."""
        return list(self.dataset.paths)

    @property
    def expected_samples(self) -> int | None:
        """About how many samples `chunks` will give, or None for a pipe."""
        if self.dataset.size_bytes is None:
            return None
        return int(max(self.dataset.size_bytes, 0) // self._row_bytes * self._resampler.ratio)

    @property
    def _row_bytes(self) -> int:
        return self.sample_format.sample_bytes * self.dataset.channels

    def file_sample(self, sample: int) -> int:
        """The stored sample, counted from the first, that is nearest to this index."""
        return self.timeline.file_sample(max(round(sample / self._resampler.ratio), 0))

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
        gain = None  # Until a block with a signal in it has been checked.
        rows, has_left_band = 0, False
        for capture, data in read_blocks(self.dataset, self._row_bytes, block_rows):
            self.timeline.add(capture)
            position, offset_hz = self.timeline.position(rows), self._offset_hz(capture)
            rows += len(data) // self._row_bytes
            if not abs(offset_hz) <= self.room_hz:
                if not has_left_band:
                    self.dataset.warn(
                        f"from sample {capture.file_sample} the radio was tuned away from the "
                        "cell; skipping every such capture"
                    )
                has_left_band = True
                continue
            self.excerpts.add(data)
            samples = self.sample_format.decode(data, self.dataset.channels, self._channel)
            if gain is None and check_plausible(samples, self.sample_format):
                gain = safe_gain(samples)
            if gain not in (None, 1):
                with np.errstate(all="ignore"):
                    samples = samples * np.float32(gain)
            if self.options.swap_iq:
                samples = samples.conj()  # The same as a swap, but for a constant phase.
            if offset_hz:
                samples = shift(samples, position, -offset_hz / self.rate_hz)
            yield position, samples

    def interrupt(self) -> None:
        """Makes `chunks` end rather than wait for a pipe. Any thread may call it."""
        self.dataset.stop.set()

    def close(self) -> None:
        self.interrupt()
        self._files.close()


def _format_and_rate(dataset: Dataset, options: ReadOptions) -> tuple[SampleFormat, float]:
    name = dataset.datatype if options.sample_format is None else options.sample_format
    sample_format = None if name is None else parse_format(name)
    rate_hz = dataset.rate_hz if options.rate_hz is None else options.rate_hz
    path = dataset.paths[-1]
    if sample_format is not None and rate_hz is not None:
        return sample_format, rate_hz
    unknown = {"format": FORMAT_HINT} if sample_format is None else {}
    if rate_hz is None:
        unknown["rate"] = "--rate, such as --rate 5.6M"
    raise InputError(
        f"the sample {' and '.join(unknown)} of {path} {'are' if len(unknown) > 1 else 'is'} "
        f"unknown; give {', and '.join(unknown.values())}"
    )
