"""ZeroMQ sockets with bounded queues, bounded messages and clear errors."""

import contextlib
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


def _private_listener(path: str) -> int:
    """Nobody can connect before `listen`, and by then the mode is set. A umask is process-wide."""
    with contextlib.suppress(FileNotFoundError):
        os.unlink(path)
    with plain_socket.socket(plain_socket.AF_UNIX) as listener:
        listener.bind(path)
        os.chmod(path, stat.S_IRUSR | stat.S_IWUSR)
        listener.listen()
        return listener.detach()


def listening_socket(
    kind: int, address: str, queue_messages: int, max_bytes: int, owner_only: bool = False
) -> Any:
    """With `owner_only`, no other user can open an ipc path. The caller must delete that."""
    path = address.removeprefix("ipc://")
    if path != address:
        _check_path_is_free(path)
    socket = _socket(kind, queue_messages, max_bytes)
    try:
        if owner_only and path != address:
            socket.setsockopt(zmq.USE_FD, _private_listener(path))
        socket.bind(address)
    except (zmq.ZMQError, OSError) as error:
        socket.close()
        reason = zmq.strerror(error.errno) if error.errno else error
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
