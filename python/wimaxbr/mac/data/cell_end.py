"""The base station's end of all data: it hears the uplink's bursts, and plans each frame's."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from wimaxbr.errors import check_integer
from wimaxbr.mac.control import MAX_PAYLOAD_BYTES
from wimaxbr.mac.data import dl_map
from wimaxbr.mac.data.connection import Connection, Grant
from wimaxbr.mac.data.feedback import (
    MESSAGE_BYTES,
    Acknowledgement,
    encode_feedback,
    parse_transfer,
)
from wimaxbr.mac.data.packets import Endpoint, Packet, checked_packet
from wimaxbr.mac.data.pdus import TRANSPORT_CIDS
from wimaxbr.mac.data.scheduling import LEAST_BURST_SLOTS, share_slots
from wimaxbr.mac.pdu import BROADCAST_CID, MalformedMessage, without_padding
from wimaxbr.mac.ul_map import GRANT_BYTES, BurstGrant
from wimaxbr.phy.control_burst import payload_symbols
from wimaxbr.phy.data_burst import LEAST_SNR_DB, RATE_NAMES, RATE_SLOT_BYTES, slots_at
from wimaxbr.phy.profile import SLOT_SYMBOLS, Profile

_MOST_DOWNLINK_BURSTS = 24  # Chosen: each needs a poll, and the uplink has room for about so many.
_NEWCOMER_SLOTS = 4  # What data must leave, so that a station can always join.
_REVIEW_FRAMES = 32


class DataPlan(NamedTuple):
    """What data adds to a control payload: PDUs before and after the others, and grants."""

    before: bytes
    grants: tuple[BurstGrant, ...]
    after: bytes


class CellEnd(Endpoint):
    """`BaseStationMac.data`. `send` and `station_totals` are for applications."""

    def __init__(self, profile: Profile) -> None:
        super().__init__()
        self._profile = profile
        self._connections: dict[int, Connection] = {}
        self._by_address: dict[int, Connection] = {}
        # Dictionaries as ordered sets: those who may have something to send, in turn.
        self._uplink_turns: dict[Connection, None] = {}
        self._downlink_turns: dict[Connection, None] = {}
        self._grants: dict[int, list[Grant]] = {}
        self._feedback: list[Acknowledgement] = []
        self._askers: list[Connection] = []
        self.tick = 0

    @property
    def mac_addresses(self) -> list[int]:
        """Those of the stations in the cell."""
        with self._lock:
            return list(self._by_address)

    def has_station(self, mac_address: int) -> bool:
        return mac_address in self._by_address

    def send(self, data: bytes, mac_address: int) -> int:
        """Queues a packet for one station, and returns the id that its `Loss` would carry."""
        data = checked_packet(data)
        check_integer("the MAC address", mac_address, 0, 2**48 - 1)
        with self._lock:
            packet_id, connection = self._accounts.new_id(), self._by_address.get(mac_address)
            if connection is None:
                self._accounts.lose(packet_id, "no-station")
            else:
                connection.sender.add(packet_id, data, self.tick)
                self._downlink_turns[connection] = None
        return packet_id

    def station_totals(self, cid: int) -> dict[str, Any]:
        with self._lock:
            if (connection := self._connections.get(cid)) is None:
                return {}
            uplink, downlink = connection.uplink, connection.downlink
            return {
                "uplink_bytes": connection.receiver.received_bytes,
                "uplink_queue_bytes": connection.wanted_bytes,
                "uplink_rate": RATE_NAMES[uplink.rate],
                "downlink_bytes": connection.sender.sent_bytes,
                "downlink_queue_bytes": connection.sender.queued_bytes,
                "downlink_rate": RATE_NAMES[downlink.rate],
                "downlink_snr_db": downlink.snr_db and round(downlink.snr_db, 1),
            }

    def close(self) -> None:
        """For a node that has ended: all that is still queued counts as lost."""
        with self._lock:
            for connection in self._connections.values():
                connection.sender.abandon()
        self.tell_news()

    def connect(self, cid: int, mac_address: int) -> None:
        """A station has been given its CID, perhaps again, and counts its blocks from 0."""
        with self._lock:
            if cid in self._connections:
                self._connections[cid].restart()
            else:
                connection = Connection(cid, mac_address, self._accounts)
                self._connections[cid] = self._by_address[mac_address] = connection

    def disconnect(self, cid: int) -> None:
        with self._lock:
            connection = self._connections.pop(cid)
            del self._by_address[connection.mac_address]
            connection.sender.abandon()
            connection.restart()

    def begin_frame(self, frame: int) -> Sequence[Grant]:
        """The grants of this frame's uplink. Those of frames that never came have failed."""
        self.tick += 1
        if not self._grants:
            return ()
        with self._lock:
            for lost_frame in [key for key in self._grants if key < frame]:
                for grant in filter(_is_current, self._grants.pop(lost_frame)):
                    self._hear_failure(grant, LEAST_SNR_DB)
            return self._grants.pop(frame, ())

    def forget_grants(self) -> None:
        """For when the frame numbers have gone back."""
        self.begin_frame(2**63)

    def hear_burst(self, grant: Grant, data: bytes, snr_db: float, frame: int) -> bytes:
        """Returns the burst's PDUs, or nothing unless all are valid and the station's own."""
        connection = grant.connection
        try:
            messages = parse_transfer(data)
        except MalformedMessage:
            messages = []
        with self._lock:
            if not _is_current(grant):
                return b""
            if {message.cid for message in messages} != {TRANSPORT_CIDS + connection.cid}:
                self._hear_failure(grant, snr_db)
                return b""
            packets, feedback = connection.hear_burst(messages, snr_db, self.tick)
            self._feedback += feedback
            self._uplink_turns[connection] = None
            for packet in packets:
                self._accounts.receive(
                    Packet(packet, connection.mac_address, connection.cid, frame)
                )
        return without_padding(data)

    def _hear_failure(self, grant: Grant, snr_db: float) -> None:
        grant.connection.hear_failure(snr_db, self.tick)
        self._uplink_turns[grant.connection] = None

    def hear_request(self, cid: int, backlog_bytes: int) -> None:
        with self._lock:
            connection = self._connections[cid]
            connection.hear_backlog(backlog_bytes)
            self._uplink_turns[connection] = None
            self._askers.append(connection)

    def hear_ranging(self, cid: int, snr_db: float) -> None:
        """It keeps the rate fresh for a station that seldom sends."""
        with self._lock:
            self._connections[cid].uplink.add(snr_db, None)

    def reserve(self) -> tuple[int, int]:
        """The control bytes and uplink slots that other answers must leave. 0 bytes if idle."""
        if not self._uplink_turns and not self._downlink_turns:
            return 0, 0
        with self._lock:
            self._review_turns()
            slots = self._profile.uplink_slots
            bursts = min(len(self._downlink_turns), _MOST_DOWNLINK_BURSTS)
            grants = min(len(self._uplink_turns) + bursts, slots) + len(self._askers)
            room_bytes = MESSAGE_BYTES + sum(element.byte_count for element in self._feedback)
            room_bytes += (
                GRANT_BYTES * grants + dl_map.EMPTY_MAP_BYTES + dl_map.ENTRY_BYTES * bursts
            )
            return room_bytes, self._reserved_slots()

    def _reserved_slots(self) -> int:
        """Requests come first, but must leave data a third of the slots if it wants them."""
        slots, wanted = self._profile.uplink_slots, 0
        share = min(max(slots // 3, LEAST_BURST_SLOTS), slots - _NEWCOMER_SLOTS)
        for connection in self._uplink_turns:
            byte_count, rate = connection.uplink_wants(self.tick)
            wanted += slots_at(rate, byte_count)
            if wanted >= share:
                return share
        return wanted

    def _review_turns(self) -> None:
        for connection in list(self._downlink_turns):
            sender = connection.sender
            if self.tick % _REVIEW_FRAMES == 0:
                sender.expire(self.tick)
            if sender.awaits_feedback:
                self._uplink_turns[connection] = None
            elif not sender and not sender.backlog_bytes:
                del self._downlink_turns[connection]
        self._uplink_turns = {
            connection: None
            for connection in self._uplink_turns
            if connection.wanted_bytes or connection.uplink_wants(self.tick)[0]
        }

    def plan(self, frame: int, uplink_frame: int, first_slot: int, control_bytes: int) -> DataPlan:
        """For the downlink of `frame`, whose control payload will have `control_bytes` at most."""
        with self._lock:
            before, bursts = self._plan_downlink(frame, control_bytes)
            grants = self._plan_uplink(frame, uplink_frame, first_slot)
            feedback, self._feedback = self._feedback, []
        answers = encode_feedback(BROADCAST_CID, feedback) if feedback else b""
        return DataPlan(before, grants, answers + bursts)

    def _plan_downlink(self, frame: int, control_bytes: int) -> tuple[bytes, bytes]:
        if not self._downlink_turns:
            return b"", b""
        # The control burst keeps its repeats if it can, but data may have half of the symbols.
        profile, symbols = self._profile, self._profile.downlink_symbols - 2
        usual = payload_symbols(profile, control_bytes)
        least = max(payload_symbols(profile, control_bytes, 1), min(usual, symbols // 2))
        slots = dl_map.downlink_slots(profile, least)
        slots = min(slots, (MAX_PAYLOAD_BYTES - control_bytes) // RATE_SLOT_BYTES[-1])
        shares = share_slots(
            self._downlink_turns, slots, lambda each: each.downlink_wants(self.tick)
        )
        entries, bursts, used_slots = [], [], 0
        for connection, share in list(shares.items())[:_MOST_DOWNLINK_BURSTS]:
            self._downlink_turns[connection] = self._downlink_turns.pop(connection)
            if burst := connection.downlink_burst(share, frame):
                rate = connection.downlink.rate
                entries.append(dl_map.DownlinkBurst(connection.cid, rate, len(burst)))
                bursts.append(burst)
                used_slots += share
                self._uplink_turns[connection] = None
        if not bursts:
            return b"", b""
        left = symbols + -used_slots // profile.subchannels * SLOT_SYMBOLS
        return dl_map.DlMap(min(usual, left), tuple(entries)).to_bytes(), b"".join(bursts)

    def _plan_uplink(self, frame: int, uplink_frame: int, slot: int) -> tuple[BurstGrant, ...]:
        turns, tick, elements = self._uplink_turns, self.tick, []
        free_slots = self._profile.uplink_slots - slot
        shares = share_slots(turns, free_slots, lambda connection: connection.uplink_wants(tick))
        for connection, slots in shares.items():
            grant = connection.grant(slot, slots, frame, tick)
            self._grants.setdefault(uplink_frame, []).append(grant)
            polled = grant.polled_frame is not None
            elements.append(BurstGrant(connection.cid, slots, grant.rate, polled))
            turns[connection] = turns.pop(connection)
            slot += slots
        # No slots tell a station that it was heard, and need not ask again.
        elements += [BurstGrant(asker.cid, 0) for asker in self._askers if asker not in shares]
        self._askers = []
        return tuple(elements)


def _is_current(grant: Grant) -> bool:
    """False if the connection has started afresh since."""
    return bool(grant.connection.grants) and grant.connection.grants[0] is grant
