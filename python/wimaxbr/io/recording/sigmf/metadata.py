"""What a SigMF metadata file says about its samples."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

from wimaxbr.errors import InputError, check_integer, shown
from wimaxbr.io.files import PathLike
from wimaxbr.io.recording.sigmf import names
from wimaxbr.io.recording.sigmf.fields import (
    Fields,
    declared_extensions,
    file_name,
    frequency_hz,
    is_missing,
    read_stamp,
    whole_number,
    with_usual_keys,
)
from wimaxbr.io.recording.sigmf.json_stream import SECTIONS, JsonStream
from wimaxbr.io.recording.stored.dataset import MAX_CHANNELS, Dataset
from wimaxbr.io.recording.stored.timeline import Capture
from wimaxbr.io.settings import typed_profile
from wimaxbr.io.text import Readable
from wimaxbr.io.typed import plain, typed_truth

MAX_CAPTURES = 1_000_000
_MOST_WARNINGS = 10


class Metadata:
    """Holds the global object. The captures and the annotations are read again when asked for.

    SigMF's indices start at `core:offset`. Some writers count from 0 instead, in either list, and
    an index below the offset shows it. `origins` has each list's index of the first stored sample.
    """

    def __init__(
        self, open_file: Callable[[contextlib.ExitStack], Readable], name: PathLike
    ) -> None:
        self._open_file, self._name = open_file, name
        self._capture_count = self._annotated_end = 0
        self.warnings: list[str] = []
        lowest_starts = dict.fromkeys(SECTIONS, math.inf)
        fields = None
        for key, value in self.members():
            if key == "global":
                fields = value
            elif key in SECTIONS:
                lowest_starts[key] = min(lowest_starts[key], self._survey(key, value))
        if not isinstance(fields, dict):
            raise InputError(f'{name} is not SigMF metadata: it has no "global" object')
        self.fields = self._without_unknown_version(with_usual_keys(fields))
        self.offset = whole_number(self.fields, "core:offset")
        self.origins = {
            key: self.offset if start >= self.offset else 0 for key, start in lowest_starts.items()
        }
        self.is_metadata_only = typed_truth(self.fields.get("core:metadata_only")) is True
        self.data_name = file_name(self.fields, "core:dataset") or file_name(
            self.fields, names.DATASET_KEY
        )

    def members(self) -> Iterator[tuple[str, Any]]:
        """As `JsonStream` gives them, but with no empty entry in a section."""
        with contextlib.ExitStack() as files:
            for key, value in JsonStream(self._open_file(files), self._name):
                if key in SECTIONS:
                    # MATLAB writes a list of one without its brackets.
                    value = list(filter(None, value if isinstance(value, list) else [value]))
                    if not set(map(type, value)) <= {dict}:
                        raise InputError(f'"{key}" in {self._name} must be a list of objects')
                yield key, value

    def captures(self) -> Iterator[Fields]:
        batches = (value for key, value in self.members() if key == "captures")
        entries = itertools.islice(itertools.chain.from_iterable(batches), self._capture_count)
        return map(with_usual_keys, entries)

    def _survey(self, section: str, entries: list[Fields]) -> float:
        """Notes how far the entries reach, and gives their lowest start."""
        entries = [e if "core:sample_start" in e else with_usual_keys(e) for e in entries]
        starts = [whole_number(entry, "core:sample_start") for entry in entries]
        if section == "annotations":
            counts = (whole_number(entry, "core:sample_count") for entry in entries)
            ends = map(sum, zip(starts, counts, strict=True))
            self._annotated_end = max([self._annotated_end, *ends])
        else:
            self._capture_count += len(entries)
            if self._capture_count > MAX_CAPTURES:
                raise InputError(
                    f"{self._name} has more than the limit of {MAX_CAPTURES} captures; split the "
                    "recording"
                )
        return min(starts, default=math.inf)

    def _without_unknown_version(self, fields: Fields) -> Fields:
        """Warns of extensions that cannot be followed, and drops a later version of our own."""
        for name, version, optional in declared_extensions(fields):
            if name != names.EXTENSION["name"]:
                if not optional and len(self.warnings) < _MOST_WARNINGS:
                    self.warnings.append(
                        f"the recording requires the SigMF extension {shown(name)}, which wimaxbr "
                        "does not know; if it changes how samples are stored, the codes are wrong"
                    )
            elif version.lstrip("v").partition(".")[0] not in ("1", ""):
                problem = f"the wimaxbr extension has version {shown(version)}, and we read 1.x"
                if not optional:
                    raise InputError(f"{problem}; upgrade wimaxbr")
                self.warnings.append(f"{problem}; reading without it, so upgrade or give --profile")
                return {key: fields[key] for key in fields if not key.startswith("wimaxbr:")}
        return fields

    def describe(self, dataset: Dataset) -> None:
        """Fills in `dataset`."""
        fields = self.fields
        dataset.warnings += self.warnings
        if not is_missing(fields.get("core:datatype")):
            dataset.datatype = plain(str(fields["core:datatype"]))
        dataset.rate_hz = frequency_hz(fields, "core:sample_rate")
        channels = whole_number(fields, "core:num_channels", 1)
        dataset.channels = check_integer("core:num_channels", channels, 1, MAX_CHANNELS)
        dataset.trailing_bytes = whole_number(fields, "core:trailing_bytes")
        if dataset.size_bytes is not None:
            dataset.size_bytes -= dataset.trailing_bytes
        elif dataset.trailing_bytes:
            raise InputError("core:trailing_bytes needs the data in a plain, regular file")
        if not is_missing(fields.get("core:sha512")):
            dataset.sha512 = plain(str(fields["core:sha512"])).lower()
        dataset.captures, dataset.first_global_index = self._read_captures()
        dataset.promised_samples = self._annotated_end - self.origins["annotations"]
        if fields.get(names.PROFILE_KEY) is not None:
            if not isinstance(fields[names.PROFILE_KEY], dict):
                raise InputError(f"{names.PROFILE_KEY} must be an object")
            dataset.profile = typed_profile(fields[names.PROFILE_KEY])
        if not is_missing(fields.get(names.FRAME_START_KEY)):
            dataset.frame_global_index = whole_number(fields, names.FRAME_START_KEY)

    def _read_captures(self) -> tuple[list[Capture], int]:
        """The captures from the first stored sample on, and that sample's global index."""
        origin = self.origins["captures"]
        captures = [_capture(entry, origin) for entry in self.captures()] or [Capture()]
        captures.sort(key=lambda capture: capture.file_sample)
        first = captures[0]
        if first.file_sample > 0:
            captures.insert(0, Capture())
        # A capture with no tuning is taken to have that of the one before it, or else the first.
        tunings_hz = (capture.frequency_hz for capture in captures)
        tuning_hz = next((tuning for tuning in tunings_hz if tuning is not None), None)
        for number, capture in enumerate(captures):
            if capture.frequency_hz is not None:
                tuning_hz = capture.frequency_hz
            elif tuning_hz is not None:
                captures[number] = capture._replace(frequency_hz=tuning_hz)
        if first.global_index is None:  # The specification then takes the capture's sample_start.
            return captures, origin
        return captures, first.global_index - first.file_sample


def _capture(entry: Fields, origin: int) -> Capture:
    # Time stamps only hint at gaps, so one that cannot be read is no error.
    stamp = read_stamp(entry.get("core:datetime"))
    is_indexed = not is_missing(entry.get("core:global_index"))
    return Capture(
        whole_number(entry, "core:sample_start") - origin,
        whole_number(entry, "core:header_bytes"),
        whole_number(entry, "core:global_index") if is_indexed else None,
        stamp.whole.timestamp() + float(f"0.{stamp.digits}") if stamp else None,
        10.0 ** -len(stamp.digits) if stamp else 0.0,
        frequency_hz(entry, "core:frequency"),
    )
