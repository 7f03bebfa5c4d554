"""Flowgraphs that are timed by ``wimaxbr bench system``."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from gnuradio import blocks as stock
from gnuradio import gr

from wimaxbr import blocks
from wimaxbr.phy import Profile

Chunks = Iterable[tuple[int, np.ndarray]]


class _idle_sink(gr.sync_block):
    def __init__(self) -> None:
        super().__init__("idle_sink", [np.complex64], None)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        return len(input_items[0])


class Idle(gr.top_block):
    """The peer: the same samples into a Python sink that does nothing."""

    def __init__(self, chunks: Chunks, buffer_samples: int) -> None:
        super().__init__("idle")
        self.source, self.sink = blocks.chunk_source(chunks), _idle_sink()
        self.source.set_min_output_buffer(0, buffer_samples)
        self.connect(self.source, self.sink)


class NodeReplay(gr.top_block):
    """A whole node on samples that it once received. Its bursts are dropped."""

    def __init__(self, chunks: Chunks, node: Any, profile: Profile) -> None:
        super().__init__("node_replay")
        self.source, self.node = blocks.chunk_source(chunks, profile), node
        self.sink = stock.null_sink(gr.sizeof_gr_complex)
        self.connect(self.source, node, self.sink)
