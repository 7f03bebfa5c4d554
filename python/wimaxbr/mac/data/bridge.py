"""The base station as an Ethernet switch, with a port for each station and one for its host."""

import threading
from collections import OrderedDict
from collections.abc import Callable

from wimaxbr.errors import InputError
from wimaxbr.mac.data.cell_end import CellEnd
from wimaxbr.mac.data.packets import Packet, checked_packet
from wimaxbr.phy.profile import FRAMES_PER_SECOND

ETHERNET_HEADER_BYTES = 14
MAX_ADDRESSES = 4096
AGEING_FRAMES = 300 * FRAMES_PER_SECOND  # As in Linux's own bridge.
_HOST = -1


class Bridge:
    """Learns which Ethernet address is behind which station, and floods all other frames.

    A flooded frame goes to each station as a packet of its own, so it is as sure to arrive as any.
    Add `from_station` to `end.on_packet`. `runts` counts packets too short to be frames.
    """

    def __init__(self, end: CellEnd, to_host: Callable[[Packet], object]) -> None:
        self._end, self._to_host = end, to_host
        self._ports: OrderedDict[bytes, tuple[int, int]] = OrderedDict()  # With when last heard.
        self._lock = threading.Lock()
        self.runts = 0

    def from_host(self, frame: bytes) -> list[int]:
        """Returns the ids of the packets that it sent."""
        frame = checked_packet(frame)
        if len(frame) < ETHERNET_HEADER_BYTES:
            raise InputError(f"the packet has {len(frame)} bytes; give a whole Ethernet frame")
        return [self._end.send(frame, port) for port in self._route(frame, _HOST)]

    def from_station(self, packet: Packet) -> None:
        if len(packet.data) < ETHERNET_HEADER_BYTES:
            self.runts += 1
            return
        for port in self._route(packet.data, packet.mac_address):
            if port == _HOST:
                self._to_host(packet)
            else:
                self._end.send(packet.data, port)

    def _route(self, frame: bytes, source_port: int) -> list[int]:
        destination, source, tick = frame[:6], frame[6:12], self._end.tick
        with self._lock:
            if not source[0] & 1:  # A group address is never learnt, so it is always flooded.
                self._ports[source] = source_port, tick
                self._ports.move_to_end(source)
                if len(self._ports) > MAX_ADDRESSES:
                    self._ports.popitem(last=False)
            port, heard_tick = self._ports.get(destination, (None, tick))
        is_fresh = tick - heard_tick <= AGEING_FRAMES
        if port is not None and is_fresh and (port == _HOST or self._end.has_station(port)):
            ports = [port]
        else:
            ports = [_HOST, *self._end.mac_addresses]
        return [port for port in ports if port != source_port]
