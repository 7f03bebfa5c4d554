"""Layouts of the small records that fill a busy frame, and the references of their kernels.

gr-wimaxbr/mac/elements.cc packs and reads the records by these layouts. It knows no format itself.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


class Layout(NamedTuple):
    """How a named tuple of this `kind` lies in so many `nibbles`, of four bits each.

    keys: the values of the key nibble by which a reader knows it.
    fields: the lowest bit and the width of each. A field of one bit is read as a bool.
    constant: bits that are set in writing, and passed over in reading.
    bias: is added to the whole in writing, and taken off in reading.
    """

    kind: type
    keys: Sequence[int]
    nibbles: int
    fields: Sequence[tuple[int, int]]
    constant: int = 0
    bias: int = 0


class ElementCodecReference:
    """`key_nibble` is the place of the key within each element."""

    def __init__(self, groups: tuple[Sequence[Layout], ...], key_nibble: int) -> None:
        self._groups, self._key_nibble = groups, key_nibble
        self._layouts = [(layout, n) for n, group in enumerate(groups) for layout in group]

    def pack(self, elements: Iterable[Any]) -> bytes | tuple[Any]:
        """Zeros fill the last byte. If an element does not fit, a tuple of it comes instead."""
        text = ""
        for element in elements:
            layout = next(each for each, _ in self._layouts if isinstance(element, each.kind))
            fields = list(zip(map(int, element), layout.fields, strict=True))
            if any(value >> width for value, (_, width) in fields):
                return (element,)
            bits = layout.bias + sum(value << shift for value, (shift, _) in fields)
            text += f"{bits | layout.constant:0{layout.nibbles}x}"
        return bytes.fromhex(text + "0" * (len(text) % 2))

    def unpack(self, data: bytes) -> tuple[tuple[tuple[Any, ...], ...], int]:
        """Each group's elements, and the nibbles read. It stops at one that is unknown or cut."""
        by_key = {key: (layout, n) for layout, n in self._layouts for key in layout.keys}
        found: list[list[Any]] = [[] for _ in self._groups]
        text, start = data.hex(), 0
        while start + self._key_nibble < len(text):
            layout, group = by_key.get(int(text[start + self._key_nibble], 16), (None, 0))
            if layout is None or start + layout.nibbles > len(text):
                break
            bits = int(text[start : start + layout.nibbles], 16) - layout.bias
            values = [((bits >> shift) % 2**width, width) for shift, width in layout.fields]
            found[group].append(layout.kind(*(v == 1 if width == 1 else v for v, width in values)))
            start += layout.nibbles
        return tuple(map(tuple, found)), start


def header_check_reference(data: bytes) -> int:
    """The HCS: CRC-8 with x^8 + x^2 + x + 1. It is zero over a header that ends in its HCS."""
    remainder = 0
    for byte in data:
        remainder ^= byte
        for _ in range(8):
            remainder = remainder << 1 ^ (0x107 if remainder & 0x80 else 0)
    return remainder
