"""Where a command hears of the blocks' threads, without importing GNU Radio before it must."""

from collections.abc import Callable

# Each is called in every Python block's own thread, as that starts. The library adds none.
thread_observers: list[Callable[[], None]] = []
