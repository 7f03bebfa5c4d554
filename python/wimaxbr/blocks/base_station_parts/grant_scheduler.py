"""The base station's MAC as a block."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from wimaxbr.blocks.guards.profiles import UPLINK_FIELDS
from wimaxbr.blocks.runtime.block import is_done
from wimaxbr.blocks.runtime.failures import guarded
from wimaxbr.blocks.runtime.frame_block import FrameBlock, FrameTags, carriers, checked_profile
from wimaxbr.blocks.runtime.packet_ports import PDU_IN, PacketPorts
from wimaxbr.blocks.runtime.pmt_values import has_listeners, to_pmt
from wimaxbr.io import PcapWriter
from wimaxbr.mac.control import HEADER_BYTES, MAX_PAYLOAD_BYTES
from wimaxbr.node import BaseStationMac, BaseStationReport
from wimaxbr.node.base_station import defaults
from wimaxbr.phy import Profile
from wimaxbr.phy.profile import FRAMES_PER_SECOND

_REPORTS = pmt.intern("reports")


def payload_port(profile: Profile) -> tuple[type, tuple[int]]:
    """Room for a control payload and its data: one page, so that GNU Radio's buffers stay small."""
    return np.uint8, (MAX_PAYLOAD_BYTES,)


def put_payload(out: np.ndarray, payload: bytes) -> dict[str, Any]:
    out[: len(payload)] = np.frombuffer(payload, np.uint8)
    out[len(payload) :] = 0
    return {"payload_bytes": len(payload)}


class grant_scheduler(FrameBlock):
    """A detector's gains and the demodulator's uplink in; each frame's control payload out.

    It ranges stations, allocates a slot to each detected code, and grants the headers that come in
    those slots. The keywords go to `BaseStationMac`, which is `mac`. The `reports` port has a
    dictionary for each frame, and `on_report`, if set, is called with the `BaseStationReport`.

    `pdu_in`, `pdu_out` and `lost` carry packets. `bridge` switches them as Ethernet frames.
    """

    _profile_fields = UPLINK_FIELDS

    def __init__(
        self,
        profile: Profile | None = None,
        pcap_path: str = "",
        *,
        lead_frames: int = defaults.LEAD_FRAMES,
        map_lead_frames: int = defaults.MAP_LEAD_FRAMES,
        backoff_start: int = defaults.BACKOFF_START,
        backoff_end: int = defaults.BACKOFF_END,
        target_snr_db: float = defaults.TARGET_SNR_DB,
        seed: int | None = None,
        collision_slots: int = defaults.COLLISION_SLOTS,
        bridge: bool = False,
    ) -> None:
        self._profile = profile = checked_profile(profile)
        uplink = carriers(profile.uplink_symbols * profile.fft_size)
        super().__init__([carriers(profile.br_code_count), uplink], [payload_port(profile)])
        self.mac = BaseStationMac(
            profile,
            lead_frames=lead_frames,
            map_lead_frames=map_lead_frames,
            backoff_start=backoff_start,
            backoff_end=backoff_end,
            target_snr_db=target_snr_db,
            seed=seed,
            collision_slots=collision_slots,
        )
        self._pcap = PcapWriter(pcap_path, keep_until_written=True) if pcap_path else None
        self._uncaptured: deque[BaseStationReport] = deque()
        self.on_report: Callable[[BaseStationReport], None] | None = None
        self.message_port_register_out(_REPORTS)
        self._packets = PacketPorts(self, self.mac.data, bridge)
        self.set_msg_handler(PDU_IN, self._on_pdu)

    @guarded
    def _on_pdu(self, message: Any) -> None:
        self._packets.send(message)

    def set_target_snr_db(self, target_snr_db: float) -> None:
        self.mac.set_target_snr_db(target_snr_db)

    def _process(self, tags: FrameTags, out: np.ndarray, *items: np.ndarray) -> dict[str, Any]:
        gains, uplink = items
        frame, start_sample = (
            tags.need(key, "OFDM demodulator", 1) for key in ("frame", "frame_start")
        )
        grid = uplink.reshape(self._profile.uplink_symbols, -1)
        codes = np.flatnonzero(gains)
        downlink_start, payload = self.answer(frame, start_sample, grid, codes, gains[codes])
        return {**put_payload(out, payload), "downlink_start": downlink_start}

    def answer(
        self, frame: int, start_sample: int, grid: np.ndarray, codes: np.ndarray, gains: np.ndarray
    ) -> tuple[int, bytes]:
        """One frame, with its messages and callbacks. Gives a downlink's start and payload."""
        report = self.mac.step(frame, grid, codes.tolist(), gains)
        if self._pcap:
            self._capture(self._pcap, report)
        if has_listeners(self, _REPORTS):
            self.message_port_pub(_REPORTS, to_pmt({"type": "base_station", **report._asdict()}))
        if self.on_report is not None:
            self.on_report(report)
        lead_samples = (report.downlink_frame - frame) * self._profile.frame_samples
        return start_sample + lead_samples, report.payload

    def _capture(self, pcap: PcapWriter, report: BaseStationReport) -> None:
        """A downlink is made frames before it is sent, so it waits here for its place in time."""
        self._uncaptured.append(report)
        self._capture_downlinks(pcap, report.frame)
        if report.uplink_pdus:
            within = self._profile.uplink_start_samples / self._profile.frame_samples
            pcap.write(report.uplink_pdus, (report.frame + within) / FRAMES_PER_SECOND, uplink=True)

    def _capture_downlinks(self, pcap: PcapWriter, until_frame: float) -> None:
        while self._uncaptured and self._uncaptured[0].downlink_frame <= until_frame:
            report = self._uncaptured.popleft()
            time_s = report.downlink_frame / FRAMES_PER_SECOND
            pcap.write(report.payload[HEADER_BYTES:], time_s, uplink=False)

    def _on_start(self) -> None:
        if self._pcap:
            self._pcap.reopen()

    def _on_stop(self) -> None:
        # A pipe's reader takes a close for the end, and this may be only a `lock`.
        if self._pcap and (self._pcap.is_regular or is_done(self)):
            with self._pcap:
                self._capture_downlinks(self._pcap, np.inf)
