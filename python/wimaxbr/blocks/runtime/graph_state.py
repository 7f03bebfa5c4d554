"""What the blocks of one flowgraph share: its wiring, and its first failure."""

import threading
import time
import weakref
from typing import Any

from wimaxbr.blocks.guards.profiles import ProfileUse, check_profiles
from wimaxbr.blocks.guards.wiring import feeders_in, launch_of, name_in
from wimaxbr.blocks.runtime.failures import announce

_DRAIN_S = 0.1  # Chosen: the blocks after a failed one finish what it gave them in far less.
_LONGEST_STOP_S = 2.0  # `stop` cannot return while an `unlock` waits for the failed block.

_lock = threading.RLock()
_states: "weakref.WeakKeyDictionary[Any, GraphState]" = weakref.WeakKeyDictionary()


class GraphState:
    """With `is_watched`, someone will raise `failure`. Otherwise it is printed at once."""

    def __init__(self, top_block: Any = None) -> None:
        self._top_block = (lambda: None) if top_block is None else weakref.ref(top_block)
        self.failure: Exception | None = None
        self.is_watched = False
        self.feeders: dict[str, list[str]] = {}
        self._running: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
        self._is_checked = False
        self._stopper: threading.Thread | None = None

    def _add(self, block: Any, is_unlock: bool) -> None:
        if not self._running or block.alias() in self._running:
            self._running.clear()
            self.feeders, self._is_checked = feeders_in(self._top_block()), False
            self._stopper = None
            if not is_unlock:
                self.failure = None
        self._running[block.alias()] = block

    def remove(self, block: Any) -> None:
        """For a block's `stop`. It holds `wait()` back, or the stopper might end the next run."""
        if self._stopper is not None:
            self._stopper.join(_LONGEST_STOP_S)
        with _lock:
            self._running.pop(block.alias(), None)

    def name_of(self, block: Any) -> str:
        return name_in(self._top_block(), block)

    def check(self) -> None:
        """For each block's first work, by when all have started."""
        with _lock:
            if self.failure is not None:
                raise self.failure
            if self._is_checked:
                return
            blocks = dict(self._running)
            uses = {
                alias: ProfileUse(self.name_of(block), block._profile, block._profile_fields)
                for alias, block in blocks.items()
                if block._profile is not None
            }
            feeders = {
                alias: [other.alias() for other in block._unwired_feeders()]
                for alias, block in blocks.items()
            }
            for alias, wired in self.feeders.items():
                feeders[alias] = wired + feeders.get(alias, [])
            check_profiles(uses, feeders)
            self._is_checked = True

    def fail(self, failure: Exception, stop: bool = True) -> None:
        with _lock:
            if self.failure is None:  # Later ones are mostly its consequences.
                self.failure = failure
                if not self.is_watched:
                    announce(failure)
            if stop and self._stopper is None:
                stopper = threading.Thread(target=self._stop_top_block, daemon=True)
                stopper.start()
                self._stopper = stopper

    def _stop_top_block(self) -> None:
        """A block that is done ends only its neighbours, and only once their buffers fill."""
        time.sleep(_DRAIN_S)
        if (top_block := self._top_block()) is not None:
            top_block.stop()


def state_of(top_block: Any) -> GraphState:
    with _lock:
        return _states.setdefault(top_block, GraphState(top_block))


def join_graph(block: Any) -> GraphState:
    """For a block's `start`."""
    launch = launch_of(block.alias())
    if launch is None:
        return GraphState()
    with _lock:
        state = state_of(launch.top_block)
        state._add(block, launch.is_unlock)
        return state
