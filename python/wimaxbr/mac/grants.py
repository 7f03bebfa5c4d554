"""The base station's queue of answers, and the control payloads that it fills from them."""

import math
from functools import lru_cache
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from wimaxbr.errors import check_integer
from wimaxbr.mac.control import HEADER_BYTES, CellInfo
from wimaxbr.mac.data.cell_end import CellEnd, DataPlan
from wimaxbr.mac.messages import (
    CdmaAllocation,
    ContentionRegion,
    DataGrant,
    RangingResponse,
    UlMap,
)
from wimaxbr.mac.ul_map import GRANT_BYTES
from wimaxbr.phy.control_burst import capacity_bytes
from wimaxbr.phy.profile import OPPORTUNITY_SUBCHANNELS, Profile
from wimaxbr.phy.uplink_burst import SLOT_BYTES

PHYSICAL_SLOT_SAMPLES = 4
# An allocation names its frame by four bits, so an older one could reach the wrong station.
_OLDEST_ANSWER_FRAMES = 15
_LONGEST_GRANT_SLOTS = 1023
_ALLOCATION_BYTES = 7.5
_NO_DATA = DataPlan(b"", (), b"")
_INITIAL_METHOD, _ONE_SYMBOL_METHOD = 0, 2
_duration_slots = itemgetter(0)
_response_bytes = lru_cache(maxsize=64)(RangingResponse.to_bytes)


def grant_slots(byte_count: int) -> int:
    """The size of the grant that confirms a request."""
    slots = -(-byte_count // SLOT_BYTES)
    return slots if slots < _LONGEST_GRANT_SLOTS else _LONGEST_GRANT_SLOTS


class Answer(NamedTuple):
    """What is owed for something heard in `frame`. Its parts go out together.

    A `separable` one stands for many, with one allocation or one grant each.
    """

    frame: int
    response: RangingResponse | None = None
    allocations: tuple[CdmaAllocation, ...] = ()
    grants: tuple[DataGrant, ...] = ()
    separable: bool = False

    def size(self) -> tuple[float, int]:
        """Its bytes in the control burst, and its slots in the uplink."""
        size_bytes = len(self.allocations) * _ALLOCATION_BYTES + len(self.grants) * GRANT_BYTES
        if self.response:
            size_bytes += len(_response_bytes(self.response))
        return size_bytes, sum(map(_duration_slots, self.allocations))

    def parts(self) -> list["Answer"]:
        return [
            *(Answer(self.frame, allocations=(allocation,)) for allocation in self.allocations),
            *(Answer(self.frame, grants=(grant,)) for grant in self.grants),
        ]


class GrantQueue:
    """Answers go out oldest first. Those that wait too long expire, which bounds the queue."""

    def __init__(
        self, profile: Profile, boot_id: int, map_lead_frames: int, backoff: tuple[int, int]
    ) -> None:
        self._profile, self._boot_id = profile, boot_id
        self.set_map_lead(map_lead_frames)
        self.set_backoff(*backoff)
        self._waiting: list[Answer] = []
        self._allocated: dict[int, tuple[CdmaAllocation, ...]] = {}
        self.expired = 0
        self._fixed_bytes = HEADER_BYTES + len(self._empty_map.to_bytes()) + 1
        self._room_bytes = capacity_bytes(profile) - self._fixed_bytes

    def __len__(self) -> int:
        return sum(len(a.allocations) + len(a.grants) if a.separable else 1 for a in self._waiting)

    def set_map_lead(self, frames: int) -> None:
        """Shortening it gives some frames' slots out twice, and the first allocations are lost."""
        profile, frames = self._profile, check_integer("map_lead_frames", frames, 1, 8)
        start_samples = frames * profile.frame_samples + profile.uplink_start_samples
        self._map_lead_frames = frames
        self._empty_map = UlMap(
            self._boot_id % 256,
            start_samples // PHYSICAL_SLOT_SAMPLES,
            profile.uplink_symbols,
            _regions(profile),
        )

    def set_backoff(self, start: int, end: int) -> None:
        start = check_integer("backoff_start", start, 0, 15)
        self.backoff = start, check_integer("backoff_end", end, start, 15)

    def add(self, answer: Answer) -> None:
        self._waiting.append(answer)

    def allocations_in(self, frame: int) -> tuple[CdmaAllocation, ...]:
        """What was allocated in this frame's uplink, in the order of the slots."""
        allocations = self._allocated.get(frame, ())
        self._allocated = {key: value for key, value in self._allocated.items() if key > frame}
        return allocations

    def payload(self, heard_frame: int, frame: int, data: CellEnd | None = None) -> bytes:
        """The control payload of `frame`, when the uplink has been read up to `heard_frame`.

        `data` has the uplink's slots that the answers leave. Its downlink bursts end the payload.
        """
        data_bytes, data_slots = data.reserve() if data else (0, 0)
        sent, answer_bytes = self._take_what_fits(frame, data_bytes, data_slots)
        allocations = tuple(chain.from_iterable([answer.allocations for answer in sent]))
        self._allocated[frame + self._map_lead_frames] = allocations
        grants = tuple(chain.from_iterable([answer.grants for answer in sent]))
        responses = b"".join([_response_bytes(a.response) for a in sent if a.response])
        answered_frame = self._waiting[0].frame - 1 if self._waiting else heard_frame
        info = CellInfo(frame, self._boot_id, frame - answered_frame, *self.backoff)
        plan = _NO_DATA
        if data and data_bytes:
            plan = data.plan(
                frame,
                frame + self._map_lead_frames,
                sum(map(_duration_slots, allocations)),
                self._fixed_bytes + math.ceil(answer_bytes) + data_bytes,
            )
        ul_map = UlMap(*self._empty_map[:4], allocations, grants + plan.grants)
        return info.to_bytes() + plan.before + ul_map.to_bytes() + responses + plan.after

    def _take_what_fits(
        self, frame: int, kept_bytes: int, kept_slots: int
    ) -> tuple[list[Answer], float]:
        """The answers, and the bytes that they take."""
        room_bytes = left_bytes = float(self._room_bytes - kept_bytes)
        room_slots = self._profile.uplink_slots - kept_slots
        sent: list[Answer] = []
        unseen, self._waiting = self._waiting[::-1], []
        while unseen:
            answer = unseen.pop()
            is_fresh = 0 < frame - answer.frame <= _OLDEST_ANSWER_FRAMES
            size_bytes, slots = answer.size()
            fits = size_bytes <= room_bytes and (slots <= room_slots or not slots)
            if answer.separable and not (is_fresh and fits):
                unseen += answer.parts()[::-1]
            elif not is_fresh:
                self.expired += 1
            else:
                # What does not fit still takes its room, so that nothing smaller overtakes it.
                room_bytes, room_slots = room_bytes - size_bytes, room_slots - slots
                (sent if fits else self._waiting).append(answer)
                left_bytes = room_bytes if fits else left_bytes
        return sent, self._room_bytes - kept_bytes - left_bytes


def _regions(profile: Profile) -> tuple[ContentionRegion, ...]:
    width, ranging = OPPORTUNITY_SUBCHANNELS, profile.ranging_subchannel
    return (
        ContentionRegion(profile.br_symbol, profile.br_subchannel, 1, width, _ONE_SYMBOL_METHOD),
        ContentionRegion(
            profile.periodic_ranging_symbol, ranging, 1, width, _ONE_SYMBOL_METHOD, True
        ),
        ContentionRegion(profile.initial_ranging_symbol, ranging, 2, width, _INITIAL_METHOD),
    )
