"""The two nodes, each as one block around its parts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wimaxbr.blocks.base_station_parts.detectors import code_detector
from wimaxbr.blocks.base_station_parts.grant_scheduler import grant_scheduler
from wimaxbr.blocks.base_station_parts.transmitters import downlink_transmitter
from wimaxbr.blocks.base_station_parts.uplink_receiver import br_extractor, ofdm_demodulator
from wimaxbr.blocks.nodes.hosting import Host
from wimaxbr.blocks.runtime.burst_block import BurstBlock
from wimaxbr.blocks.runtime.frame_block import BATCH_FRAMES, ask_for_room
from wimaxbr.blocks.subscriber_parts import downlink_receiver as downlink
from wimaxbr.blocks.subscriber_parts.br_modulator import br_modulator
from wimaxbr.blocks.subscriber_parts.request_agent import request_agent
from wimaxbr.node import Burst
from wimaxbr.node.base_station.uplink_framer import UplinkFrame
from wimaxbr.node.bursts import downlink_burst
from wimaxbr.node.judgement.evidence import OVERLOAD
from wimaxbr.node.subscriber.downlink_tracker import DownlinkFrame

# A node that is catching up hands its bursts over after this many frames.
_MOST_FRAMES_A_CALL = 8


class _NodeBlock(Host, BurstBlock):
    """Subclasses give `_answer`, which makes the bursts for one result of the first part."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(parts[0]._profile, np.complex64)
        ask_for_room(self, self.output_multiple(), BATCH_FRAMES // 2 * self._profile.frame_samples)
        self._host(*parts)

    def _answer(self, result: Any, room: np.ndarray) -> list[Burst]:
        """`room` is where the first burst will go. One that is made there is not copied."""
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] if self._unsent else self._parts[0].forecast(noutput_items, ninputs)

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        """Each burst is written out at once, while it is still in the cache."""
        if self._unsent:
            return super().general_work(input_items, output_items)
        out, produced, frames = output_items[0], 0, 0

        def take(result: Any) -> bool:
            nonlocal produced, frames
            self._unsent += self._answer(result, out[produced:])
            produced, frames = self._send(out, produced), frames + 1
            return not self._unsent and frames < _MOST_FRAMES_A_CALL

        self._parts[0].feed(input_items[0], take)
        self._tag_begun()
        return produced


class base_station_block(_NodeBlock):
    """If `is_late` says so of a frame's start, that frame's codes are not looked for."""

    def __init__(
        self,
        demodulator: ofdm_demodulator,
        extractor: br_extractor,
        detector: code_detector,
        scheduler: grant_scheduler,
        transmitter: downlink_transmitter,
    ) -> None:
        super().__init__(demodulator, extractor, detector, scheduler, transmitter)
        self._extractor, self._detector, self._scheduler = extractor, detector, scheduler
        self.is_late: Callable[[int], bool] = lambda start_sample: False
        demodulator.wants_whole_uplink(True)

    def _answer(self, uplink: UplinkFrame | None, room: np.ndarray) -> list[Burst]:
        if uplink is None or uplink.grid is None:
            return []
        frame, start_sample, request_symbol, _, evidence = uplink
        if self.is_late(start_sample):
            evidence = evidence._replace(cause=OVERLOAD)
        chips = self._extractor.chips_of(request_symbol)
        found = self._detector.detect(chips, frame, start_sample, evidence)
        answer = self._scheduler.answer(frame, start_sample, uplink.grid, found.codes, found.gain)
        return [downlink_burst(self._profile, *answer, room)]


class subscriber_block(_NodeBlock):
    def __init__(
        self,
        synchroniser: downlink.preamble_synchroniser,
        estimator: downlink.cfr_estimator,
        pre_equaliser: downlink.pre_equaliser,
        decoder: downlink.control_decoder,
        agent: request_agent,
        modulator: br_modulator,
    ) -> None:
        super().__init__(synchroniser, estimator, pre_equaliser, decoder, agent, modulator)

    def _answer(self, frame: DownlinkFrame, room: np.ndarray) -> list[Burst]:
        _, estimator, pre_equaliser, decoder, agent, modulator = self._parts
        estimate = estimator._estimator(frame.preamble)
        weighing, decoding = pre_equaliser._pre_equaliser, decoder._decoder
        weights = weighing(estimate, frame.status.tick)
        payload = decoding(estimate.cfr, frame.control, agent.mac.data.cid)
        plan, weights = agent.decide(
            frame.status, payload, weights, weighing.ranging_spread, decoding.data_snr_db
        )
        return modulator._modulator(plan, frame.clock, weights)
