"""The base of blocks whose items are frames: one vector in and out for each."""

import functools
from typing import Any

import numpy as np
import pmt

from wimaxbr.blocks.runtime.block import SyncBlock
from wimaxbr.blocks.runtime.pmt_values import from_pmt, to_pmt
from wimaxbr.errors import InputError
from wimaxbr.phy.profile import Profile

# Buffers hold this many frames, so that a block that has fallen behind catches up in few calls.
BATCH_FRAMES = 16
_tag_key = functools.cache(pmt.intern)


def checked_profile(profile: Profile | None) -> Profile:
    if profile is not None and not isinstance(profile, Profile):
        raise InputError(f"profile is {profile!r}; give a wimaxbr.Profile, or None for the default")
    return profile or Profile()


def carriers(count: int) -> tuple[type, tuple[int]]:
    """The signature of a port of complex vectors."""
    return np.complex64, (count,)


def ask_for_room(block: Any, output_samples: int, input_items: int) -> None:
    """For a block that makes samples. Its input buffer will hold twice `input_items`.

    Before the scheduler lets a block wait, it calls `forecast` again for half the room, down to
    the output multiple. From a large buffer to one sample, that is 17 calls into Python.
    """
    block.set_output_multiple(output_samples)
    block.set_relative_rate(output_samples, input_items)


def add_tags(block: Any, offset: int, tags: dict[str, Any], ports: int = 1) -> None:
    for key, value in tags.items():
        arguments = offset, _tag_key(key), to_pmt(value)
        for port in range(ports):
            block.add_item_tag(port, *arguments)


class FrameTags:
    """The tags on a block's next items, decoded only when asked for."""

    def __init__(self, block: Any) -> None:
        self._block = block
        self.offset = block.nitems_read(0)

    def get(self, key: str, port: int = 0) -> Any:
        tags = self._block.get_tags_in_range(port, self.offset, self.offset + 1, _tag_key(key))
        return from_pmt(tags[-1].value) if tags else None

    def need(self, key: str, source: str, port: int = 0) -> Any:
        tags = self._block.get_tags_in_range(port, self.offset, self.offset + 1, _tag_key(key))
        if not tags:
            raise InputError(
                f"{type(self._block).__name__} found no {key!r} tag; feed it from the {source}"
            )
        return from_pmt(tags[-1].value)


class FrameBlock(SyncBlock):
    """Subclasses give `_process`. Tags pass through."""

    def _process(self, tags: FrameTags, out: np.ndarray, *items: np.ndarray) -> dict | None:
        """Fills `out` for one frame, and may return tags to add to it."""
        raise NotImplementedError

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        tags = FrameTags(self)
        outputs = output_items[0] if output_items else self._nowhere(len(input_items[0]))
        for out, *items in zip(outputs, *input_items, strict=True):
            new_tags = self._process(tags, out, *items)
            if new_tags and output_items:
                add_tags(self, tags.offset, new_tags)
            tags.offset += 1
        return len(outputs)

    def _nowhere(self, count: int) -> np.ndarray:
        return np.empty(count, next(iter(self.out_sig())))
