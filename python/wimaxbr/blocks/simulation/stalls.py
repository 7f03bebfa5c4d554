"""Tells why the simulated air stands still.

The air waits until every radio has said what it sends, so one that never does would hang them all.
"""

import weakref
from collections.abc import Callable, Iterable
from typing import Any

from wimaxbr.blocks.guards.wiring import calls_in_progress
from wimaxbr.blocks.runtime.block import Block, is_done
from wimaxbr.errors import InputError
from wimaxbr.sim.air import Air, SimRadio

# Short, because a flowgraph cannot stop while a block waits.
WAIT_S = 0.05
PATIENCE_S = 5.0  # Chosen: longer than a program takes to start a second flowgraph.
_THROTTLED_PATIENCE_S = 60.0  # Two frames at 1,000 samples a second.


class Senders:
    """The block that sends for each radio of one air. A radio that a program drives has none."""

    def __init__(self) -> None:
        self._blocks: dict[str, Callable[[], Any]] = {}

    def add(self, block: Block, radios: Iterable[SimRadio]) -> None:
        self._blocks.update({radio.name: weakref.ref(block) for radio in radios})

    def expect_sink(self, radio: SimRadio) -> None:
        self._blocks.setdefault(radio.name, lambda: None)

    def has(self, radio: SimRadio) -> bool:
        return radio.name in self._blocks

    def of(self, radio: SimRadio) -> Any:
        return self._blocks[radio.name]() if self.has(radio) else None

    def of_all(self, radios: Iterable[SimRadio]) -> list[Any]:
        return list({self.of(radio) for radio in radios} - {None})

    def heard_by(self, radio: SimRadio) -> list[Any]:
        return self.of_all(peer for peer in radio.peers() if peer is not radio)


_senders: "weakref.WeakKeyDictionary[Air, Senders]" = weakref.WeakKeyDictionary()


def senders_on(air: Air) -> Senders:
    return _senders.setdefault(air, Senders())


class StallWatch:
    """For a block that reads the air. It is asked each time that a wait of `WAIT_S` runs out."""

    def __init__(self, block: Block, air: Air) -> None:
        self._graph, self._senders = block._graph, senders_on(air)
        self._air, self._awaited_sample, self._stalled_s = air, 0, 0.0

    def is_over(self, radio: SimRadio, end_sample: int) -> bool:
        """Whether a radio that it waits for has ended. Raises if the air can never go on."""
        if any(map(is_done, self._senders.of_all(radio.waits_for(end_sample)))):
            return True
        # Turns are counted, not seconds, so that a suspended process blames nobody.
        is_stalled = end_sample == self._awaited_sample and not self._is_anyone_at_work()
        self._stalled_s = self._stalled_s + WAIT_S if is_stalled else 0.0
        self._awaited_sample = end_sample
        return self._stalled_s >= PATIENCE_S and self._explain()

    def _radios(self) -> list[SimRadio]:
        return self._air.base_station.peers() if self._air.base_station else []

    def _is_anyone_at_work(self) -> bool:
        """A Python block may take as long as it likes, unless it too is waiting for the air."""
        senders = self._senders.of_all(self._radios())
        graphs = {self._graph, *(block._graph for block in senders)}
        workers, waiters = set(), set()
        for call in calls_in_progress():
            if call.f_code.co_name == "handle_general_work":
                workers.add(call.f_locals["self"].alias())
            elif call.f_code in _WAITING_CALLS:
                while call.f_back is not None and call.f_code.co_name != "handle_general_work":
                    call = call.f_back
                if isinstance(block := call.f_locals.get("self"), Block):
                    waiters.add(block.gateway.alias())
        return any(alias in graph.feeders for alias in workers - waiters for graph in graphs)

    def _explain(self) -> bool:
        radios = self._radios()
        for radio in filter(self._senders.has, radios):
            block = self._senders.of(radio)
            if block is None or block.detail() is None:
                raise InputError(
                    f"the simulated air waits for the radio {radio.name!r}, for which nothing in a "
                    "running flowgraph sends; wire its sim_radio_sink, or for a crowd its truth "
                    "port, or call connect(crowd)"
                )
        if any(block._thread is None for block in self._senders.of_all(radios)):
            return True  # Its flowgraph, another one, has been stopped.
        if not all(map(self._senders.has, radios)):
            return False  # A program sends for that one, in its own time.
        is_throttled = any(alias.startswith("throttle") for alias in self._graph.feeders)
        if is_throttled and self._stalled_s < _THROTTLED_PATIENCE_S:
            return False
        last = min(radios, key=lambda radio: radio.horizon_time)
        raise InputError(
            f"the simulated air has waited {self._stalled_s:.0f} s for the radio {last.name!r}; "
            "let every burst reach its sim_radio_sink whole, and take out any block before that "
            "which holds samples back until more come"
        )


_WAITING_CALLS = (SimRadio.wait_until.__code__, StallWatch.is_over.__code__)
