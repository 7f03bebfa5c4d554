"""The sending half of a connection: a bounded queue, and selective repeat (ARQ).

Block numbers here count on for ever. Only the air has them modulo `BLOCK_NUMBERS`.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from wimaxbr.mac.data.feedback import DISCARD_BYTES, MAP_BLOCKS, Acknowledgement, Discard
from wimaxbr.mac.data.packets import Accounts
from wimaxbr.mac.data.pdus import (
    BLOCK_BYTES,
    BLOCK_NUMBERS,
    FRAMING_BYTES,
    PIGGYBACK_BYTES,
    SUBHEADER_BYTES,
    TRANSPORT_CIDS,
    WINDOW_BLOCKS,
    DataPdu,
    Fragment,
)
from wimaxbr.phy.profile import FRAMES_PER_SECOND

MAX_SENDS = 16  # Of any one block.
LIFETIME_FRAMES = 10 * FRAMES_PER_SECOND  # Chosen: a restart and a cold crowd's ranging fit in it.
# Chosen: about a second of the uplink, and several times what TCP keeps in flight over it.
MAX_QUEUED_PACKETS, MAX_QUEUED_BYTES = 256, 2**17
MAX_NODE_BYTES = 2**23  # Over all of a base station's queues.


@dataclass(slots=True, eq=False)
class _Packet:
    packet_id: int
    data: bytes
    last_tick: int
    first: int = 0
    end: int = 0
    may_have_arrived: bool = False


class _Span(NamedTuple):
    """Some blocks of one packet. They were sent `sends` times, last in `frame`."""

    first: int
    end: int
    packet: _Packet
    sends: int = 0
    frame: int = 0


class Sender:
    """`sent_bytes` counts the packets that were confirmed, and `queued_bytes` those not yet."""

    def __init__(self, accounts: Accounts, cid: int = 0) -> None:
        self._accounts, self.cid = accounts, cid
        self._waiting: deque[_Packet] = deque()
        self._numbered: deque[_Packet] = deque()
        self._waiting_bytes = self.queued_bytes = self.sent_bytes = 0
        self._start_numbering()

    def _start_numbering(self) -> None:
        self._due: deque[_Span] = deque()
        self._in_flight: deque[_Span] = deque()
        self._arrived: set[int] = set()  # Beyond a gap.
        self._confirmed = self._given_up = self._end = 0  # Each is the first block that is not.
        self._discard_frame: int | None = None

    def __len__(self) -> int:
        return len(self._waiting) + len(self._numbered)

    @property
    def awaits_feedback(self) -> bool:
        return bool(self._in_flight) or self._discard_frame is not None

    @property
    def _owes_discard(self) -> bool:
        return self._given_up > self._confirmed and self._discard_frame is None

    @property
    def backlog_bytes(self) -> int:
        """What could be sent now, with its subheaders."""
        total = DISCARD_BYTES * self._owes_discard
        for first, end, packet, _, _ in self._due:
            unsent = len(packet.data) - (first - packet.first) * BLOCK_BYTES
            total += min(unsent, (end - first) * BLOCK_BYTES) + SUBHEADER_BYTES
        if self._waiting and self._fits_window(self._waiting[0]):
            total += self._waiting_bytes + SUBHEADER_BYTES * len(self._waiting)
        return total

    def add(self, packet_id: int, data: bytes, tick: int) -> None:
        if (
            len(self) >= MAX_QUEUED_PACKETS
            or self.queued_bytes + len(data) > MAX_QUEUED_BYTES
            or self._accounts.queued_bytes + len(data) > MAX_NODE_BYTES
        ):
            self._accounts.lose(packet_id, "queue-full")
            return
        self._waiting.append(_Packet(packet_id, data, tick + LIFETIME_FRAMES))
        self._waiting_bytes += len(data)
        self.queued_bytes += len(data)
        self._accounts.queued_bytes += len(data)

    def take(self, room_bytes: int, frame: int, piggyback: bool = False) -> bytes:
        """The PDUs to send in `frame`, oldest blocks first."""
        pdus, fragments = b"", []
        if self._owes_discard and room_bytes >= DISCARD_BYTES:
            pdus = Discard(TRANSPORT_CIDS + self.cid, self._given_up - 1).to_bytes(self.cid)
            self._discard_frame = frame
        room_bytes -= len(pdus) + FRAMING_BYTES + PIGGYBACK_BYTES * piggyback + SUBHEADER_BYTES
        while room_bytes > 0 and (self._due or self._number_next()):
            first, end, packet, sends, _ = self._due[0]
            offset = (first - packet.first) * BLOCK_BYTES
            data = packet.data[offset : (end - packet.first) * BLOCK_BYTES]
            if len(data) <= room_bytes:
                self._due.popleft()
            elif blocks := room_bytes // BLOCK_BYTES:
                self._due[0] = _Span(first + blocks, end, packet, sends)
                end, data = first + blocks, data[: blocks * BLOCK_BYTES]
            else:
                break
            packet.may_have_arrived |= end == packet.end
            self._accounts.resent_fragments += sends > 0
            self._in_flight.append(_Span(first, end, packet, sends + 1, frame))
            fragments.append(Fragment(first, first == packet.first, end == packet.end, data))
            room_bytes -= len(data) + SUBHEADER_BYTES
        if fragments:
            backlog_bytes = self.backlog_bytes if piggyback else 0
            pdus += DataPdu(TRANSPORT_CIDS + self.cid, fragments, backlog_bytes).to_bytes()
        return pdus

    def _fits_window(self, packet: _Packet) -> bool:
        return (self._end - self._confirmed - WINDOW_BLOCKS) * BLOCK_BYTES + len(packet.data) <= 0

    def _number_next(self) -> bool:
        if not self._waiting or not self._fits_window(self._waiting[0]):
            return False
        packet = self._waiting.popleft()
        self._waiting_bytes -= len(packet.data)
        packet.first = self._end
        packet.end = self._end = self._end - (-len(packet.data) // BLOCK_BYTES)
        self._numbered.append(packet)
        self._due.append(_Span(packet.first, packet.end, packet))
        return True

    def hear(self, acknowledgement: Acknowledgement) -> None:
        """Only a cumulative one confirms: behind a gap, a packet has not been delivered yet."""
        _, block, maps = acknowledgement
        first = self._confirmed + (block + (not maps) - self._confirmed) % BLOCK_NUMBERS
        if first > self._end:
            return
        if maps:
            bits = "".join(f"{word:0{MAP_BLOCKS}b}" for word in maps)[: self._end - first]
            self._arrived.update(first + index for index, bit in enumerate(bits) if bit == "1")
            return
        self._confirmed = first
        while self._numbered and self._numbered[0].end <= first:
            self._accounts.confirmed += 1
            self.sent_bytes += self._release(self._numbered.popleft())
        if self._arrived:
            self._arrived = {number for number in self._arrived if number >= first}
        self._forget_before(first)

    def settle(self, answered_frame: int) -> bool | None:
        """Takes note that all feedback has come for frames up to `answered_frame`.

        Tells whether what was sent in them arrived, or None if nothing was.
        """
        if self._discard_frame is not None and self._discard_frame <= answered_frame:
            self._discard_frame = None
        if not self._in_flight or self._in_flight[0].frame > answered_frame:
            return None
        missing = []
        while self._in_flight and self._in_flight[0].frame <= answered_frame:
            span = self._in_flight.popleft()
            blocks = range(max(span.first, self._confirmed, self._given_up), span.end)
            for arrived, run in groupby(blocks, self._arrived.__contains__) if blocks else ():
                if not arrived:
                    numbers = list(run)
                    missing.append(span._replace(first=numbers[0], end=numbers[-1] + 1))
        if missing:
            self._due = deque(sorted([*missing, *self._due], key=lambda span: span.first))
            hopeless = max((span.end for span in missing if span.sends >= MAX_SENDS), default=0)
            while self._numbered and self._numbered[0].first < hopeless:
                self._give_up("unanswered")
        return not missing

    def expire(self, tick: float, reason: str = "timed-out") -> None:
        while self._numbered and self._numbered[0].last_tick < tick:
            self._give_up(reason)
        while self._waiting and self._waiting[0].last_tick < tick:
            packet = self._waiting.popleft()
            self._waiting_bytes -= self._release(packet)
            self._accounts.lose(packet.packet_id, reason)

    def restart(self) -> None:
        """For a receiver that starts afresh. What may have arrived is never sent again."""
        while self._numbered and self._numbered[0].may_have_arrived:
            self._give_up("disconnected")
        while self._numbered:
            self._waiting.appendleft(self._numbered.pop())
            self._waiting_bytes += len(self._waiting[0].data)
        self._start_numbering()

    def abandon(self) -> None:
        self.expire(math.inf, "disconnected")

    def _give_up(self, reason: str) -> None:
        packet = self._numbered.popleft()
        self._release(packet)
        self._accounts.lose(packet.packet_id, reason)
        self._given_up, self._discard_frame = packet.end, None
        self._forget_before(packet.end)

    def _forget_before(self, block: int) -> None:
        while self._due and self._due[0].end <= block:
            self._due.popleft()

    def _release(self, packet: _Packet) -> int:
        self.queued_bytes -= len(packet.data)
        self._accounts.queued_bytes -= len(packet.data)
        return len(packet.data)
