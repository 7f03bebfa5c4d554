"""Lets one block do the work of a chain of parts, so that one thread wakes for each frame.

The parts stay what they are, with their stages, settings and callbacks. They are not in the
flowgraph, so they borrow their host's input, message ports and failures.
"""

import sys
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

import pmt

from wimaxbr.blocks.runtime.block import GeneralBlock
from wimaxbr.blocks.runtime.failures import explained

_LENT = (
    "_fail",
    "_listened_ports",
    "consume",
    "detail",
    "get_tags_in_range",
    "get_tags_in_window",
    "message_port_pub",
    "message_subscribers",
    "nitems_read",
)


class Host(GeneralBlock):
    """Subclasses call `_host`. `on_part_wired` is called when a user wires one of the parts."""

    on_part_wired: Callable[[], None]

    def _host(self, *parts: Any) -> None:
        self._parts, self._own_attributes = parts, []
        self._profile = parts[0]._profile
        self._profile_fields = {field for part in parts for field in part._profile_fields}
        parts[0].is_hosted = True
        for part in parts:
            self._mirror_ports(part)
            self._own_attributes.append({n: vars(part)[n] for n in _LENT if n in vars(part)})
            vars(part).update({name: getattr(self, name) for name in _LENT})
            part.to_basic_block = partial(self._stand_in, part)

    def _mirror_ports(self, part: Any) -> None:
        for port, handler in part.msg_handlers.items():
            setattr(self, handler.__name__, handler)  # GNU Radio calls a handler by its name.
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        for port in _ports(part.message_ports_out()):
            self.message_port_register_out(port)

    def _stand_in(self, part: Any) -> Any:
        """A message that is posted to a part goes to its host. A wire needs the part itself."""
        if not sys._getframe(1).f_globals["__name__"].startswith("gnuradio."):
            return self.to_basic_block()
        self._release_parts()
        self.on_part_wired()
        return part.to_basic_block()

    def _release_parts(self) -> None:
        for each, attributes in zip(self._parts, self._own_attributes, strict=True):
            for name in (*_LENT, "to_basic_block"):
                del vars(each)[name]
            vars(each).update(attributes)
        self._parts[0].is_hosted, self._parts = False, ()

    def _fail(self, error: Exception) -> int:
        """Names the part in whose work it came."""
        owners = [call.f_locals.get("self") for call, _ in traceback.walk_tb(error.__traceback__)]
        parts = [owner for owner in owners if any(owner is part for part in self._parts)]
        return super()._fail(explained(error, type(parts[-1] if parts else self).__name__))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return self._parts[0].forecast(noutput_items, ninputs)

    def _on_start(self) -> None:
        super()._on_start()
        for part in self._parts:
            part._on_start()

    def _on_stop(self) -> None:
        for part in self._parts:
            part._on_stop()


def _ports(names: Any) -> list[Any]:
    return [pmt.vector_ref(names, index) for index in range(pmt.length(names))]
