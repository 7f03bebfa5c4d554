"""ZeroMQ sockets with bounded queues, bounded messages and clear errors."""

import os
import re
import socket as plain_socket
import stat
from typing import Any

import zmq

from wimaxbr.errors import InputError

_TCP = re.compile(r"(?:(?:tcp://)?([\w.*-]+):)?(\d{1,5})")


def checked_address(address: object) -> str:
    """A port, HOST:PORT, tcp://HOST:PORT or ipc://PATH in full. The host defaults to loopback."""
    text = str(address).strip()
    if text.startswith("ipc://") and len(text) > len("ipc://") and not set(text) & set(",="):
        return text
    match = _TCP.fullmatch(text)
    if not match or not 0 < int(match[2]) < 2**16:
        raise InputError(
            f"the address is {address!r}; give a port such as 5600, tcp://HOST:PORT or ipc://PATH"
        )
    host = "127.0.0.1" if match[1] in (None, "localhost") else match[1]
    return f"tcp://{host}:{match[2]}"


def is_local(address: str) -> bool:
    return address.startswith(("ipc://", "tcp://127."))


def _socket(kind: int, queue_messages: int, max_bytes: int) -> Any:
    socket = zmq.Context.instance().socket(kind)
    socket.linger, socket.maxmsgsize = 0, max_bytes
    socket.sndhwm = socket.rcvhwm = queue_messages
    return socket


def _check_path_is_free(path: str) -> None:
    """ZeroMQ deletes whatever is at an ipc path, even a document or a live server's socket."""
    if not os.path.exists(path):
        return
    with plain_socket.socket(plain_socket.AF_UNIX) as probe:
        if not stat.S_ISSOCK(os.stat(path).st_mode) or probe.connect_ex(path) == 0:
            raise InputError(f"cannot listen on ipc://{path}: it is in use; give another address")


def listening_socket(kind: int, address: str, queue_messages: int, max_bytes: int) -> Any:
    if address.startswith("ipc://"):
        _check_path_is_free(address.removeprefix("ipc://"))
    socket = _socket(kind, queue_messages, max_bytes)
    try:
        socket.bind(address)
    except zmq.ZMQError as error:
        socket.close()
        reason = zmq.strerror(error.errno)
        raise InputError(f"cannot listen on {address}: {reason}; give another address") from None
    return socket


def connected_socket(address: str, queue_messages: int, max_bytes: int) -> Any:
    socket = _socket(zmq.DEALER, queue_messages, max_bytes)
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        socket.close()
        reason = zmq.strerror(error.errno)
        raise InputError(f"cannot connect to {address}: {reason}; check the address") from None
    return socket
