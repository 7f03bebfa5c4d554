"""The message ports by which packets enter and leave a node, as GNU Radio's PDUs."""

import logging
from typing import Any

import pmt

from wimaxbr.blocks.runtime.pmt_values import field, has_listeners, to_pmt
from wimaxbr.errors import InputError
from wimaxbr.mac.data.bridge import Bridge
from wimaxbr.mac.data.cell_end import CellEnd
from wimaxbr.mac.data.packets import Loss, Packet, checked_packet
from wimaxbr.mac.data.station_end import StationEnd

PDU_IN, PDU_OUT, LOST = map(pmt.intern, ("pdu_in", "pdu_out", "lost"))
_log = logging.getLogger("wimaxbr")


class PacketPorts:
    """Gives `block` the ports `pdu_in`, `pdu_out` and `lost`, for the `data` of a MAC.

    The block must pass what comes on `pdu_in` to `send`. A base station sends a PDU to the
    `mac_address` in its metadata. With none, it goes to every station, or with `bridge` to where
    an Ethernet switch would send it.
    """

    def __init__(self, block: Any, end: CellEnd | StationEnd, bridge: bool = False) -> None:
        self._block, self._end = block, end
        self._bridge = Bridge(end, self._publish) if bridge and isinstance(end, CellEnd) else None
        self._has_warned = False
        block.message_port_register_in(PDU_IN)
        block.message_port_register_out(PDU_OUT)
        block.message_port_register_out(LOST)
        end.on_packet.append(self._bridge.from_station if self._bridge else self._publish)
        end.on_loss.append(self._report)

    def send(self, message: Any) -> None:
        try:
            self._send(message)
        except InputError as error:
            self._block.message_port_pub(LOST, to_pmt({"type": "lost", "reason": "invalid"}))
            if not self._has_warned:
                self._has_warned = True
                _log.warning("a PDU was refused: %s. Any more show only on the port `lost`", error)

    def _send(self, message: Any) -> None:
        if not pmt.is_pair(message) or not pmt.is_u8vector(pmt.cdr(message)):
            raise InputError(
                "the message is no PDU of bytes; give a pair of metadata and a u8vector"
            )
        data, end = checked_packet(bytes(pmt.u8vector_elements(pmt.cdr(message)))), self._end
        if isinstance(end, StationEnd):
            end.send(data)
        elif (mac_address := _destination(pmt.car(message))) is not None:
            end.send(data, mac_address)
        elif self._bridge:
            self._bridge.from_host(data)
        else:
            # In an empty cell, any address makes it count as lost.
            for mac_address in end.mac_addresses or [0]:
                end.send(data, mac_address)

    def _publish(self, packet: Packet) -> None:
        if has_listeners(self._block, PDU_OUT):
            metadata = packet._asdict()
            data = to_pmt(metadata.pop("data"))
            self._block.message_port_pub(PDU_OUT, pmt.cons(to_pmt(metadata), data))

    def _report(self, loss: Loss) -> None:
        if has_listeners(self._block, LOST):
            self._block.message_port_pub(LOST, to_pmt({"type": "lost", **loss._asdict()}))


def _destination(metadata: Any) -> Any:
    try:
        return field(metadata, "mac_address") if pmt.is_dict(metadata) else None
    except (ValueError, TypeError, RuntimeError):
        raise InputError(
            "its metadata cannot be read; give mac_address as a whole number"
        ) from None
