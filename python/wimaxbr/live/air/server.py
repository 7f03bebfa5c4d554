"""Serves the simulated air to radios in other processes, paced by the wall clock."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import zmq

from wimaxbr.errors import InputError, check_number
from wimaxbr.io.files import Closing
from wimaxbr.live.air.protocol import (
    MAX_MESSAGE_BYTES,
    MAX_MESSAGE_SAMPLES,
    Injection,
    Kind,
    Message,
    RadioSettings,
)
from wimaxbr.live.air.remote_radio import RemoteRadio
from wimaxbr.live.sockets import checked_address, listening_socket
from wimaxbr.sim.air import Air

_QUEUE_MESSAGES = 64
# A step costs much the same at any length. Longer ones delay the samples, as a radio's buffers do.
_SHORTEST_STEP_FRAMES, _REAL_TIME_STEP_FRAMES = 0.25, 0.5
_HEARTBEAT_S = 0.1
# A server that is further behind than this lets its clock slip, and does not rush to catch up. One
# that waits for nobody slips only when no radio's buffer could have held the samples.
_MOST_LAG_FRAMES, _MOST_REAL_TIME_LAG_FRAMES = 2, 20
_MESSAGES_PER_STEP = 256
_READABLE, _FIRST_PART = int(zmq.POLLIN), int(zmq.NOBLOCK | zmq.SNDMORE)  # Enums are slow.
_REPORT_EVERY_S = 0.25


@dataclass
class _Peer:
    route: bytes
    radio: RemoteRadio
    waited_since_s: float | None = None


class AirServer(Closing):
    """Call `serve` in a loop. Radios may join, leave and come back at any time.

    pace: the air's clock runs at most this many times as fast as the wall's.
    patience_s: how long the clock stands still for a radio whose next burst has not come.
    on_event: is told who joins, who leaves, and whom the air stopped waiting for. With no
        patience, it is also told the air's time and the wall's, four times a second.
    """

    def __init__(
        self,
        air: Air,
        address: str,
        pace: float = 1.0,
        patience_s: float = 2.0,
        on_event: Callable[[dict[str, Any]], None] = lambda event: None,
    ) -> None:
        self._air, self._on_event = air, on_event
        self._samples_per_s = check_number("the pace", pace, 1e-3, 100) * air.profile.sample_rate_hz
        self._patience_s = check_number("the patience in s", patience_s, 0, 3600)
        self.address = checked_address(address)
        self._socket = listening_socket(
            zmq.ROUTER, self.address, _QUEUE_MESSAGES, MAX_MESSAGE_BYTES
        )
        self._socket.router_mandatory = True
        self._peers: dict[int, _Peer] = {}
        self.now = self._allowed = 0.0
        self.refused_messages = 0
        self._started_s = time.monotonic()
        self._stepped_at_s = self._heartbeat_at_s = self._report_at_s = self._started_s

    def serve(self) -> None:
        """Reads what has come, then moves the clock on or sleeps for at most 0.1 s."""
        for _ in range(_MESSAGES_PER_STEP):
            if not self._socket.get(zmq.EVENTS) & _READABLE:
                break
            route, data, *_rest = self._socket.recv_multipart()
            self._answer(route, data)
        wall_s, frame_samples = time.monotonic(), self._air.profile.frame_samples
        if wall_s >= self._heartbeat_at_s:
            self._heartbeat_at_s = wall_s + _HEARTBEAT_S
            for token in list(self._peers):
                self._send_clock(token)

        if not self._patience_s and wall_s >= self._report_at_s:
            self._report_at_s = wall_s + _REPORT_EVERY_S
            times = {"air_time_s": self.time_s, "wall_time_s": wall_s - self._started_s}
            self._on_event({"type": "clock", **{name: round(s, 3) for name, s in times.items()}})
        self._allowed += (wall_s - self._stepped_at_s) * self._samples_per_s
        lag_frames = _MOST_LAG_FRAMES if self._patience_s else _MOST_REAL_TIME_LAG_FRAMES
        self._allowed = min(self._allowed, self.now + lag_frames * frame_samples)
        self._stepped_at_s = wall_s
        horizon = self._horizon(wall_s)
        step_frames = _SHORTEST_STEP_FRAMES if self._patience_s else _REAL_TIME_STEP_FRAMES
        early_samples = self.now + step_frames * frame_samples - self._allowed
        if horizon <= self.now:
            self._socket.poll(1000 * _HEARTBEAT_S)
        elif early_samples > 0:
            self._socket.poll(
                math.ceil(1e3 * min(early_samples / self._samples_per_s, _HEARTBEAT_S))
            )
        else:
            self.now = min(self._allowed, horizon, self.now + frame_samples)
            self._deliver()

    def _horizon(self, wall_s: float) -> float:
        """How far the clock may run. Gives up on a radio that has held it for too long."""
        if not self._patience_s:
            return math.inf
        for peer in self._peers.values():
            if peer.radio.horizon > self.now:
                peer.waited_since_s = None
            elif peer.waited_since_s is None:
                peer.waited_since_s = wall_s
            elif wall_s - peer.waited_since_s > self._patience_s:
                peer.radio.horizon = math.inf
                self._tell("left_behind", peer)
        return min((peer.radio.horizon for peer in self._peers.values()), default=math.inf)

    def _deliver(self) -> None:
        for token, peer in list(self._peers.items()):
            message = peer.radio.receive(self.now)
            for first in range(0, len(message.payload), MAX_MESSAGE_SAMPLES) if message else ():
                assert message is not None
                piece = message.payload[first : first + MAX_MESSAGE_SAMPLES]
                self._send(token, Message(Kind.SAMPLES, 0, message.sample + first, piece))

    def _answer(self, route: bytes, data: bytes) -> None:
        try:
            message = Message.from_bytes(data)
            if message.kind in (Kind.BURST, Kind.MORE):
                self._transmit(message)
                return
            if message.kind == Kind.SETTINGS:
                self._route(route, self._configure(route, message))
                return
            if message.kind == Kind.INJECT:
                self._inject(Injection.from_text(message.text()))
            elif message.kind != Kind.PING:
                raise InputError(f"only the air sends {message.kind.name}; see docs/live.md")
            self._route(route, Message(Kind.ACCEPTED, message.token, int(self.now)))
        except InputError as error:
            self.refused_messages += 1
            self._route(route, Message(Kind.REFUSED, 0, int(self.now), str(error)))

    def _transmit(self, message: Message) -> None:
        peer = self._peers.get(message.token)  # One that has yet to rejoin is not heard.
        if peer is not None:
            peer.waited_since_s = None
            complaint = peer.radio.transmit(message, self.now)
            if complaint is not None:
                self._send(message.token, complaint)

    def _configure(self, route: bytes, message: Message) -> Message:
        settings, peer = RadioSettings.from_text(message.text()), self._peers.get(message.token)
        if peer is None:
            for token in list(self._peers):  # Finds the dead, whose names are free again.
                self._send_clock(token)
            if settings.name in self.names:
                raise InputError(f"a radio named {settings.name!r} is on the air; use another name")
            peer = _Peer(route, RemoteRadio(self._air, settings, self.now))
            self._peers[message.token] = peer
            self._tell("joined", peer)
        peer.route = route
        peer.radio.configure(settings, self.now)
        clock = peer.radio.clock(self.now)
        return Message(Kind.ACCEPTED, message.token, clock, str(settings.revision))

    @property
    def names(self) -> list[str]:
        return [peer.radio.settings.name for peer in self._peers.values()]

    def _inject(self, injection: Injection) -> None:
        if injection.name not in self.names:
            present = ", ".join(self.names) or "none"
            raise InputError(f"no radio is named {injection.name!r}; those on the air: {present}")
        peer = list(self._peers.values())[self.names.index(injection.name)]
        peer.radio.inject(injection, self.now)

    def _send_clock(self, token: int) -> None:
        self._send(token, Message(Kind.CLOCK, 0, self._peers[token].radio.clock(self.now)))

    def _send(self, token: int, message: Message) -> None:
        peer = self._peers.get(token)
        if peer is not None and not self._route(peer.route, message._replace(token=token)):
            del self._peers[token]
            self._air.remove(peer.radio.settings.name)
            self._tell("left", peer)

    def _route(self, route: bytes, message: Message) -> bool:
        """Whether the peer is still there. A full queue drops the message: that is an overflow."""
        try:
            self._socket.send(route, _FIRST_PART)
            self._socket.send(message.to_bytes(), zmq.NOBLOCK)
        except zmq.ZMQError as error:
            return error.errno != zmq.EHOSTUNREACH
        return True

    @property
    def time_s(self) -> float:
        return self.now / self._air.profile.sample_rate_hz

    def _tell(self, kind: str, peer: _Peer) -> None:
        settings = peer.radio.settings
        who = {"name": settings.name, "role": settings.role, "air_time_s": round(self.time_s, 3)}
        self._on_event({"type": kind, **who, **peer.radio.counts})

    def close(self) -> None:
        self._socket.close()
