"""From the subscriber's samples to its transmit weights and the control payload."""

from typing import Any

import numpy as np
from gnuradio.gr.gateway import py_io_signature

from wimaxbr.blocks.base_station_parts.grant_scheduler import payload_port, put_payload
from wimaxbr.blocks.guards.profiles import PREAMBLE_FIELDS, RATE_FIELDS
from wimaxbr.blocks.runtime.frame_block import FrameBlock, FrameTags, carriers, checked_profile
from wimaxbr.blocks.runtime.sample_block import SampleBlock
from wimaxbr.node.subscriber.control_decoder import ControlDecoder
from wimaxbr.node.subscriber.downlink_tracker import DownlinkFrame, DownlinkTracker, FrameStatus
from wimaxbr.node.subscriber.mac import preamble_age_frames
from wimaxbr.phy import Profile
from wimaxbr.phy.channel_estimate import CfrEstimator, ChannelEstimate
from wimaxbr.phy.pre_equaliser import PREDICTIVE, PreEqualiser


def _control_port(profile: Profile) -> tuple[type, tuple[int]]:
    return carriers((profile.downlink_symbols - 1) * profile.fft_size)


class preamble_synchroniser(SampleBlock):
    """Samples in. Out, once a frame: the preamble's spectrum, and the previous control symbols.

    Both are zero while nothing is heard. The first is tagged `frame_status` and `frame_clock`.
    """

    _tagged_ports = 1
    _profile_fields = PREAMBLE_FIELDS

    def __init__(
        self,
        profile: Profile | None = None,
        carrier_hz: float = 2.3e9,
        shared_reference: bool = False,
    ) -> None:
        profile = checked_profile(profile)
        ports = py_io_signature(1, 2, [carriers(profile.fft_size), _control_port(profile)])
        self._tracker = DownlinkTracker(profile, carrier_hz, shared_reference)
        super().__init__(profile, self._tracker, ports)

    @property
    def cfo_hz(self) -> float:
        return self._tracker.cfo_hz

    def _emit(self, result: DownlinkFrame, *outputs: np.ndarray) -> dict[str, Any]:
        for out, values in zip(outputs, (result.preamble, result.control), strict=False):
            out[:] = values[:].ravel()
        return {"frame_status": result.status, "frame_clock": result.clock}


class cfr_estimator(FrameBlock):
    """A preamble's spectrum in; the channel on every carrier out, tagged with `cfr_quality`."""

    _profile_fields = PREAMBLE_FIELDS

    def __init__(self, profile: Profile | None = None) -> None:
        self._profile = profile = checked_profile(profile)
        super().__init__([carriers(profile.fft_size)], [carriers(profile.fft_size)])
        self._estimator = CfrEstimator(profile)

    def _process(self, tags: FrameTags, out: np.ndarray, *items: np.ndarray) -> dict[str, Any]:
        out[:], *quality = self._estimator(items[0])
        return {"cfr_quality": quality}


class pre_equaliser(FrameBlock):
    """The channel in; transmit weights out, which are zero when the station must not send.

    `predictive` needs the request agent's `latency_s`, to know how far ahead to predict.
    """

    _profile_fields = RATE_FIELDS

    def __init__(
        self, profile: Profile | None = None, mode: str = "regularised", latency_s: float = 0.0
    ) -> None:
        self._profile = profile = checked_profile(profile)
        super().__init__([carriers(profile.fft_size)], [carriers(profile.fft_size)])
        self._frames_ahead = preamble_age_frames(profile, latency_s)
        self.set_mode(mode)

    def set_mode(self, mode: str) -> None:
        self._pre_equaliser = PreEqualiser(self._profile, mode, self._frames_ahead)

    def _process(self, tags: FrameTags, out: np.ndarray, *items: np.ndarray) -> dict | None:
        estimate = ChannelEstimate(items[0], *tags.need("cfr_quality", "CFR estimator"))
        stage = self._pre_equaliser
        if stage.mode != PREDICTIVE:
            out[:] = stage(estimate)
            return None
        status = tags.get("frame_status")
        out[:] = stage(estimate, status and FrameStatus(*status).tick)
        return {"prediction": (self._frames_ahead, stage.ranging_spread)}


class control_decoder(FrameBlock):
    """The channel and the control symbols in; the payload out. `payload_bytes` is 0 on failure."""

    _profile_fields = RATE_FIELDS

    def __init__(self, profile: Profile | None = None) -> None:
        self._profile = profile = checked_profile(profile)
        inputs = [carriers(profile.fft_size), _control_port(profile)]
        super().__init__(inputs, [payload_port(profile)])
        self._decoder = ControlDecoder(profile)

    def _process(self, tags: FrameTags, out: np.ndarray, *items: np.ndarray) -> dict[str, Any]:
        cfr, control = items
        payload = self._decoder(cfr, control.reshape(-1, self._profile.fft_size))
        new_tags, snr_db = put_payload(out, payload or b""), self._decoder.data_snr_db
        return new_tags if snr_db is None else {**new_tags, "data_snr_db": snr_db}
