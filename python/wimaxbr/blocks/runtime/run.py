"""Runs a flowgraph to its end, to a signal, or to a block's failure."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gnuradio import gr

from wimaxbr.blocks.runtime.graph_state import state_of


@contextmanager
def stop_signals() -> Iterator[threading.Event]:
    """Turns SIGINT and SIGTERM into an event, so that they cannot strike halfway through a step."""
    received = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, lambda *_: received.set()) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def run_flowgraph(
    top_block: gr.top_block,
    poll: Callable[[], bool | None] | None = None,
    on_stop: Callable[[], None] | None = None,
    poll_s: float = 0.1,
) -> bool:
    """Returns whether SIGINT or SIGTERM ended the run, and raises the error of a block that failed.

    `poll` is called every `poll_s`, and ends the run by returning True. `on_stop` is called
    before the flowgraph is stopped, to free a block that may be waiting for input.
    """
    state = state_of(top_block)
    state.failure, state.is_watched = None, True
    try:
        with stop_signals() as interrupted:
            top_block.start()
            waiter = threading.Thread(target=top_block.wait, daemon=True)
            waiter.start()
            try:
                while waiter.is_alive() and not interrupted.is_set() and state.failure is None:
                    waiter.join(poll_s)
                    if poll is not None and poll():
                        break
            finally:
                if on_stop is not None:
                    on_stop()
                top_block.stop()
                waiter.join()
    finally:
        failure, state.failure, state.is_watched = state.failure, None, False
    if failure is not None:
        raise failure
    return interrupted.is_set()
