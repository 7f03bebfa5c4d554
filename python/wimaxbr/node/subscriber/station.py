"""A whole subscriber station, from samples to samples."""

from collections.abc import Callable, Sequence

import numpy as np

from wimaxbr.node.bursts import Burst, UplinkModulator
from wimaxbr.node.subscriber.control_decoder import ControlDecoder
from wimaxbr.node.subscriber.downlink_tracker import DownlinkFrame, DownlinkTracker
from wimaxbr.node.subscriber.mac import SubscriberMac, SubscriberReport, preamble_age_frames
from wimaxbr.phy.channel_estimate import CfrEstimator
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.pre_equaliser import PreEqualiser
from wimaxbr.phy.profile import Profile


class Subscriber:
    """The stages that the subscriber's blocks wrap one by one, in a single object.

    Call `start` with the radio's first sample. Then call `step` each time the samples before
    `due_sample` have arrived, and send the bursts that it returns. After a gap, call `resume`.
    """

    def __init__(
        self,
        profile: Profile,
        carrier_hz: float,
        pre_equaliser: str = "regularised",
        latency_s: float = 0.0,
        shared_reference: bool = False,
        mac_address: int | None = None,
        seed: int | None = None,
    ) -> None:
        self._tracker = DownlinkTracker(profile, carrier_hz, shared_reference)
        self._estimator = CfrEstimator(profile)
        self._decoder = ControlDecoder(profile)
        self.pre_equaliser = PreEqualiser(
            profile, pre_equaliser, preamble_age_frames(profile, latency_s)
        )
        self.mac = SubscriberMac(profile, latency_s, mac_address, seed)
        self._modulator = UplinkModulator(profile)
        self.cfr = self.weights = np.zeros(profile.fft_size, np.complex64)  # The latest of each.
        self._overhear: Callable[[int], bytes | None] | None = None

    def overhear(self, payload_before: Callable[[int], bytes | None]) -> None:
        """For stations that share a radio, which decodes each control burst once for all.

        `payload_before` is given the first sample of a preamble.
        """
        self._overhear, self._tracker.wants_control = payload_before, False

    def _payload(self, frame: DownlinkFrame) -> bytes | None:
        if self._overhear is None:
            return self._decoder(self.cfr, frame.control, self.mac.data.cid)
        return self._overhear(frame.clock.start_sample) if frame.status.lock else None

    @property
    def due_sample(self) -> int:
        return self._tracker.due_sample

    @property
    def cfo_hz(self) -> float:
        return self._tracker.cfo_hz

    def start(self, first_sample: int) -> None:
        self._tracker.start(first_sample)

    def resume(self, first_sample: int) -> None:
        self._tracker.resume(first_sample)

    def step(self, read: SampleReader) -> tuple[list[Burst], SubscriberReport]:
        return step_together([(self, read)])[0]


def step_together(
    stations: Sequence[tuple[Subscriber, SampleReader]],
) -> list[tuple[list[Burst], SubscriberReport]]:
    """Steps each station. Taking them through one stage at a time keeps that stage in the cache."""
    nodes = [node for node, _ in stations]
    frames = [node._tracker.step(read) for node, read in stations]
    pairs = list(zip(nodes, frames, strict=True))
    for node, frame in pairs:
        estimate = node._estimator(frame.preamble)
        node.cfr, node.weights = estimate.cfr, node.pre_equaliser(estimate, frame.status.tick)
    payloads = [node._payload(frame) for node, frame in pairs]
    decisions = [
        node.mac.step(
            frame.status,
            payload,
            node.weights,
            node.pre_equaliser.ranging_spread,
            node._decoder.data_snr_db,
        )
        for (node, frame), payload in zip(pairs, payloads, strict=True)
    ]
    return [
        (node._modulator(plan, frame.clock, weights), report)
        for (node, frame), (plan, weights, report) in zip(pairs, decisions, strict=True)
    ]
