"""Packets as applications see them, and the count of what became of them."""

import threading
from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple

from wimaxbr.errors import InputError, shown

MAX_PACKET_BYTES = 1514  # An Ethernet frame, less its check sequence.
# Far more than a frame brings. It bounds the losses that pile up while a radio stands still.
_MOST_NEWS = 2**17


class Packet(NamedTuple):
    """What arrived in `frame`, by the base station's count, from or for this station."""

    data: bytes
    mac_address: int
    cid: int
    frame: int


class Loss(NamedTuple):
    """A packet whose arrival was never confirmed. If only the answer was lost, it did arrive.

    `reason` is `queue-full`, `no-station`, `unanswered`, `timed-out` or `disconnected`.
    """

    packet_id: int
    reason: str


def checked_packet(data: object) -> bytes:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"the packet is {shown(data)}; give bytes")
    packet = bytes(data)
    if not 0 < len(packet) <= MAX_PACKET_BYTES:
        raise InputError(f"the packet has {len(packet)} bytes; give 1 to {MAX_PACKET_BYTES}")
    return packet


class Accounts:
    """One node's totals, and the news that its application has not been told yet."""

    def __init__(self) -> None:
        self.sent = self.confirmed = self.received = 0
        self.resent_fragments = self.queued_bytes = 0
        self.lost: Counter[str] = Counter()
        self.news: deque[Packet | Loss] = deque(maxlen=_MOST_NEWS)

    def new_id(self) -> int:
        self.sent += 1
        return self.sent - 1

    def lose(self, packet_id: int, reason: str) -> None:
        self.lost[reason] += 1
        self.news.append(Loss(packet_id, reason))

    def receive(self, packet: Packet) -> None:
        self.received += 1
        self.news.append(packet)

    def totals(self) -> dict[str, int]:
        """sent = confirmed + lost + pending."""
        lost = self.lost.total()
        return {
            "sent": self.sent,
            "confirmed": self.confirmed,
            "lost": lost,
            "pending": self.sent - self.confirmed - lost,
            "received": self.received,
            "queue_full": self.lost["queue-full"],
            "resent_fragments": self.resent_fragments,
        }


class Endpoint:
    """What both ends offer an application. Any thread may send.

    Add functions to `on_packet` and `on_loss` to hear each `Packet` and `Loss`. The node's own
    thread calls them, so they must not wait. They may send.
    """

    def __init__(self) -> None:
        self.on_packet: list[Callable[[Packet], object]] = []
        self.on_loss: list[Callable[[Loss], object]] = []
        self._accounts = Accounts()
        self._lock = threading.Lock()

    def totals(self) -> dict[str, int]:
        with self._lock:
            return self._accounts.totals()

    def tell_news(self) -> None:
        """The MAC calls it in each frame, outside the lock."""
        if not self._accounts.news:
            return
        with self._lock:
            news = list(self._accounts.news)
            self._accounts.news.clear()
        for item in news:
            if isinstance(item, Packet):
                for on_packet in self.on_packet:
                    on_packet(item)
            else:
                for on_loss in self.on_loss:
                    on_loss(item)
