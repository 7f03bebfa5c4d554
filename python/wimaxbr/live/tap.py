"""Carries the Ethernet frames of an existing TAP device over a node. It creates no device."""

import errno
import fcntl
import getpass
import logging
import os
import re
import select
import socket
import struct
import threading
from collections.abc import Callable

from wimaxbr.errors import InputError, shown
from wimaxbr.io.files import Closing
from wimaxbr.mac.data.bridge import Bridge
from wimaxbr.mac.data.cell_end import CellEnd
from wimaxbr.mac.data.packets import MAX_PACKET_BYTES, Packet
from wimaxbr.mac.data.station_end import StationEnd

_CLONE_DEVICE = "/dev/net/tun"
# From linux/if_tun.h and linux/sockios.h.
_TUNSETIFF, _SIOCGIFHWADDR, _IFF_TAP, _IFF_NO_PI = 0x400454CA, 0x8927, 0x0002, 0x1000
_IFREQ = struct.Struct("16sH6s16x")  # The name, the flags or the address's family, the address.
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,14}")
# A flood from the host must not starve the radio's threads. This is still twice the air's most.
_BATCH_FRAMES, _REST_S = 32, 0.001
_POLL_MS = 100
_log = logging.getLogger("wimaxbr")


def _creation(name: str) -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = str(os.getuid())
    return f"sudo ip tuntap add dev {name} mode tap user {user} && sudo ip link set {name} up"


def _refusal(name: str, error: OSError) -> str:
    if error.errno == errno.EBUSY:
        return "another program has it; stop that one, or give another device"
    if error.errno == errno.EPERM:
        return (
            "it belongs to another user; make it anew with "
            f"`sudo ip link delete {name} && {_creation(name)}`"
        )
    if error.errno == errno.EINVAL:
        return f"it is not a TAP device with one queue; make one with `{_creation('wimax0')}`"
    return str(error.strerror)


def _attach(name: str) -> int:
    if not _NAME.fullmatch(name):
        raise InputError(f"the TAP device is {shown(name)}; give a name such as wimax0")
    try:
        socket.if_nametoindex(name)  # Attaching to a name that is free would create a device.
    except OSError:
        raise InputError(f"there is no device {name}; make it with `{_creation(name)}`") from None
    try:
        descriptor = os.open(_CLONE_DEVICE, os.O_RDWR | os.O_NONBLOCK)
    except OSError as error:
        raise InputError(
            f"cannot open {_CLONE_DEVICE}: {error.strerror}; "
            f"run `sudo modprobe tun && sudo chmod 666 {_CLONE_DEVICE}`"
        ) from None
    try:
        fcntl.ioctl(descriptor, _TUNSETIFF, _IFREQ.pack(name.encode(), _IFF_TAP | _IFF_NO_PI, b""))
    except OSError as error:
        os.close(descriptor)
        raise InputError(f"cannot use {name}: {_refusal(name, error)}") from None
    return descriptor


class Tap(Closing):
    """Opens the device at once, and moves its frames from `serve` on.

    `mac_address` is the device's own. `counts` has the frames read, written and dropped.
    """

    def __init__(self, name: str) -> None:
        self._name, self._descriptor = name, _attach(name)
        found = fcntl.ioctl(self._descriptor, _SIOCGIFHWADDR, _IFREQ.pack(name.encode(), 0, b""))
        self.mac_address = int.from_bytes(_IFREQ.unpack(found)[2], "big")
        self.counts = {"read": 0, "written": 0, "too_long": 0, "unwritten": 0}
        self._closed, self._lock = threading.Event(), threading.Lock()
        self._reader: threading.Thread | None = None

    def serve(self, end: CellEnd | StationEnd) -> None:
        """`end` is the `data` of a node's MAC. A base station becomes a switch."""
        send: Callable[[bytes], object]
        if isinstance(end, CellEnd):
            bridge = Bridge(end, self._write)
            end.on_packet.append(bridge.from_station)
            send = bridge.from_host
        else:
            end.on_packet.append(self._write)
            send = end.send
        self._reader = threading.Thread(target=self._read, args=(send,), name="tap", daemon=True)
        self._reader.start()

    def _write(self, packet: Packet) -> None:
        try:
            with self._lock:
                if not self._closed.is_set():
                    os.write(self._descriptor, packet.data)
                    self.counts["written"] += 1
        except OSError as error:
            is_down = error.errno == errno.EIO
            fix = f"it is down; run `sudo ip link set {self._name} up`"
            self._count("unwritten", f"takes no frames: {fix if is_down else error.strerror}")

    def _read(self, send: Callable[[bytes], object]) -> None:
        poller = select.poll()
        poller.register(self._descriptor, select.POLLIN)
        while not self._closed.wait(_REST_S):
            try:
                for _ in range(_BATCH_FRAMES if poller.poll(_POLL_MS) else 0):
                    self._take(os.read(self._descriptor, MAX_PACKET_BYTES + 1), send)
            except BlockingIOError:
                continue
            except OSError:
                _log.warning("%s is gone; make it anew, and restart the node", self._name)
                return

    def _take(self, frame: bytes, send: Callable[[bytes], object]) -> None:
        self.counts["read"] += 1
        if len(frame) <= MAX_PACKET_BYTES:
            send(frame)
        else:
            fix = f"run `sudo ip link set {self._name} mtu 1500`, or 1496 under a VLAN"
            self._count("too_long", f"gives frames of over {MAX_PACKET_BYTES} bytes; {fix}")

    def _count(self, trouble: str, warning: str) -> None:
        self.counts[trouble] += 1
        if self.counts[trouble] == 1:
            _log.warning("%s %s", self._name, warning)

    def close(self) -> None:
        with self._lock:
            if self._closed.is_set():
                return
            self._closed.set()
        if self._reader is not None:
            self._reader.join()
        os.close(self._descriptor)
