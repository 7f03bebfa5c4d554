"""Counts missed and false codes in a simulated cell."""

import json
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio.gr.gateway import py_io_signature

from wimaxbr.blocks.runtime.failures import guarded
from wimaxbr.blocks.runtime.frame_block import FrameBlock, FrameTags, carriers, checked_profile
from wimaxbr.blocks.runtime.pmt_values import field, has_listeners, to_pmt
from wimaxbr.mac import Outcome
from wimaxbr.phy import Profile
from wimaxbr.sim.scorer import Scorer
from wimaxbr.sim.truth import FrameTruth

_TRUTH, _SCORES = pmt.intern("truth"), pmt.intern("scores")
_SMALLEST_BUFFER_ITEMS = 1024  # The fewest items of 12 bytes that fill whole pages.


class scorer(FrameBlock):
    """Takes a detector's gains, and every station's `truth` messages.

    The optional output has running figures: percent missed, false codes a frame, delay in ms.
    `scores` has each scored frame's record, and `on_frame`, if set, is called with the same. With
    `verbose`, the summary is printed as JSON at the end.
    """

    def __init__(self, profile: Profile | None = None, verbose: bool = True) -> None:
        figures = py_io_signature(0, 1, [(np.float32, (3,))])
        super().__init__([carriers(checked_profile(profile).br_code_count)], figures)
        # A block learns that its reader is done only when its buffer is full.
        self._buffers.set_most(_SMALLEST_BUFFER_ITEMS)
        self._scorer, self._verbose = Scorer(), verbose
        self._lock = threading.Lock()
        self.on_frame: Callable[[dict[str, Any]], None] | None = None
        self.message_port_register_in(_TRUTH)
        self.set_msg_handler(_TRUTH, self._on_truth)
        self.message_port_register_out(_SCORES)

    def summary(self) -> dict[str, Any]:
        with self._lock:
            return self._scorer.summary()

    @guarded
    def _on_truth(self, message: Any) -> None:
        truth = FrameTruth(*(field(message, name) for name in FrameTruth._fields))
        outcomes = tuple(Outcome(*outcome) for outcome in truth.outcomes)
        self._scorer.add_truth(truth._replace(outcomes=outcomes))

    def _process(self, tags: FrameTags, out: np.ndarray, *items: np.ndarray) -> None:
        # The truth is sent first, but may have come since the scheduler last looked.
        while not self.empty_p(_TRUTH):
            self._on_truth(self.delete_head_nowait(_TRUTH))
        with self._lock:
            record = self._scorer.score(tags.need("frame", "detector"), np.flatnonzero(items[0]))
        out[:] = self._scorer.running_figures()
        if record is not None and has_listeners(self, _SCORES):
            self.message_port_pub(_SCORES, to_pmt(record))
        if record is not None and self.on_frame is not None:
            self.on_frame(record)

    def _on_stop(self) -> None:
        if self._verbose:
            print(json.dumps(self.summary()), flush=True)
