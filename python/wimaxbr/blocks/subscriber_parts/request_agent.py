"""The subscriber's MAC as a block: applications ask it for bytes, and hear the outcome."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from wimaxbr.blocks.base_station_parts.grant_scheduler import payload_port
from wimaxbr.blocks.guards.profiles import RATE_FIELDS
from wimaxbr.blocks.runtime.failures import guarded
from wimaxbr.blocks.runtime.frame_block import FrameBlock, FrameTags, carriers, checked_profile
from wimaxbr.blocks.runtime.packet_ports import PDU_IN, PacketPorts
from wimaxbr.blocks.runtime.pmt_values import has_listeners, to_pmt
from wimaxbr.errors import InputError, check_integer
from wimaxbr.node import SubscriberMac, SubscriberReport
from wimaxbr.node.bursts import UplinkPlan
from wimaxbr.node.subscriber.downlink_tracker import FrameStatus
from wimaxbr.node.subscriber.mac import preamble_age_frames
from wimaxbr.phy import Profile
from wimaxbr.sim.traffic import DEFAULT_RATE_HZ, Traffic
from wimaxbr.sim.truth import FrameTruth

_REQUEST, _OUTCOME, _TRUTH = map(pmt.intern, ("request", "outcome", "truth"))
_log = logging.getLogger("wimaxbr")


class request_agent(FrameBlock):
    """Weights and the control payload in; weights at the ranged level out, with an `uplink_plan`.

    `request` takes a number of bytes, or a dictionary with `bytes` and an optional `request_id`.
    `outcome` gives one dictionary for each request. `truth` is for a scorer. `traffic` makes test
    requests once the station is ranged. The keywords go to `SubscriberMac`, which is `mac`.
    `on_report`, if set, is called with each frame's `SubscriberReport`. `pdu_in`, `pdu_out` and
    `lost` carry packets.
    """

    _profile_fields = RATE_FIELDS

    def __init__(
        self,
        profile: Profile | None = None,
        traffic: str = "none",
        rate_hz: float = DEFAULT_RATE_HZ,
        *,
        latency_s: float = 0.0,
        mac_address: int | None = None,
        seed: int | None = None,
    ) -> None:
        self._profile = profile = checked_profile(profile)
        weights = carriers(profile.fft_size)
        super().__init__([weights, payload_port(profile)], [weights])
        self.mac = SubscriberMac(profile, latency_s, mac_address, seed)
        self._traffic = Traffic(traffic, rate_hz, np.random.default_rng(self.mac.mac_address))
        self._frames_ahead = preamble_age_frames(profile, latency_s)
        self._was_ranged = False
        self.on_report: Callable[[SubscriberReport], None] | None = None
        self.message_port_register_in(_REQUEST)
        self.set_msg_handler(_REQUEST, self._on_request)
        self.message_port_register_out(_OUTCOME)
        self.message_port_register_out(_TRUTH)
        self._packets = PacketPorts(self, self.mac.data)
        self.set_msg_handler(PDU_IN, self._on_pdu)

    @guarded
    def _on_pdu(self, message: Any) -> None:
        self._packets.send(message)

    @guarded
    def _on_request(self, message: Any) -> None:
        try:
            self.mac.request(*_read_request(message))
        except InputError as error:
            self.message_port_pub(_OUTCOME, to_pmt({"type": "outcome", "status": "invalid"}))
            _log.warning("a request was refused: %s", error)

    def _process(self, tags: FrameTags, out: np.ndarray, *items: np.ndarray) -> dict[str, Any]:
        weights, payload = items
        status = FrameStatus(*tags.need("frame_status", "preamble synchroniser"))
        payload_bytes = tags.need("payload_bytes", "control decoder", 1)
        plan, out[:] = self.decide(
            status,
            payload[:payload_bytes].tobytes() or None,
            weights,
            self._ranging_spread(tags),
            tags.get("data_snr_db", 1),
        )
        return {"uplink_plan": plan}

    def decide(
        self,
        status: FrameStatus,
        payload: bytes | None,
        weights: np.ndarray,
        ranging_spread: float,
        data_snr_db: float | None,
    ) -> tuple[UplinkPlan, np.ndarray]:
        """One step of the MAC, with its traffic, messages and callbacks."""
        offered = self._traffic.offer(self.mac) if self._was_ranged else 0
        plan, weights, report = self.mac.step(status, payload, weights, ranging_spread, data_snr_db)
        self._was_ranged |= report.cid is not None

        for outcome in report.outcomes if has_listeners(self, _OUTCOME) else ():
            self.message_port_pub(_OUTCOME, to_pmt({"type": "outcome", **outcome._asdict()}))
        if report.frame is not None and has_listeners(self, _TRUTH):
            truth = FrameTruth.of(report.frame, True, offered, [report])
            self.message_port_pub(_TRUTH, to_pmt({"type": "truth", **truth._asdict()}))
        if self.on_report is not None:
            self.on_report(report)
        return plan, weights

    def _ranging_spread(self, tags: FrameTags) -> float:
        frames_ahead, spread = tags.get("prediction") or (self._frames_ahead, 0.0)
        if frames_ahead != self._frames_ahead:
            raise InputError(
                f"the pre-equaliser predicts {frames_ahead} frames ahead, and the request agent "
                f"sends {self._frames_ahead} ahead; give both the same latency"
            )
        return float(spread)


def _read_request(message: Any) -> tuple[Any, int | None]:
    """Also takes the (name . number) pairs that Qt GUI widgets send."""
    try:
        value = pmt.to_python(message)
    except (ValueError, TypeError):
        value = None
    if isinstance(value, tuple) and len(value) == 2:
        value = value[1]
    if not isinstance(value, dict):
        return value, None
    request_id = value.get("request_id")
    if request_id is not None:
        check_integer("request_id", request_id, 0, 2**63 - 1)
    return value.get("bytes"), request_id
