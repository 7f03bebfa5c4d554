"""A radio's end of the air's protocol, and one-off questions to the air."""

import contextlib
import dataclasses
import secrets
import time

import numpy as np
import zmq

from wimaxbr.errors import InputError, RunError
from wimaxbr.io.files import Closing
from wimaxbr.live.air.protocol import (
    MAX_MESSAGE_BYTES,
    MAX_MESSAGE_SAMPLES,
    Injection,
    Kind,
    Message,
    RadioSettings,
    to_text,
)
from wimaxbr.live.sockets import checked_address, connected_socket

_QUEUE_MESSAGES = 64
_REJOIN_AFTER_S = 0.3


def _ask(address: str, question: Message, timeout_s: float) -> None:
    address = checked_address(address)
    with connected_socket(address, 1, MAX_MESSAGE_BYTES) as socket:
        socket.send(question.to_bytes())
        if not socket.poll(1000 * timeout_s):
            raise RunError(
                f"no air answers at {address}; start one with `wimaxbr air --bind {address}`"
            )
        _checked(socket.recv())


def _checked(data: bytes) -> Message:
    message = Message.from_bytes(data)
    if message.kind == Kind.REFUSED:
        raise InputError(f"the air refused: {message.text()}")
    return message


def wait_for_air(address: str, timeout_s: float) -> None:
    _ask(address, Message(Kind.PING), timeout_s)


def inject(address: str, injection: Injection, timeout_s: float = 10.0) -> None:
    _ask(address, Message(Kind.INJECT, payload=to_text(dataclasses.asdict(injection))), timeout_s)


class AirClient(Closing):
    """Joins the air, and joins again whenever the air falls silent.

    One thread may call `receive` while another calls `transmit`, as each has its own socket.
    Any may replace `settings`.
    """

    def __init__(self, address: str, settings: RadioSettings) -> None:
        self.settings = settings
        self._token = secrets.randbits(64)
        self._main, self._bursts = (
            connected_socket(checked_address(address), _QUEUE_MESSAGES, MAX_MESSAGE_BYTES)
            for _ in range(2)
        )
        self._rejoin_at_s = 0.0
        self._told: RadioSettings | None = None

    def receive(self, timeout_s: float) -> Message | None:
        if self._told is not self.settings or not self._main.poll(1000 * timeout_s):
            if self._told is not self.settings or time.monotonic() >= self._rejoin_at_s:
                self._told = self.settings
                text = to_text(dataclasses.asdict(self._told))
                self._send(self._main, Message(Kind.SETTINGS, self._token, 0, text))
                self._rejoin_at_s = time.monotonic() + _REJOIN_AFTER_S
            return None
        self._rejoin_at_s = time.monotonic() + _REJOIN_AFTER_S
        return _checked(self._main.recv())

    def transmit(self, start_sample: int, samples: np.ndarray) -> None:
        for first in range(0, len(samples), MAX_MESSAGE_SAMPLES):
            piece = samples[first : first + MAX_MESSAGE_SAMPLES]
            kind = Kind.MORE if first else Kind.BURST
            self._send(self._bursts, Message(kind, self._token, start_sample + first, piece))

    @staticmethod
    def _send(socket: zmq.Socket, message: Message) -> None:
        with contextlib.suppress(zmq.Again):  # The air is away, and nobody would hear it.
            socket.send(message.to_bytes(), zmq.NOBLOCK)

    def close(self) -> None:
        self._main.close()
        self._bursts.close()
