"""Checks Companion's Minoutbuf and Maxoutbuf, which GNU Radio takes on trust."""

from typing import Any

from wimaxbr.errors import check_integer

_LARGEST_BUFFER_BYTES = 2**30  # GNU Radio keeps a buffer's size in an int.
_UNSET = -1


def ports_and_items(signature: Any, arguments: tuple[int, ...]) -> tuple[list[int], int]:
    """Reads GNU Radio's two forms of a call: `(items)` for every output, and `(port, items)`."""
    *named, items = arguments
    count = signature.max_streams()
    ports = [check_integer("the port", port, 0, count - 1) for port in named]
    return ports or list(range(count)), items


class OutputBuffers:
    """The sizes, in items, that a block needs for its outputs and that its user asked for."""

    def __init__(self, gateway: Any) -> None:
        self._gateway = gateway
        self._needed = 0
        self._limits: dict[int, int] = {}

    def need(self, items: int) -> None:
        self._needed = items
        for port in range(self._gateway.output_signature().max_streams()):
            self._gateway.set_min_output_buffer(port, items)

    def set_least(self, *arguments: int) -> None:
        signature = self._gateway.output_signature()
        ports, items = ports_and_items(signature, arguments)
        for port in ports:
            item_bytes = signature.sizeof_stream_item(port)
            name = f"Minoutbuf, in items of {item_bytes} bytes,"
            check_integer(name, items, _UNSET, _LARGEST_BUFFER_BYTES // item_bytes)
        for port in ports:
            self._gateway.set_min_output_buffer(port, max(items, self._needed))

    def set_most(self, *arguments: int) -> None:
        ports, items = ports_and_items(self._gateway.output_signature(), arguments)
        if items not in (0, _UNSET):  # The scheduler fills only half of a buffer at a time.
            check_integer("Maxoutbuf", items, 2 * self._gateway.output_multiple(), 2**31 - 1)
        self._limits.update(dict.fromkeys(ports, items or _UNSET))
        self.restore_limits()

    def restore_limits(self) -> None:
        """GNU Radio notes each buffer's size as its limit, which at a restart beats its minimum."""
        for port in range(self._gateway.output_signature().max_streams()):
            self._gateway.set_max_output_buffer(port, self._limits.get(port, _UNSET))
