"""How samples are stored, by their SigMF names."""

import re
from typing import NamedTuple

import numpy as np

from wimaxbr.errors import InputError, shown

FORMAT_HINT = (
    "--format cf32 (GNU Radio's file sink), ci16 (rx_samples_to_file), ci8 (HackRF) or cu8"
)
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?")
# The names that GNU Radio, UHD, SoapySDR and NumPy users know.
_ALIASES = {
    **dict.fromkeys(("cfile", "fc32", "complex64", "float"), "cf32"),
    **dict.fromkeys(("fc64", "complex128", "double"), "cf64"),
    **dict.fromkeys(("sc16", "cs16", "short"), "ci16"),
    **dict.fromkeys(("sc8", "cs8"), "ci8"),
    "cs32": "ci32",
    # Universal Radio Hacker counts the bits of I and Q together.
    "complex": "cf32",
    "complex16s": "ci8",
    "complex16u": "cu8",
    "complex32s": "ci16",
    "complex32u": "cu16",
}


def real_valued(reason: str) -> InputError:
    return InputError(
        f"the data is real-valued ({reason}), and the receiver needs complex I/Q; record both I "
        "and Q, or if the file does hold I/Q pairs, give their type with --format"
    )


class SampleFormat(NamedTuple):
    """One complex sample: I then Q, each `component_bytes` long and read as `component`."""

    name: str
    component: np.dtype
    component_bytes: int

    @property
    def sample_bytes(self) -> int:
        return 2 * self.component_bytes

    def decode(self, data: bytes, channels: int = 1, channel: int = 0) -> np.ndarray:
        """One channel as complex64. Integers are scaled so that full scale is 1."""
        stored = np.frombuffer(data, f"V{self.sample_bytes}")[channel::channels]
        stored = np.ascontiguousarray(stored)
        if self.component_bytes < self.component.itemsize:
            widened = np.zeros((2 * len(stored), self.component.itemsize), np.uint8)
            narrow = stored.view(np.uint8).reshape(-1, self.component_bytes)
            widened[:, -self.component_bytes :] = narrow
            stored = widened.ravel()
        parts = stored.view(self.component)
        if self.component.kind == "f":
            with np.errstate(all="ignore"):
                return parts.astype(np.float32, copy=False).view(np.complex64)
        half_range = 2 ** (8 * self.component.itemsize - 1)
        if self.component.kind == "u":
            exact = np.float64 if self.component.itemsize == 4 else np.float32
            parts = np.subtract(parts, half_range - 0.5, dtype=exact)
        return np.multiply(parts, 1 / half_range, dtype=np.float32).view(np.complex64)


PACKED_24_BIT = SampleFormat("ci24_le", np.dtype("<i4"), 3)  # WAV has it, and SigMF does not.


def names_a_format(name: str) -> bool:
    return name.lower() in _ALIASES or bool(_DATATYPE.fullmatch(name.lower()))


def parse_format(name: object) -> SampleFormat:
    text = str(name).strip().lower()
    if text == PACKED_24_BIT.name:
        return PACKED_24_BIT
    match = _DATATYPE.fullmatch(_ALIASES.get(text, text))
    if not match:
        raise InputError(
            f"the sample format {shown(name)} is unknown; use {FORMAT_HINT}, or another complex "
            "SigMF type such as cf64_be"
        )
    kind, number, order = match.groups()
    if kind == "r":
        raise real_valued(f"its type is {name}")
    size_bytes = int(number[1:]) // 8
    datatype = f"c{number}" if size_bytes == 1 else f"c{number}{order or '_le'}"
    component = np.dtype(f"{'>' if order == '_be' else '<'}{number[0]}{size_bytes}")
    return SampleFormat(datatype, component, size_bytes)
