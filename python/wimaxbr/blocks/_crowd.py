"""Many subscribers on the simulated air, in one block."""

from typing import Any

import numpy as np
import pmt

from gnuradio import blocks, gr
from wimaxbr.blocks._failures import WORK_DONE, guarded, has_failed
from wimaxbr.blocks._pmt_values import to_pmt
from wimaxbr.blocks._sim_radio import WAIT_S, checked_air
from wimaxbr.errors import check_integer
from wimaxbr.sim import Air, Crowd

_TRUTH = pmt.intern("truth")


class _crowd_stepper(gr.sync_block):
    """A source of one item a frame, so that the scheduler gives the crowd a thread."""

    def __init__(self, air: Air, model: Crowd, frames: int, until_served: bool) -> None:
        super().__init__("crowd_stepper", None, [np.float32])
        self._air, self._model = air, model
        self._frames, self._until_served = frames, until_served
        self._scored_frames = 0
        self.message_port_register_out(_TRUTH)

    @guarded
    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if has_failed() or self._air.closed:
            return WORK_DONE
        if not self._model.wait(WAIT_S):
            return 0
        truth = self._model.step()
        self.message_port_pub(_TRUTH, to_pmt({"type": "truth", **truth._asdict()}))
        self._scored_frames += truth.scored
        if truth.scored and (self._scored_frames == self._frames or self._is_served()):
            self._model.close_air()
        self._model.transmit()
        output_items[0][0] = truth.ranged
        return 1

    def _is_served(self) -> bool:
        members = self._model.members
        return self._until_served and not any(m.subscriber.mac.pending_requests for m in members)

    def stop(self) -> bool:
        self._air.close()
        return True


class crowd(gr.hier_block2):
    """`stations` cold subscribers, each with its own simulated radio. `truth` is for a scorer.

    Their traffic starts when all are ranged. The air ends `frames` later. If that is 0, `burst`
    traffic runs until it is served and any other for ever. `settings` are those of `Crowd`, which
    is `model`.
    """

    def __init__(
        self,
        air: Air,
        stations: int = 20,
        frames: int = 0,
        traffic: str = "poisson",
        **settings: Any,
    ) -> None:
        super().__init__("crowd", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        frames = check_integer("the number of frames", frames, 0, 10**9)
        self.model = Crowd(checked_air(air), stations, traffic, **settings)
        self._stepper = _crowd_stepper(air, self.model, frames, traffic == "burst" and not frames)
        self._drain = blocks.null_sink(gr.sizeof_float)
        self.connect(self._stepper, self._drain)
        self.message_port_register_hier_out("truth")
        self.msg_connect(self._stepper, "truth", self, "truth")

    def set_pre_equaliser(self, mode: str) -> None:
        self.model.set_pre_equaliser(mode)

    def set_active_stations(self, count: int) -> None:
        """The others stay ranged, but ask for nothing."""
        self.model.active_stations = check_integer(
            "active stations", count, 0, len(self.model.members)
        )
