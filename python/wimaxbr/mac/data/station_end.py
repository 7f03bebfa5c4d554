"""A subscriber's end of its data: it asks for slots, fills them, and receives the downlink's."""

from collections.abc import Iterable

import numpy as np

from wimaxbr.mac.contention import Attempt, Backoff
from wimaxbr.mac.data.feedback import (
    MESSAGE_BYTES,
    REPORT_BYTES,
    Acknowledgement,
    LinkReport,
    TransferMessage,
    encode_feedback,
)
from wimaxbr.mac.data.packets import Endpoint, Packet, checked_packet
from wimaxbr.mac.data.pdus import TRANSPORT_CIDS
from wimaxbr.mac.data.receiver import Receiver
from wimaxbr.mac.data.scheduling import LEAST_BURST_SLOTS
from wimaxbr.mac.data.sender import Sender
from wimaxbr.mac.messages import BandwidthRequest, CdmaAllocation
from wimaxbr.mac.pdu import MAX_PDU_BYTES
from wimaxbr.mac.ul_map import BurstGrant
from wimaxbr.phy.data_burst import LEAST_SNR_DB, RATE_SLOT_BYTES, Place
from wimaxbr.phy.profile import FRAMES_PER_SECOND, Profile

# A round of a full cell takes about this long. A station that waits longer was forgotten.
_TURN_FRAMES = FRAMES_PER_SECOND


class StationEnd(Endpoint):
    """`SubscriberMac.data`. `send` is for applications. `is_busy` is False while it has no work."""

    def __init__(self, profile: Profile, mac_address: int, rng: np.random.Generator) -> None:
        super().__init__()
        self._profile, self._mac_address, self._rng = profile, mac_address, rng
        self._sender = Sender(self._accounts)
        self._backoff = Backoff(rng)
        self.backoff_window = (0, 0)
        self.downlink_snr_db = LEAST_SNR_DB
        self.is_busy = False
        self.tick = 0
        self.connect(None)

    def send(self, data: bytes) -> int:
        """Queues a packet for the base station, and returns the id that its `Loss` would carry."""
        data = checked_packet(data)
        with self._lock:
            packet_id = self._accounts.new_id()
            self._sender.add(packet_id, data, self.tick)
            self.is_busy = True
        return packet_id

    def close(self) -> None:
        """For a node that has ended: all that is still queued counts as lost."""
        with self._lock:
            self._sender.abandon()
        self.tell_news()

    def connect(self, cid: int | None) -> None:
        """The station has a new CID, or none. Both ends then count their blocks from 0."""
        with self._lock:
            self.cid, self._sender.cid = cid, cid or 0
            self._sender.restart()
            self._receiver = Receiver()
            self._grants: dict[int, tuple[int, BurstGrant]] = {}
            self._attempt: Attempt | None = None
            self._failures, self._is_backing_off = 0, False
            self._told_frame: int | None = None  # When the base station last learnt of a backlog.

    def hear(self, messages: Iterable[TransferMessage], frame: int) -> None:
        """Takes those that are for this station."""
        with self._lock:
            for message in messages:
                if isinstance(message, Acknowledgement):
                    self._sender.hear(message)
                elif not isinstance(message, LinkReport):
                    for data in self._receiver.hear(message):
                        self._accounts.receive(
                            Packet(data, self._mac_address, self._sender.cid, frame)
                        )

    def code_in_flight(self) -> int | None:
        attempt = self._attempt
        return attempt.code if attempt and attempt.slot is None else None

    def hear_allocation(self, allocation: CdmaAllocation, frame: int, slots: list[int]) -> None:
        if self._attempt and self._attempt.code == allocation.code:
            self._attempt.claim(allocation, frame, slots[self._rng.integers(len(slots))])

    def hear_grant(self, grant: BurstGrant, frame: int, first_slot: int) -> None:
        self.is_busy = True
        if grant.duration_slots:
            self._grants[frame] = first_slot, grant
            self._attempt = None
        elif self._attempt:
            self._told_frame, self._attempt = self._attempt.frame, None
        self._failures, self._is_backing_off = 0, False

    def settle(self, answered_frame: int, spare_slots: int) -> None:
        """Nothing more will come for frames up to `answered_frame`.

        A map with slots to spare shows that the base station knows of no backlog.
        """
        with self._lock:
            self._sender.settle(answered_frame)
        if self._attempt and self._attempt.frame <= answered_frame:
            self._attempt, self._failures = None, self._failures + 1
        if self._told_frame is not None:
            patience_frames = 0 if spare_slots >= LEAST_BURST_SLOTS else _TURN_FRAMES
            if answered_frame >= self._told_frame + patience_frames:
                self._told_frame = None

    def plan(
        self, frame: int | None, may_ask: bool
    ) -> tuple[int | None, list[tuple[int, bytes]], tuple[tuple[Place, bytes], ...]]:
        """A request code, headers by slot, and data bursts. `frame` is None if none may go."""
        with self._lock:
            sender = self._sender
            sender.expire(self.tick)
            if frame is None or self.cid is None:
                self._is_backing_off = False  # After an outage, stations must not all ask at once.
                return None, [], ()
            granted = self._grants.get(frame)
            self._grants = {key: value for key, value in self._grants.items() if key > frame}
            if granted:
                return None, [], (self._fill(*granted, frame),)
            backlog_bytes = sender.backlog_bytes
            if self._attempt:
                slot = self._attempt.slot_in(frame)
                if slot is None:
                    return None, [], ()
                header = BandwidthRequest(TRANSPORT_CIDS + self.cid, backlog_bytes, True)
                return None, [(slot, header.to_bytes())], ()
            self.is_busy = bool(backlog_bytes or sender.awaits_feedback or self._grants or sender)
            must_ask = backlog_bytes and not self._grants and self._told_frame is None
            return self._ask(frame) if must_ask and may_ask else None, [], ()

    def _ask(self, frame: int) -> int | None:
        if not self._is_backing_off:
            self._backoff.draw(min(self._failures, 15), *self.backoff_window)
        self._is_backing_off = not self._backoff.expired()
        if self._is_backing_off:
            return None
        self._attempt = Attempt(int(self._rng.integers(self._profile.br_code_count)), frame)
        return self._attempt.code

    def _fill(self, first_slot: int, grant: BurstGrant, frame: int) -> tuple[Place, bytes]:
        sender, cid = self._sender, TRANSPORT_CIDS + self._sender.cid
        room_bytes = min(grant.duration_slots * RATE_SLOT_BYTES[grant.rate], MAX_PDU_BYTES)
        burst = b""
        if grant.polled:
            room_bytes -= REPORT_BYTES
            feedback = self._receiver.feedback(cid, room_bytes - MESSAGE_BYTES)
            burst = encode_feedback(sender.cid, feedback)
            burst = burst if len(burst) <= room_bytes else b""
        data = sender.take(room_bytes - len(burst), frame, piggyback=True)
        burst, backlog_bytes = burst + data, sender.backlog_bytes
        if grant.polled or not data:
            burst += LinkReport(cid, backlog_bytes, self.downlink_snr_db).to_bytes()
        self._told_frame = frame if backlog_bytes else None
        return (first_slot, grant.duration_slots, grant.rate), burst
