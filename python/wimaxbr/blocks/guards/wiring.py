"""Which flowgraph a block is in, and how that is wired. GNU Radio tells a block neither."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from types import FrameType
from typing import Any, NamedTuple

from gnuradio import gr

_DEEPEST_PART = 3  # Such as the detector of the base station of a live node.


class Launch(NamedTuple):
    top_block: Any
    is_unlock: bool


def calls_in_progress() -> Iterator[FrameType]:
    """Every Python call that some thread is in."""
    for innermost in sys._current_frames().values():
        call: FrameType | None = innermost
        while call is not None:
            yield call
            call = call.f_back


def feeders_in(top_block: Any) -> dict[str, list[str]]:
    """The alias of every block with a stream, and those of the blocks that feed it."""
    feeders = defaultdict(list)
    for edge in top_block.edge_list().splitlines():
        source, sink = (end.rpartition(":")[0] for end in edge.split("->", 1))
        feeders[sink].append(source)
        feeders.setdefault(source, [])
    return dict(feeders)


def launch_of(alias: str) -> Launch | None:
    """For a block's `start`. Some thread is then waiting in its top block's `start` or `unlock`."""
    start, unlock = gr.top_block.start.__code__, gr.top_block.unlock.__code__
    launches = [
        Launch(call.f_locals["self"], call.f_code is unlock)
        for call in calls_in_progress()
        if call.f_code is start or call.f_code is unlock
    ]
    if len(launches) > 1:
        launches = [launch for launch in launches if alias in feeders_in(launch.top_block)]
    return launches[0] if launches else None


def name_in(top_block: Any, block: Any) -> str:
    """The block's id in Companion, such as `base_station_0.detector`, and its class."""
    kind, owners = type(block).__name__.lstrip("_"), {"": top_block}
    for _ in range(_DEEPEST_PART):
        parts = {
            f"{path}.{name}": part
            for path, owner in owners.items()
            for name, part in getattr(owner, "__dict__", {}).items()
        }
        for path, part in parts.items():
            if part is block:
                name = path[1:].partition("._")[0]
                return name if name.endswith(kind) else f"{name} ({kind})"
        owners = {path: part for path, part in parts.items() if isinstance(part, gr.hier_block2)}
    return kind
