"""The base station's queue of answers, and the control payloads that it fills from them."""

import math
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
    encode_downlink,
)
from wimaxbr.mac.ul_map import GRANT_BYTES
from wimaxbr.phy.control_burst import capacity_bytes
from wimaxbr.phy.profile import OPPORTUNITY_SUBCHANNELS, Profile
from wimaxbr.phy.uplink_burst import slots_for

PHYSICAL_SLOT_SAMPLES = 4
# An allocation names its frame by four bits, so an older one could reach the wrong station.
_OLDEST_ANSWER_FRAMES = 15
_LONGEST_GRANT_SLOTS = 1023
_ALLOCATION_BYTES = 7.5
_NO_DATA = DataPlan(b"", (), b"")
_INITIAL_METHOD, _ONE_SYMBOL_METHOD = 0, 2


def grant_slots(byte_count: int) -> int:
    """The size of the grant that confirms a request."""
    return min(slots_for(byte_count), _LONGEST_GRANT_SLOTS)


class Answer(NamedTuple):
    """What is owed for something heard in `frame`. Its parts go out together."""

    frame: int
    response: RangingResponse | None = None
    allocations: tuple[CdmaAllocation, ...] = ()
    grant: DataGrant | None = None


class GrantQueue:
    """Answers go out oldest first. Those that wait too long expire, which bounds the queue."""

    def __init__(
        self, profile: Profile, boot_id: int, map_lead_frames: int, backoff: tuple[int, int]
    ) -> None:
        self._profile, self._boot_id = profile, boot_id
        self._map_lead_frames = check_integer("map_lead_frames", map_lead_frames, 1, 8)
        self.set_backoff(*backoff)
        self._waiting: list[Answer] = []
        self._allocated: dict[int, tuple[CdmaAllocation, ...]] = {}
        self.expired = 0

        start_samples = map_lead_frames * profile.frame_samples + profile.uplink_start_samples
        self._empty_map = UlMap(
            boot_id % 256,
            start_samples // PHYSICAL_SLOT_SAMPLES,
            profile.uplink_symbols,
            _regions(profile),
        )
        self._fixed_bytes = HEADER_BYTES + len(self._empty_map.to_bytes()) + 1
        self._room_bytes = capacity_bytes(profile) - self._fixed_bytes

    def __len__(self) -> int:
        return len(self._waiting)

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
        allocations = tuple(allocation for answer in sent for allocation in answer.allocations)
        self._allocated[frame + self._map_lead_frames] = allocations
        grants = tuple(answer.grant for answer in sent if answer.grant)
        responses = [answer.response for answer in sent if answer.response]
        answered_frame = self._waiting[0].frame - 1 if self._waiting else heard_frame
        info = CellInfo(frame, self._boot_id, frame - answered_frame, *self.backoff)
        plan = _NO_DATA
        if data and data_bytes:
            plan = data.plan(
                frame,
                frame + self._map_lead_frames,
                sum(allocation.duration_slots for allocation in allocations),
                self._fixed_bytes + math.ceil(answer_bytes) + data_bytes,
            )
        ul_map = self._empty_map._replace(allocations=allocations, grants=grants + plan.grants)
        return info.to_bytes() + plan.before + encode_downlink([ul_map, *responses]) + plan.after

    def _take_what_fits(
        self, frame: int, kept_bytes: int, kept_slots: int
    ) -> tuple[list[Answer], float]:
        """The answers, and the bytes that they take."""
        fresh = [a for a in self._waiting if 0 < frame - a.frame <= _OLDEST_ANSWER_FRAMES]
        self.expired += len(self._waiting) - len(fresh)
        room_bytes = left_bytes = float(self._room_bytes - kept_bytes)
        room_slots = self._profile.uplink_slots - kept_slots
        sent: list[Answer] = []
        self._waiting = []
        for answer in fresh:
            _, response, allocations, grant = answer
            # What does not fit still takes its room, so that nothing smaller overtakes it.
            for allocation in allocations:
                room_bytes -= _ALLOCATION_BYTES
                room_slots -= allocation.duration_slots
            if grant:
                room_bytes -= GRANT_BYTES
            if response:
                room_bytes -= len(response.to_bytes())
            if room_bytes >= 0 and (room_slots >= 0 or not allocations):
                sent.append(answer)
                left_bytes = room_bytes
            else:
                self._waiting.append(answer)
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
