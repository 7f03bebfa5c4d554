"""Request symbols as a NumPy `.npz` file, which docs/research.md describes."""

import contextlib
import shutil
import tempfile
import zipfile
from collections.abc import Mapping
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike

from wimaxbr.errors import RunError
from wimaxbr.io.files import PathLike, WholeFile

SYMBOL_FILE_VERSION = 1


class _Column(NamedTuple):
    spool: IO[bytes]
    dtype: np.dtype
    row_shape: tuple[int, ...]


class SymbolFile(WholeFile):
    """Holds the `fixed` arrays, and others that grow by rows.

    The rows wait in temporary files, so memory does not grow. `save` writes the file.
    """

    def __init__(self, path: PathLike, fixed: Mapping[str, ArrayLike]) -> None:
        super().__init__(path)
        self._fixed = {"version": SYMBOL_FILE_VERSION, **fixed}
        self._columns: dict[str, _Column] = {}
        self._spools = contextlib.ExitStack()
        self.rows = 0

    def append(self, rows: Mapping[str, np.ndarray]) -> None:
        """Every call gives the same arrays, with equally many rows in each."""
        try:
            for name, values in rows.items():
                if name not in self._columns:
                    spool = self._spools.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
                    self._columns[name] = _Column(spool, values.dtype, values.shape[1:])
                column = self._columns[name]
                column.spool.write(values.astype(column.dtype, copy=False).tobytes())
        except OSError as error:
            raise RunError(
                f"cannot hold the symbols for {self.path}: {error.strerror}; set TMPDIR to a "
                "folder with room"
            ) from None
        self.rows += len(values)

    def save(self) -> None:
        with self.replacing() as file, zipfile.ZipFile(file, "w") as archive:
            for name, value in self._fixed.items():
                with archive.open(f"{name}.npy", "w") as member:
                    npy.write_array(member, np.asarray(value), allow_pickle=False)
            for name, (spool, dtype, row_shape) in self._columns.items():
                header = {"descr": dtype.str, "fortran_order": False}
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    npy.write_array_header_1_0(member, {**header, "shape": (self.rows, *row_shape)})
                    spool.seek(0)
                    shutil.copyfileobj(spool, member)

    def close(self) -> None:
        with contextlib.suppress(OSError):  # Rows that did not fit are flushed once more.
            self._spools.close()
        super().close()
