"""Output files that stay valid when the disk fills."""

import contextlib
import os
from pathlib import Path
from typing import Any

from wimaxbr.errors import InputError, RunError

PathLike = str | os.PathLike[str]


def write_failure(path: Path, error: OSError) -> RunError:
    return RunError(f"cannot write {path}: {error.strerror}; what was written before is intact")


class AppendedFile:
    """A new file that grows by whole records: one that does not fit is taken back."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.size_bytes = 0
        try:
            self._file = self.path.open("wb", buffering=0)
        except OSError as error:
            raise InputError(
                f"cannot create {path}: {error.strerror}; name a file in a folder you can write to"
            ) from None

    def append(self, record: Any) -> None:
        """Writes `record`, which is bytes or a contiguous array."""
        whole = remaining = memoryview(record).cast("B")
        try:
            while remaining:
                remaining = remaining[self._file.write(remaining) :]
        except OSError as error:
            with contextlib.suppress(OSError):  # A pipe or a device cannot be cut back.
                self._file.truncate(self.size_bytes)
                self._file.seek(self.size_bytes)
            raise write_failure(self.path, error) from None
        self.size_bytes += len(whole)

    def close(self) -> None:
        self._file.close()
