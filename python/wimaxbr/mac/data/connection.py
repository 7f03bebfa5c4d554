"""The base station's side of the data that it exchanges with one station."""

from collections import deque
from typing import NamedTuple

from wimaxbr.mac.data.feedback import (
    ELEMENT_BYTES,
    MAP_BLOCKS,
    MESSAGE_BYTES,
    MOST_MAPS,
    MOST_REPORTED_BYTES,
    REPORT_BYTES,
    Acknowledgement,
    LinkReport,
    TransferMessage,
)
from wimaxbr.mac.data.packets import Accounts
from wimaxbr.mac.data.pdus import (
    BLOCK_BYTES,
    FRAMING_BYTES,
    PIGGYBACK_BYTES,
    SUBHEADER_BYTES,
    TRANSPORT_CIDS,
    DataPdu,
)
from wimaxbr.mac.data.receiver import Receiver
from wimaxbr.mac.data.scheduling import RateChooser
from wimaxbr.mac.data.sender import Sender
from wimaxbr.mac.pdu import MAX_PDU_BYTES
from wimaxbr.phy.data_burst import LEAST_SNR_DB, RATE_SLOT_BYTES

_POLL_BYTES = MESSAGE_BYTES + ELEMENT_BYTES + REPORT_BYTES
_SELECTIVE_BYTES = ELEMENT_BYTES + 2 * MOST_MAPS
_UPLINK_FRAMING_BYTES = FRAMING_BYTES + PIGGYBACK_BYTES
# After so many bursts in a row have failed, the station is taken to be away: in a fade, or off.
_PATIENCE_BURSTS = 6
_MOST_DOUBLINGS = 7
_SILENT_SNR_DB = 0.0  # Noise alone shows -6 dB.


def _rest_frames(failures: int) -> int:
    return 2 ** min(failures - _PATIENCE_BURSTS, _MOST_DOUBLINGS)


class Grant(NamedTuple):
    """Slots in one uplink. They should take `credit_bytes` off the station's backlog.

    With a `polled_frame`, they also bring its feedback on the downlink up to that frame.
    """

    connection: "Connection"
    first_slot: int
    slots: int
    rate: int
    credit_bytes: int
    polled_frame: int | None


