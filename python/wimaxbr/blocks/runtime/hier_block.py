"""The base of the hierarchical blocks that have message ports."""

from collections.abc import Sequence
from typing import Any

from gnuradio import gr


class HierBlock(gr.hier_block2):
    """Its parts must be attributes."""

    def _expose(self, block: Any, *ports: str) -> None:
        for port in ports:
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    def set_processor_affinity(self, cores: Sequence[int]) -> None:
        """GNU Radio's own takes a block with message ports for a part of itself, and crashes."""
        for name, part in vars(self).items():
            if name != "_impl" and hasattr(part, "set_processor_affinity"):
                part.set_processor_affinity(cores)
