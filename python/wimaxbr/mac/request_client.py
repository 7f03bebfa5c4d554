"""A subscriber's side of the bandwidth request: code, header, grant, and retries."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wimaxbr.errors import check_integer
from wimaxbr.mac.contention import Attempt, Backoff
from wimaxbr.mac.grants import grant_slots
from wimaxbr.mac.messages import MAX_REQUEST_BYTES, BandwidthRequest, CdmaAllocation, DataGrant
from wimaxbr.phy.profile import FRAMES_PER_SECOND
from wimaxbr.phy.uplink_burst import SLOT_BYTES

MAX_TRIES = 16
MAX_QUEUED_REQUESTS = 64
_TIMEOUT_FRAMES = 30 * FRAMES_PER_SECOND


class Outcome(NamedTuple):
    """How a request ended. Every request has exactly one.

    `status` is `granted`, `unanswered`, `timed-out`, `queue-full` or `deferred`.
    """

    request_id: int
    status: str
    byte_count: int
    granted_bytes: int
    delay_frames: int
    tries: int


@dataclass(eq=False)
class _Request:
    request_id: int
    byte_count: int
    asked_tick: int
    single_try: bool
    tries: int = 0
    was_deferred: bool = False


class RequestClient:
    """Works through its requests in order. A `single_try` one goes at once, or not at all."""

    def __init__(self, code_count: int, rng: np.random.Generator) -> None:
        self._code_count, self._rng = code_count, rng
        self._backoff = Backoff(rng)
        self._queue: deque[_Request] = deque()
        self._in_flight: list[tuple[_Request, Attempt]] = []
        self._outcomes: list[Outcome] = []
        self._waiting: _Request | None = None
        self._tick = 0
        self.backoff_window = (0, 0)

    def __len__(self) -> int:
        return len(self._queue) + len(self._in_flight)

    def ask(self, request_id: int, byte_count: int, single_try: bool, tick: int) -> None:
        request = _Request(request_id, check_byte_count(byte_count), tick, single_try)
        if len(self) >= MAX_QUEUED_REQUESTS:
            self._finish(request, "queue-full")
        elif single_try:
            self._queue.appendleft(request)
        else:
            self._queue.append(request)

    def advance(self, tick: int) -> None:
        """`tick` counts the station's own frames, which go on when the cell is lost."""
        self._tick = tick
        for entry in [e for e in self._in_flight if tick - e[0].asked_tick > _TIMEOUT_FRAMES]:
            self._in_flight.remove(entry)
            self._finish(entry[0], "timed-out")
        while self._queue and tick - self._queue[0].asked_tick > _TIMEOUT_FRAMES:
            self._finish(self._queue.popleft(), "timed-out")

    def is_due(self) -> bool:
        """Whether a code should go in this opportunity. Call it once for each."""
        if not self._queue:
            return False
        request = self._queue[0]
        if request.single_try:
            return True
        if any(not other.single_try for other, _ in self._in_flight):
            return False
        if request is not self._waiting:
            self._waiting = request
            self._backoff.draw(request.tries, *self.backoff_window)
        return self._backoff.expired()

    def send(self, frame: int) -> int:
        request, self._waiting = self._queue.popleft(), None
        request.tries += 1
        attempt = Attempt(int(self._rng.integers(self._code_count)), frame)
        self._in_flight.append((request, attempt))
        return attempt.code

    def defer(self) -> bool:
        """Holds the due request back. True the first time for each request."""
        request = self._queue[0]
        first_time, request.was_deferred = not request.was_deferred, True
        if request.single_try:
            self._finish(self._queue.popleft(), "deferred")
        else:
            self._waiting = None  # After an outage, stations must not all send at once.
        return first_time

    def bursts(self, frame: int, cid: int) -> list[tuple[int, bytes]]:
        return [
            (slot, BandwidthRequest(cid, request.byte_count).to_bytes())
            for request, attempt in self._in_flight
            if (slot := attempt.slot_in(frame)) is not None
        ]

    def codes_in_flight(self) -> set[int]:
        return {attempt.code for _, attempt in self._in_flight if attempt.slot is None}

    def hear_allocation(self, allocation: CdmaAllocation, frame: int, slots: list[int]) -> None:
        """`slots` has several entries where the base station suspects a collision."""
        slot = slots[self._rng.integers(len(slots))] if len(slots) > 1 else slots[0]
        for _, attempt in self._in_flight:
            attempt.claim(allocation, frame, slot)

    def hear_grant(self, grant: DataGrant, answered_frame: int) -> None:
        """Accepts a grant to this station only for a header of that size that it has sent."""
        matches = [
            (request, attempt)
            for request, attempt in self._in_flight
            if attempt.slot is not None and grant_slots(request.byte_count) == grant.duration_slots
        ]
        if matches:
            entry = min(matches, key=lambda match: abs(match[1].frame - answered_frame))
            self._in_flight.remove(entry)
            self._finish(entry[0], "granted", grant.duration_slots * SLOT_BYTES)

    def settle(self, answered_frame: float) -> None:
        """Takes note that nothing more will come for frames up to `answered_frame`."""
        for entry in [e for e in self._in_flight if e[1].frame <= answered_frame]:
            self._in_flight.remove(entry)
            request = entry[0]
            if request.single_try or request.tries >= MAX_TRIES:
                self._finish(request, "unanswered")
            else:
                self._queue.appendleft(request)

    def take_outcomes(self) -> tuple[Outcome, ...]:
        outcomes, self._outcomes = tuple(self._outcomes), []
        return outcomes

    def _finish(self, request: _Request, status: str, granted_bytes: int = 0) -> None:
        delay_frames = self._tick - request.asked_tick
        self._outcomes.append(
            Outcome(
                request.request_id,
                status,
                request.byte_count,
                granted_bytes,
                delay_frames,
                request.tries,
            )
        )


def check_byte_count(byte_count: object) -> int:
    return check_integer("the number of bytes", byte_count, 1, MAX_REQUEST_BYTES)