class Connection:
    def __init__(self, cid: int, mac_address: int, accounts: Accounts) -> None:
        self.cid, self.mac_address = cid, mac_address
        self.sender = Sender(accounts, cid)
        self.restart()

    def restart(self) -> None:
        self.sender.restart()
        self.receiver = Receiver()
        self.uplink, self.downlink = RateChooser(), RateChooser()
        self.grants: deque[Grant] = deque()  # Given, and not yet heard.
        self.wanted_bytes = 0  # Beyond those grants.
        self._unpolled_bytes = self._failures = self._rest_until = 0
        self._downlink_failures = self._downlink_rest_until = 0

    def _needs_poll(self, tick: int) -> bool:
        if self._unpolled_bytes:
            return True
        if not self.sender.awaits_feedback or tick < self._rest_until:
            return False
        return all(grant.polled_frame is None for grant in self.grants)

    def _poll_bytes(self, tick: int) -> int:
        if not self._needs_poll(tick):
            return 0
        if self._unpolled_bytes <= BLOCK_BYTES:
            return _POLL_BYTES + ELEMENT_BYTES + 2
        spans = -(-self._unpolled_bytes // (BLOCK_BYTES * MAP_BLOCKS * MOST_MAPS))
        return _POLL_BYTES + min(spans, 2) * _SELECTIVE_BYTES

    def uplink_wants(self, tick: int) -> tuple[int, int]:
        data_bytes = self.wanted_bytes and self.wanted_bytes + _UPLINK_FRAMING_BYTES
        return min(self._poll_bytes(tick) + data_bytes, MAX_PDU_BYTES), self.uplink.rate

    def downlink_wants(self, tick: int) -> tuple[int, int]:
        """A link that keeps failing gets one try at a time, so that its tries outlast a fade."""
        is_failing = max(self._failures, self._downlink_failures) >= _PATIENCE_BURSTS
        must_wait = is_failing and (self.sender.awaits_feedback or tick < self._downlink_rest_until)
        backlog_bytes = 0 if must_wait else self.sender.backlog_bytes
        return min(
            backlog_bytes and backlog_bytes + FRAMING_BYTES, MAX_PDU_BYTES
        ), self.downlink.rate

    @property
    def _is_away(self) -> bool:
        return self._failures >= _PATIENCE_BURSTS

    def downlink_burst(self, slots: int, frame: int) -> bytes:
        room_bytes = min(slots * RATE_SLOT_BYTES[self.downlink.rate], MAX_PDU_BYTES)
        burst = self.sender.take(room_bytes, frame)
        self._unpolled_bytes += len(burst)
        return burst

    def grant(self, first_slot: int, slots: int, downlink_frame: int, tick: int) -> Grant:
        poll_bytes, rate = self._poll_bytes(tick), self.uplink.rate
        room_bytes = min(slots * RATE_SLOT_BYTES[rate], MAX_PDU_BYTES)
        room_bytes -= poll_bytes + _UPLINK_FRAMING_BYTES
        if room_bytes < self.wanted_bytes:  # A cut costs a subheader, and up to a block.
            room_bytes = max(room_bytes - SUBHEADER_BYTES - BLOCK_BYTES + 1, BLOCK_BYTES // 2)
        credit_bytes = min(room_bytes, self.wanted_bytes)
        polled_frame = downlink_frame if poll_bytes else None
        self.grants.append(Grant(self, first_slot, slots, rate, credit_bytes, polled_frame))
        self.wanted_bytes -= credit_bytes
        self._unpolled_bytes = 0
        return self.grants[-1]

    def hear_backlog(self, backlog_bytes: int) -> None:
        self._failures = self._rest_until = 0
        granted_bytes = sum(grant.credit_bytes for grant in self.grants)
        self.wanted_bytes = max(backlog_bytes - granted_bytes, 0)

    def hear_failure(self, snr_db: float, tick: int) -> None:
        """The oldest grant brought nothing. The station will want those slots again."""
        grant = self.grants.popleft()
        if snr_db > _SILENT_SNR_DB:
            self.uplink.add(snr_db, False)
        self._failures += 1
        self.wanted_bytes += grant.credit_bytes
        if self._is_away:
            self.wanted_bytes = 0
            self._rest_until = tick + _rest_frames(self._failures)

    def hear_burst(
        self, messages: list[TransferMessage], snr_db: float, tick: int
    ) -> tuple[list[bytes], list[Acknowledgement]]:
        """The packets that the oldest grant has completed, and the feedback that it is owed."""
        grant, cid = self.grants.popleft(), TRANSPORT_CIDS + self.cid
        self.uplink.add(snr_db, True)
        packets, backlog_bytes, report, owes_feedback = [], 0, None, False
        for message in messages:
            if isinstance(message, Acknowledgement):
                self.sender.hear(message)
            elif isinstance(message, LinkReport):
                report, backlog_bytes = message, max(backlog_bytes, message.backlog_bytes)
            else:
                packets += self.receiver.hear(message)
                owes_feedback = True
                if isinstance(message, DataPdu):
                    backlog_bytes = max(backlog_bytes, message.backlog_bytes)
        self.hear_backlog(backlog_bytes)
        if report is not None and report.backlog_bytes == backlog_bytes == MOST_REPORTED_BYTES:
            self.wanted_bytes = backlog_bytes  # It can say no more, so there is at least that.
        if grant.polled_frame is not None:
            self._settle_downlink(grant.polled_frame, report, tick)
        room_bytes = ELEMENT_BYTES + 2 * _SELECTIVE_BYTES
        return packets, self.receiver.feedback(cid, room_bytes) if owes_feedback else []

    def _settle_downlink(self, frame: int, report: LinkReport | None, tick: int) -> None:
        arrived = self.sender.settle(frame)
        if report is not None and report.snr_db > LEAST_SNR_DB:  # That stands for no measurement.
            self.downlink.add(report.snr_db, arrived)
        if arrived is not None:
            self._downlink_failures = 0 if arrived else self._downlink_failures + 1
        if arrived is False and self._downlink_failures >= _PATIENCE_BURSTS:
            self._downlink_rest_until = tick + _rest_frames(self._downlink_failures)
