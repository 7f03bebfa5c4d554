"""Many subscribers on the simulated air, in one block."""

import time

import numpy as np
import pmt
from gnuradio import blocks, gr

from wimaxbr.blocks.runtime.block import SyncBlock
from wimaxbr.blocks.runtime.failures import WORK_DONE
from wimaxbr.blocks.runtime.frame_block import carriers
from wimaxbr.blocks.runtime.hier_block import HierBlock
from wimaxbr.blocks.runtime.pmt_values import to_pmt
from wimaxbr.blocks.simulation.sim_radio import checked_air, retry_at_once
from wimaxbr.blocks.simulation.stalls import WAIT_S, StallWatch, senders_on
from wimaxbr.errors import InputError, check_integer, shown
from wimaxbr.sim import Air, Crowd
from wimaxbr.sim.traffic import DEFAULT_PACKET_BYTES, DEFAULT_RATE_HZ

_TRUTH = pmt.intern("truth")


class _crowd(SyncBlock):
    """A source of the first station's channel and weights, so that the crowd has a thread."""

    def __init__(self, air: Air, model: Crowd, frames: int, until_served: bool) -> None:
        super().__init__(None, [carriers(air.profile.fft_size)] * 2)
        self._air, self._model, self._profile = air, model, air.profile
        senders_on(air).add(self, [member.radio for member in model.members])
        self._frames, self._until_served = frames, until_served
        self._scored_frames, self.is_paused = 0, False
        retry_at_once(self)
        self.message_port_register_out(_TRUTH)

    def _on_start(self) -> None:
        self._watch = StallWatch(self, self._air)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if self._air.closed:
            return WORK_DONE
        if self.is_paused:
            time.sleep(WAIT_S)
            return 0
        if not self._model.wait(WAIT_S):
            return WORK_DONE if self._watch.is_over(*self._model.awaited_sample()) else 0
        truth = self._model.step()
        self.message_port_pub(_TRUTH, to_pmt({"type": "truth", **truth._asdict()}))
        self._scored_frames += truth.scored
        if truth.scored and (self._scored_frames == self._frames or self._is_served()):
            self._model.close_air()
        self._model.transmit()
        first = self._model.members[0].subscriber
        output_items[0][0], output_items[1][0] = first.cfr, first.weights
        return 1

    def _is_served(self) -> bool:
        members = self._model.members
        return self._until_served and not any(m.subscriber.mac.pending_requests for m in members)


class crowd(HierBlock):
    """`stations` cold subscribers, each with its own simulated radio. `truth` is for a scorer.

    Their traffic starts when all are ranged. The air ends `frames` later. If that is 0, `burst`
    traffic runs until it is served and any other for ever. The keywords go to `Crowd`, which
    is `model`. `channel_outputs` adds the first station's channel and weights, for a display.
    """

    def __init__(
        self,
        air: Air,
        stations: int = 20,
        frames: int = 0,
        traffic: str = "poisson",
        channel_outputs: bool = False,
        active_stations: int | None = None,
        *,
        rate_hz: float = DEFAULT_RATE_HZ,
        pre_equaliser: str = "regularised",
        latency_s: float = 0.0,
        name: str = "crowd",
        packet_bytes: int = DEFAULT_PACKET_BYTES,
    ) -> None:
        size, ports = gr.sizeof_gr_complex * checked_air(air).profile.fft_size, 2 * channel_outputs
        super().__init__("crowd", gr.io_signature(0, 0, 0), gr.io_signature(ports, ports, size))
        frames = check_integer("the number of frames", frames, 0, 10**9)
        self.model = Crowd(
            air,
            stations,
            traffic,
            rate_hz=rate_hz,
            pre_equaliser=pre_equaliser,
            latency_s=latency_s,
            name=name,
            packet_bytes=packet_bytes,
        )
        self.set_active_stations(active_stations)
        self._stepper = _crowd(air, self.model, frames, traffic == "burst" and not frames)
        self._drain = blocks.null_sink(size)
        for port in (0, 1):
            self.connect((self._stepper, port), (self if channel_outputs else self._drain, port))
        self._expose(self._stepper, "truth")

    def set_pre_equaliser(self, mode: str) -> None:
        self.model.set_pre_equaliser(mode)

    def set_top_speed_m_per_s(self, speed_m_per_s: float) -> None:
        """Each station keeps its share of the top speed."""
        self.model.set_top_speed_m_per_s(speed_m_per_s)

    def set_latency_s(self, latency_s: float) -> None:
        """The base station's `mac.set_map_lead_frames` must suit it."""
        self.model.set_latency_s(latency_s)

    def set_paused(self, paused: bool) -> None:
        """The whole simulated air waits meanwhile, and nothing is lost."""
        if paused not in (False, True):
            raise InputError(f"paused is {shown(paused)}; use True or False")
        self._stepper.is_paused = bool(paused)

    def set_active_stations(self, count: int | None) -> None:
        """The others stay ranged, but ask for nothing. None stands for all."""
        stations = len(self.model.members)
        wanted = stations if count is None else count
        self.model.active_stations = check_integer(
            "the number of active stations", wanted, 0, stations
        )
