"""The base of every Python block: its life in the scheduler, its failures and its buffers."""

import ctypes
import sys
import threading
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from wimaxbr.blocks.guards.arguments import Forgiving
from wimaxbr.blocks.guards.buffers import OutputBuffers
from wimaxbr.blocks.guards.profiles import ALL_FIELDS
from wimaxbr.blocks.runtime.failures import WORK_DONE, explained
from wimaxbr.blocks.runtime.graph_state import GraphState, join_graph
from wimaxbr.threads import thread_observers

_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_memory_at: Any = (ctypes.c_char * (sys.maxsize // 2)).from_address
# GNU Radio's own route to these takes longer than most of them do.
_BUSY_METHODS = (
    "add_item_tag",
    "consume",
    "get_tags_in_range",
    "message_port_pub",
    "message_subscribers",
    "nitems_read",
    "nitems_written",
)


def is_done(block: Any) -> bool:
    """Whether it came to an end of its own, as opposed to running or being stopped or locked."""
    detail = block.detail()
    return detail is not None and detail.done()


class Block(Forgiving):
    """Use `SyncBlock` or `GeneralBlock`. An exception in work or in a hook ends the flowgraph.

    `lock` and `stop` look the same to a block, and either may be followed by a start. GNU Radio
    then empties every buffer, drops their tags, and counts items from 0 again.
    """

    gateway: Any
    _profile: Any = None
    _profile_fields: Collection[str] = ALL_FIELDS  # Those that change what the block does.

    def __init__(self, inputs: Any, outputs: Any, name: str = "") -> None:
        super().__init__(name or type(self).__name__, inputs, outputs)  # type: ignore[call-arg]
        vars(self).update({method: getattr(self.gateway, method) for method in _BUSY_METHODS})
        self._buffers = OutputBuffers(self.gateway)
        self._graph = GraphState()
        self._end_markers: list[Any] = []
        self._marker_details: list[Any] = []
        self._listened_ports: dict[int, bool] = {}
        self._port_types: tuple[Any, Any] | None = None
        self._thread: int | None = None

    def _on_start(self) -> None:
        """Forget here whatever was half sent or half received, and tag the time anew."""

    def _on_stop(self) -> None:
        """Leave files whole here, but be ready to go on."""

    def _unwired_feeders(self) -> Iterable[Any]:
        """The blocks whose signal reaches this one by other means than a stream."""
        return ()

    def _run_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        raise NotImplementedError

    def set_min_output_buffer(self, *port_and_items: int) -> None:
        self._buffers.set_least(*port_and_items)

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        self._buffers.set_most(*port_and_items)

    def start(self) -> bool:
        self._graph, self._port_types = join_graph(self), None
        self._listened_ports.clear()
        if self._thread is None and self.gateway.detail() is not None:
            # Held until `stop`, or the scheduler makes a Python thread state for every call.
            self._gil_state = ctypes.pythonapi.PyGILState_Ensure()
            self._thread = threading.get_ident()
        try:
            for observer in thread_observers:
                observer()
            self._buffers.restore_limits()
            self._on_start()
        except Exception as error:
            self._fail(error)
        return True

    def stop(self) -> bool:
        try:
            self._on_stop()
        except Exception as error:
            # Stopping a top block that is locked would leave its `wait()` hanging.
            self._graph.fail(explained(error, type(self).__name__), stop=is_done(self))
        if self._thread == threading.get_ident():
            self._graph.remove(self)
            self._thread = None
            ctypes.pythonapi.PyGILState_Release(self._gil_state)
        return True

    def _fail(self, error: Exception) -> int:
        self._graph.fail(explained(error, type(self).__name__))
        return WORK_DONE

    def handle_general_work(
        self, output_count: int, input_counts: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        """The scheduler calls this. GNU Radio's own defines a class for each port in each call."""
        try:
            if self._port_types is None:
                self._graph.check()
                self._marker_details = [marker.detail() for marker in self._end_markers]
                self._port_types = (
                    self.in_sig().port_types(len(inputs)),  # type: ignore[attr-defined]
                    self.out_sig().port_types(len(outputs)),  # type: ignore[attr-defined]
                )
            for detail in self._marker_details:
                if detail.done():
                    return WORK_DONE
            if isinstance(self, SyncBlock):
                input_counts = [output_count + self._history() - 1] * len(inputs)
            input_types, output_types = self._port_types
            return self._run_work(
                list(map(_as_array, inputs, input_types, input_counts)),
                list(map(_as_array, outputs, output_types, [output_count] * len(outputs))),
            )
        except Exception as error:
            return self._fail(error)


def _as_array(pointer: Any, item_type: np.dtype, count: int) -> np.ndarray:
    return np.ndarray(count, item_type, _memory_at(_address_in(pointer, None) or 0))


class SyncBlock(Block, gr.sync_block):
    """Subclasses give `work`."""

    def __init__(self, inputs: Any, outputs: Any, name: str = "") -> None:
        super().__init__(inputs, outputs, name)
        self._history, self._consume_each = self.gateway.history, self.gateway.consume_each

    def _run_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count: int = self.work(inputs, outputs)
        if count > 0:
            self._consume_each(count)
        return count


class GeneralBlock(Block, gr.basic_block):
    """Subclasses give `forecast` and `general_work`."""

    def _run_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count: int = self.general_work(inputs, outputs)
        return count


def end_with_readers(owner: gr.hier_block2, output: Any, block: Block) -> None:
    """Ends `block` once a reader of `output`, a stream of samples within `owner`, is done.

    A block learns of that only when its buffer is full, which sparse bursts take minutes to do.
    Another reader learns of it at once, so this adds one.
    """
    marker = blocks.null_sink(gr.sizeof_gr_complex)
    owner.connect(output, marker)
    block._end_markers.append(marker)
