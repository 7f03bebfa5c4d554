"""Writes SigMF recordings that replay with no flags."""

import contextlib
import json
from collections.abc import Mapping

import numpy as np

from wimaxbr import __version__
from wimaxbr.errors import InputError, RunError, check_integer, check_number
from wimaxbr.io.files import AppendedFile, Closing, PathLike
from wimaxbr.io.recording.sigmf import names
from wimaxbr.io.typed import typed_path
from wimaxbr.phy import Profile


def _after_captures(annotations: list[str]) -> bytes:
    listed = ",\n ".join(annotations)
    return f'\n],\n"annotations": [{listed}]\n}}\n'.encode()


class RecordingWriter(Closing):
    """Stores cf32 samples with the profile and the frame timing.

    `path` may have a SigMF suffix or none. Both files are valid after every write. With
    `keep_until_written`, an older recording is replaced only by the first samples.
    """

    def __init__(
        self,
        path: PathLike,
        profile: Profile,
        carrier_hz: float,
        description: str = "",
        keep_until_written: bool = False,
    ) -> None:
        self.meta_path, self.data_path = names.file_pair(typed_path(path))
        if self.meta_path.name == names.META_SUFFIX:
            raise InputError(f"the recording {str(path)!r} has no file name; add one, such as cell")
        self._carrier_hz = check_number("the carrier frequency", carrier_hz, 0, 1e12)
        self._stored_samples = 0
        self._annotations: list[str] = []
        self._next_sample: int | None = None
        self._closed = False
        fields = {
            "core:datatype": "cf32_le",
            "core:sample_rate": profile.sample_rate_hz,
            "core:version": names.SIGMF_VERSION,
            "core:recorder": f"wimaxbr {__version__}",
            **({"core:description": description} if description else {}),
            "core:extensions": [names.EXTENSION],
            names.PROFILE_KEY: profile.to_dict(),
            names.FRAME_START_KEY: 0,
        }
        header = f'{{\n"global": {json.dumps(fields, indent=1)},\n"captures": ['.encode()
        with contextlib.ExitStack() as files:
            self._meta = files.enter_context(
                AppendedFile(self.meta_path, header, _after_captures([]))
            )
            self._data = files.enter_context(AppendedFile(self.data_path))
            if not keep_until_written:
                self._meta.begin()
                self._data.begin()
            self._files = files.pop_all()

    def write(self, samples: np.ndarray, start_sample: int) -> None:
        """Adds samples. `start_sample` is the radio's count, in which a frame starts at 0."""
        start_sample = check_integer("start_sample", start_sample, 0, 2**62)
        samples = np.ascontiguousarray(samples, "<c8")
        if samples.ndim != 1:
            raise InputError(f"the samples have shape {samples.shape}; give a flat array")
        if not len(samples):
            return
        if start_sample != self._next_sample:
            capture = {
                "core:sample_start": self._stored_samples,
                "core:global_index": start_sample,
                "core:frequency": self._carrier_hz,
            }
            separator = "" if self._next_sample is None else ","
            self._meta.append(f"{separator}\n {json.dumps(capture)}".encode())
            self._next_sample = start_sample
        self._data.append(samples.view(np.uint8))
        self._stored_samples += len(samples)
        self._next_sample = start_sample + len(samples)

    def annotate(self, file_sample: int, sample_count: int, fields: Mapping[str, object]) -> None:
        """Notes stored samples, in the order of `file_sample`. `close` writes the notes."""
        place = {"core:sample_start": file_sample, "core:sample_count": sample_count}
        self._annotations.append(json.dumps({**place, **fields}))

    def reopen(self) -> None:
        """Goes on after a `close`."""
        if self._closed:
            self._closed = False
            for file in (self._meta, self._data):
                self._files.enter_context(file).reopen()

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        # The length lets a reader notice a later truncation. The files are valid without it.
        whole = {"core:sample_start": 0, "core:sample_count": self._stored_samples}
        annotations = [json.dumps({**whole, "core:label": "whole recording"}), *self._annotations]
        with self._files, contextlib.suppress(*[] if self._annotations else [RunError]):
            if self._meta.is_new and self._data.is_new:
                self._meta.begin()
                self._data.begin()
            if self._meta.begun:
                self._meta.append(b"", _after_captures(annotations))
