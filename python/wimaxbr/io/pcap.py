"""MAC PDUs in a capture file that Wireshark decodes."""

import struct
import threading

from wimaxbr.errors import check_integer, check_number
from wimaxbr.io.files import AppendedFile, Closing, PathLike
from wimaxbr.mac.pdu import encode_tlvs

_MAX_BURST_BYTES = 65_535
# Microsecond pcap 2.4, the largest packet, and link type Ethernet.
_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262_144, 1)
# Locally administered addresses, which show the direction.
_BASE_STATION = bytes.fromhex("020000000001")
_SUBSCRIBERS = bytes.fromhex("020000000002")
_MAC_TO_MAC_ETHERTYPE = 0x08F0
_PDU_BURST_TLV = 9


class PcapWriter(Closing):
    """Writes each burst as a WiMAX MAC-to-MAC packet. The file is valid after every write.

    With `keep_until_written`, an older file is replaced only by the first packet.
    """

    def __init__(self, path: PathLike, keep_until_written: bool = False) -> None:
        self._file = AppendedFile(path, _FILE_HEADER)
        if not keep_until_written:
            self._file.begin()
        self._lock = threading.Lock()
        self._packets = 0

    def write(self, pdus: bytes, time_s: float, uplink: bool) -> None:
        check_integer("the length of a burst", len(pdus), 0, _MAX_BURST_BYTES)
        time_us = round(check_number("time_s", time_s, 0, 2**32 - 1) * 1e6)
        if not pdus:
            return
        addresses = _BASE_STATION + _SUBSCRIBERS if uplink else _SUBSCRIBERS + _BASE_STATION
        with self._lock:
            header = struct.pack(">HHH", _MAC_TO_MAC_ETHERTYPE, self._packets % 2**16, 1)
            packet = addresses + header + encode_tlvs([(_PDU_BURST_TLV, pdus)])
            record = struct.pack("<IIII", *divmod(time_us, 10**6), len(packet), len(packet))
            self._file.append(record + packet)
            self._packets += 1

    @property
    def is_regular(self) -> bool:
        """False for a pipe, such as one that Wireshark reads live."""
        return self._file.is_regular

    def reopen(self) -> None:
        """Goes on after a `close`."""
        with self._lock:
            self._file.reopen()

    def close(self) -> None:
        with self._lock, self._file:
            if self._file.is_new:
                self._file.begin()
