"""When simulated stations ask for bandwidth, or send packets."""

import numpy as np

from wimaxbr.errors import check_choice, check_integer, check_number
from wimaxbr.mac.data.packets import MAX_PACKET_BYTES
from wimaxbr.node import SubscriberMac
from wimaxbr.phy.profile import FRAMES_PER_SECOND
from wimaxbr.sim.packet_ledger import PacketLedger

TRAFFIC_MODELS = ("poisson", "saturated", "burst", "none", "packets")
DEFAULT_RATE_HZ = 5.0  # Chosen: 40 stations then make one request a frame between them.
DEFAULT_PACKET_BYTES = 20  # A meter's reading.
_BYTE_COUNTS = (20, 1500)


class Traffic:
    """`poisson`: `rate_hz` requests a second. `saturated`: a code in every frame, with no backoff.

    `burst`: one request, in the first frame. `packets`: like `poisson`, with packets of
    `packet_bytes` in place of bare requests. They go through the `ledger`, if there is one.
    """

    def __init__(
        self,
        model: str,
        rate_hz: float,
        rng: np.random.Generator,
        packet_bytes: int = DEFAULT_PACKET_BYTES,
        ledger: PacketLedger | None = None,
    ) -> None:
        self._model = check_choice("the traffic model", model, TRAFFIC_MODELS)
        self._mean = check_number("the request rate in Hz", rate_hz, 0, 1000) / FRAMES_PER_SECOND
        self._packet_bytes = check_integer("the packet's size", packet_bytes, 1, MAX_PACKET_BYTES)
        self._rng, self._ledger = rng, ledger
        self._packets = 0
        self._first_frame = True

    def offer(self, mac: SubscriberMac) -> int:
        """Makes one frame's requests, and counts them."""
        if self._model == "packets":
            for _ in range(self._rng.poisson(self._mean)):
                self._send_packet(mac)
            return 0
        saturated = self._model == "saturated"
        if self._model == "poisson":
            count = int(self._rng.poisson(self._mean))
        else:
            count = int(saturated or (self._model == "burst" and self._first_frame))
        self._first_frame = False
        for _ in range(count):
            mac.request(int(self._rng.integers(*_BYTE_COUNTS, endpoint=True)), single_try=saturated)
        return count

    def _send_packet(self, mac: SubscriberMac) -> None:
        """A count first, so that even packets of one byte differ from their neighbours."""
        self._packets += 1
        data = bytes([self._packets % 255]) + self._rng.bytes(self._packet_bytes - 1)
        data = data.replace(b"\x45", b"\xff")  # Wireshark would take that for the start of IPv4.
        if self._ledger is None:
            mac.data.send(data)
        else:
            self._ledger.send(mac, data)
