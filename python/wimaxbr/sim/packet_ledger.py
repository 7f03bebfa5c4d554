"""Follows each packet of a simulated cell from its sender to its receiver."""

import threading
from collections import Counter
from dataclasses import dataclass
from typing import Any

from wimaxbr.mac.data.packets import Loss, Packet
from wimaxbr.node import SubscriberMac
from wimaxbr.phy.profile import FRAMES_PER_SECOND
from wimaxbr.sim.scorer import delay_percentiles_ms

# A packet that was given up can still arrive, but only while its last burst is under way.
_MOST_GIVEN_UP = 1024


@dataclass(slots=True)
class _Entry:
    data: bytes
    frame: int
    is_given_up: bool = False


class PacketLedger:
    """Uplink packets go in by `send`. Add `hear` to the base station's `data.on_packet`.

    `frame` is the base station's number for the present frame. A packet is *corrupt* if it is not
    the next that its station sent, passing over those given up. So a wrong byte, a repeat, a wrong
    order and a wrong station all count.
    """

    def __init__(self) -> None:
        self.frame = 0
        self._lock = threading.Lock()
        self._entries: dict[int, dict[int, _Entry]] = {}  # By MAC address, then by packet id.
        self._counts: Counter[str] = Counter()
        self._delays_frames: Counter[int] = Counter()

    def send(self, mac: SubscriberMac, data: bytes) -> None:
        with self._lock:
            if mac.mac_address not in self._entries:
                entries = self._entries[mac.mac_address] = {}
                mac.data.on_loss.append(lambda loss: self._lose(entries, loss))
            self._entries[mac.mac_address][mac.data.send(data)] = _Entry(data, self.frame)
            self._counts["sent"] += 1

    def _lose(self, entries: dict[int, _Entry], loss: Loss) -> None:
        with self._lock:
            if loss.packet_id not in entries:  # It has arrived, and only the answer was lost.
                return
            self._counts["lost"] += 1
            entries[loss.packet_id].is_given_up = True
            if loss.reason == "queue-full":
                del entries[loss.packet_id]
            elif len(entries) > _MOST_GIVEN_UP:
                del entries[next(key for key, entry in entries.items() if entry.is_given_up)]

    def hear(self, packet: Packet) -> None:
        with self._lock:
            entries, passed = self._entries.get(packet.mac_address, {}), []
            for packet_id, entry in entries.items():
                passed.append(packet_id)
                if entry.data == packet.data:
                    self._deliver(entry, packet.frame)
                    for key in passed:
                        del entries[key]
                    return
                if not entry.is_given_up:
                    break
            self._counts["corrupt"] += 1

    def _deliver(self, entry: _Entry, frame: int) -> None:
        self._counts.update(delivered=1, lost=-entry.is_given_up, bytes=len(entry.data))
        self._delays_frames[frame + 1 - entry.frame] += 1

    def summary(self, frames: int) -> dict[str, Any]:
        """A delay runs from the start of the frame of a packet's birth to the end of its last."""
        with self._lock:
            counts = {name: self._counts[name] for name in ("sent", "delivered", "lost")}
            pending = sum(
                not entry.is_given_up for each in self._entries.values() for entry in each.values()
            )
            bits = 8 * self._counts["bytes"]
            return {
                "packets": {**counts, "pending": pending, "corrupt": self._counts["corrupt"]},
                "packet_delay_ms": delay_percentiles_ms(self._delays_frames),
                "goodput_bit_per_s": round(bits * FRAMES_PER_SECOND / max(frames, 1)),
            }
