"""The base of the hierarchical blocks."""

from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from wimaxbr.blocks.guards.arguments import Forgiving
from wimaxbr.blocks.guards.buffers import ports_and_items


class HierBlock(Forgiving, gr.hier_block2):
    """Its parts must be attributes."""

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        super().__init__(name, inputs, outputs)
        self._writers: dict[int, tuple[Any, int]] = {}

    def connect(self, *points: Any) -> None:
        """Also notes which part writes each output."""
        super().connect(*points)
        ends = [point if isinstance(point, tuple) else (point, 0) for point in points]
        if len(ends) > 1 and ends[-1][0] is self:
            self._writers[ends[-1][1]] = ends[-2]

    def _expose(self, block: Any, *ports: str) -> None:
        for port in ports:
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    def set_processor_affinity(self, cores: Sequence[int]) -> None:
        """GNU Radio's own takes a block with message ports for a part of itself, and crashes."""
        for name, part in vars(self).items():
            if name != "_impl" and hasattr(part, "set_processor_affinity"):
                part.set_processor_affinity(cores)

    def set_min_output_buffer(self, *port_and_items: int) -> None:
        """GNU Radio's own sizes every buffer within too, where one item is a whole frame."""
        for part, port, items in self._sized_outputs(port_and_items):
            part.set_min_output_buffer(port, items)

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        for part, port, items in self._sized_outputs(port_and_items):
            part.set_max_output_buffer(port, items)

    def _sized_outputs(self, port_and_items: tuple[int, ...]) -> list[tuple[Any, int, int]]:
        """A size that names no port is for the first output, unless all have the same items."""
        signature = self.output_signature()
        ports, items = ports_and_items(signature, port_and_items)
        sizes = [signature.sizeof_stream_item(port) for port in ports]
        alike = [port for port, size in zip(ports, sizes, strict=True) if size == sizes[0]]
        return [(*self._writers[port], items) for port in alike]
