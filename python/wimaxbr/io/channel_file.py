"""A user's measured channels, from a NumPy `.npz` file. Nothing in it is unpickled."""

import math
import tokenize
import zipfile
import zlib
from typing import IO, NamedTuple

import numpy as np

from wimaxbr.errors import InputError, check_number
from wimaxbr.io.files import PathLike, open_input
from wimaxbr.io.typed import typed_path

MAX_VALUES = 2**24  # 128 MB once read: 41 s of snapshots 1 ms apart, on 409 carriers.
_BLOCK_VALUES = 2**18
_SAVE = "write it with numpy.savez(FILE, response=..., interval_s=..., spacing_hz=...)"
# What zipfile and NumPy's header parser raise on a damaged file.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    ArithmeticError,
    EOFError,
    IndexError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


class ChannelFile(NamedTuple):
    """`response` is (track, snapshot, carrier), with DC at `carriers // 2`."""

    response: np.ndarray
    interval_s: float
    spacing_hz: float

    @property
    def checksum(self) -> str:
        """Tells one set of channels from another, whatever the file's name."""
        sizes = repr((self.response.shape, self.interval_s, self.spacing_hz)).encode()
        return f"{zlib.crc32(self.response.data, zlib.crc32(sizes)):08x}"


def read_channel_file(path: PathLike) -> ChannelFile:
    with open_input(typed_path(path)) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                interval_s = _number(archive, "interval_s", 1e-6, 1)
                spacing_hz = _number(archive, "spacing_hz", 1, 5e6)
                return ChannelFile(_response(archive), interval_s, spacing_hz)
        except InputError as error:
            raise InputError(f"in {path}, {error}") from None
        except _DAMAGE as error:
            raise InputError(f"{path} is no intact .npz file ({error}); {_SAVE}") from None


def _number(archive: zipfile.ZipFile, name: str, lowest: float, highest: float) -> float:
    with _member(archive, name) as member:
        shape, _, dtype = _header(member)
        if math.prod(shape) != 1 or dtype.kind not in "fiu":
            raise InputError(f"{name} is {dtype} of shape {shape}; give one real number")
        value = np.frombuffer(member.read(dtype.itemsize), dtype, 1)[0]
        return check_number(name, float(value), lowest, highest)


def _response(archive: zipfile.ZipFile) -> np.ndarray:
    with _member(archive, "response") as member:
        shape, fortran_order, dtype = _header(member)
        if dtype.kind != "c":
            raise InputError(f"response holds {dtype} values; give complex ones, with their phase")
        if len(shape) != 3 or shape[0] < 1 or min(shape[1:]) < 2:
            raise InputError(
                f"response has shape {shape}; give (track, snapshot, carrier), with at least "
                "1 track, 2 snapshots and 2 carriers"
            )
        if (count := math.prod(shape)) > MAX_VALUES:
            raise InputError(f"response has {count} values; keep {MAX_VALUES} of them or fewer")
        values = np.empty(count, np.complex64)
        for first in range(0, count, _BLOCK_VALUES):
            size = min(_BLOCK_VALUES, count - first)
            with np.errstate(over="ignore", invalid="ignore"):
                values[first : first + size] = np.frombuffer(
                    member.read(size * dtype.itemsize), dtype, size
                )
    response = np.ascontiguousarray(values.reshape(shape, order="F" if fortran_order else "C"))
    with np.errstate(invalid="ignore"):  # A signalling NaN would warn.
        is_zero = ~response.any(axis=(1, 2))
    for faulty, fault in (
        (~np.isfinite(response).all(axis=(1, 2)), "has a value that is NaN, infinite or huge"),
        (is_zero, "is all zero"),
    ):
        if faulty.any():
            raise InputError(f"track {faulty.argmax()} of response {fault}; leave that track out")
    return response


def _member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    try:
        entry = archive.getinfo(f"{name}.npy")
    except KeyError:
        raise InputError(f"there is no array named {name}; {_SAVE}") from None
    # zipfile expands the other methods with no bound.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} is compressed in a way that NumPy does not use; {_SAVE}")
    return archive.open(entry)


def _header(member: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Later versions serve only for headers that no array of numbers needs."""
    if (version := np.lib.format.read_magic(member)) != (1, 0):
        raise ValueError(f"an array of version {version}")
    return np.lib.format.read_array_header_1_0(member)
