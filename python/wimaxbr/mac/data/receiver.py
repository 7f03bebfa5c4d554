"""The receiving half of a connection: it puts blocks in order, and packets together."""

from wimaxbr.mac.data.feedback import MAP_BLOCKS, MOST_MAPS, Acknowledgement, Discard
from wimaxbr.mac.data.packets import MAX_PACKET_BYTES
from wimaxbr.mac.data.pdus import BLOCK_BYTES, BLOCK_NUMBERS, WINDOW_BLOCKS, DataPdu, Fragment


class Receiver:
    """It holds at most a window of blocks, until the gap before them is filled or given up."""

    def __init__(self) -> None:
        self.received_bytes = 0
        self._next = 0
        self._held: dict[int, Fragment] = {}
        self._unreported: set[int] = set()
        self._partial: bytes | None = None

    def hear(self, message: DataPdu | Discard) -> list[bytes]:
        """The packets that are now whole and in turn."""
        packets: list[bytes] = []
        if isinstance(message, Discard):
            self._skip((message.block + 1 - self._next) % BLOCK_NUMBERS)
            self._drain(packets)
            return packets
        for fragment in message.fragments:
            if fragment.block == self._next % BLOCK_NUMBERS and not self._held:
                self._join(fragment, packets)
            else:
                self._hold(fragment)
                self._drain(packets)
        return packets

    def _skip(self, count: int) -> None:
        if 0 < count <= WINDOW_BLOCKS:
            self._next, self._partial = self._next + count, None
            self._held = {key: block for key, block in self._held.items() if key >= self._next}

    def _hold(self, fragment: Fragment) -> None:
        first, is_first, is_last, data = fragment
        for index, offset in enumerate(range(0, len(data), BLOCK_BYTES)):
            ahead = (first + index - self._next) % BLOCK_NUMBERS
            if ahead < WINDOW_BLOCKS:  # Any other has been here before.
                number, end = self._next + ahead, offset + BLOCK_BYTES
                ends = is_first and not index, is_last and end >= len(data)
                self._held[number] = Fragment(number, *ends, data[offset:end])
                self._unreported.add(number)

    def _drain(self, packets: list[bytes]) -> None:
        while self._next in self._held:
            self._join(self._held.pop(self._next), packets)
        if self._unreported:
            self._unreported.intersection_update(self._held)

    def _join(self, fragment: Fragment, packets: list[bytes]) -> None:
        _, is_first, is_last, data = fragment
        self._next -= -len(data) // BLOCK_BYTES
        before, self._partial = b"" if is_first else self._partial, None
        if before is None or len(before) + len(data) > MAX_PACKET_BYTES:
            return
        if is_last:
            packets.append(before + data)
            self.received_bytes += len(packets[-1])
        else:
            self._partial = before + data

    def feedback(self, cid: int, room_bytes: int) -> list[Acknowledgement]:
        """What is in order, and as far as there is room, what has lately come beyond a gap."""
        elements = [Acknowledgement(cid, self._next - 1)]
        room_bytes -= elements[0].byte_count
        while self._unreported:
            first = min(self._unreported)
            span = self._unreported.intersection(range(first, first + MOST_MAPS * MAP_BLOCKS))
            maps = [0] * ((max(span) - first) // MAP_BLOCKS + 1)
            for number in span:
                word, bit = divmod(number - first, MAP_BLOCKS)
                maps[word] |= 1 << MAP_BLOCKS - 1 - bit
            element = Acknowledgement(cid, first, tuple(maps))
            room_bytes -= element.byte_count
            if room_bytes < 0:
                break
            elements.append(element)
            self._unreported -= span
        return elements
