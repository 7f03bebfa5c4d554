"""The subscriber's decisions for one frame: what it heard, and what it will send."""

import contextlib
import itertools
import logging
import math
from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wimaxbr._phy_kernels import mean_square_at
from wimaxbr.errors import check_integer, check_number
from wimaxbr.mac.control import FRAME_NUMBERS, HEADER_BYTES, CellInfo, UnknownVersion
from wimaxbr.mac.data.dl_map import find_dl_map
from wimaxbr.mac.data.feedback import TransferMessage, parse_transfer
from wimaxbr.mac.data.pdus import TRANSPORT_CIDS
from wimaxbr.mac.data.station_end import StationEnd
from wimaxbr.mac.grants import PHYSICAL_SLOT_SAMPLES
from wimaxbr.mac.messages import (
    BurstGrant,
    CdmaAllocation,
    MalformedMessage,
    RangingResponse,
    UlMap,
    parse_downlink,
)
from wimaxbr.mac.ranging_client import RangingClient, Sending
from wimaxbr.mac.request_client import Outcome, RequestClient, check_byte_count
from wimaxbr.node.bursts import UplinkPlan, max_advance_samples
from wimaxbr.node.subscriber.downlink_tracker import FrameStatus
from wimaxbr.phy.codes import CODE_LENGTH
from wimaxbr.phy.levels import MAX_UPLINK_RMS, NOMINAL_AMPLITUDE
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import br_positions, ranging_positions

# A code that the power limit weakens by more than this would be missed, and disturb the others.
_DEFER_SHORTFALL_DB = 2.0
_SETTLING_FRAMES = 4
_LOCAL_ADDRESSES = 0x02 << 40
_log = logging.getLogger("wimaxbr")


class SubscriberReport(NamedTuple):
    """One frame of one station. `frame` is the base station's number for the planned uplink.

    `state` is `searching`, `ranging`, `ranged` or `holdover` (ranged, but no preamble came).
    `dropped_burst` is a control burst that failed its checks. `late_allocations` counts those that
    came too late for this radio's latency.
    """

    frame: int | None
    state: str
    cid: int | None
    code: int | None
    deferred: bool
    power_limited: bool
    dropped_burst: bool
    late_allocations: int
    advance_samples: float
    power_db: float
    outcomes: tuple[Outcome, ...]


def preamble_age_frames(profile: Profile, latency_s: float) -> int:
    """How many frames old a preamble is when a radio of this latency can first use it."""
    latency_samples = check_number("the latency in s", latency_s, 0, 0.035) * profile.sample_rate_hz
    spare_samples = profile.br_start_samples - profile.symbol_samples - max_advance_samples(profile)
    return max(math.ceil((latency_samples - spare_samples) / profile.frame_samples), 0)


def least_map_lead_frames(profile: Profile, latency_s: float) -> int:
    """How far ahead a UL-MAP must allocate. It is read a frame late, with the next preamble."""
    return preamble_age_frames(profile, latency_s) + 1


@lru_cache(maxsize=2)  # The stations of a crowd all decode the same bytes.
def _parse(payload: bytes) -> tuple[CellInfo, list[UlMap | RangingResponse]]:
    return CellInfo.from_bytes(payload), parse_downlink(payload[HEADER_BYTES:])


@lru_cache(maxsize=2)
def _parse_transfer(payload: bytes) -> dict[int, list[TransferMessage]]:
    """By basic CID."""
    messages: dict[int, list[TransferMessage]] = {}
    with contextlib.suppress(MalformedMessage):
        for message in parse_transfer(payload[HEADER_BYTES:]):
            messages.setdefault(message.cid - TRANSPORT_CIDS, []).append(message)
    return messages


class SubscriberMac:
    """Call `step` after each preamble. `request` may be called from any thread.

    `data` sends and receives packets. `version_warning` is None unless the cell is too new.

    latency_s: the time from a sample's arrival to the earliest burst that can depend on it.
    mac_address: 48 bits; random if None.
    """

    def __init__(
        self,
        profile: Profile,
        latency_s: float = 0.0,
        mac_address: int | None = None,
        seed: int | None = None,
    ) -> None:
        rng = np.random.default_rng(seed)
        if mac_address is None:
            mac_address = _LOCAL_ADDRESSES | int(rng.integers(2**40))
        self.mac_address = check_integer("the MAC address", mac_address, 0, 2**48 - 1)
        self._profile = profile
        self.set_latency_s(latency_s)
        self._regions = br_positions(profile), ranging_positions(profile)
        self._ranging = RangingClient(self.mac_address, rng, profile.fft_size)
        self._requests = RequestClient(profile.br_code_count, rng)
        self.data = StationEnd(profile, self.mac_address, rng)
        self.version_warning: str | None = None
        self._asked: deque[tuple[int, int, bool]] = deque()
        self._request_ids = itertools.count()
        self._lock = self._frames_locked = self._late_allocations = 0
        self._heard_tick: int | None = None
        self._cell: tuple[int, int] | None = None  # The boot id, and frame number minus tick.

    def set_latency_s(self, latency_s: float) -> None:
        self._frames_ahead = preamble_age_frames(self._profile, latency_s)

    def request(
        self, byte_count: int, request_id: int | None = None, single_try: bool = False
    ) -> int:
        """Asks for bandwidth, and returns the id that the outcome will carry.

        With `single_try`, a code goes in the next frame, with no backoff and no retry.
        """
        request_id = next(self._request_ids) if request_id is None else request_id
        self._asked.append((request_id, check_byte_count(byte_count), single_try))
        return request_id

    @property
    def pending_requests(self) -> int:
        return len(self._asked) + len(self._requests)

    def step(
        self,
        status: FrameStatus,
        payload: bytes | None,
        weights: np.ndarray,
        ranging_spread: float = 0.0,
        data_snr_db: float | None = None,
    ) -> tuple[UplinkPlan, np.ndarray, SubscriberReport]:
        """`payload` is the control burst of the frame before. Also returns the scaled weights.

        `ranging_spread` is the pre-equaliser's: 0 if the weights undo the channel, 1 if flat.
        `data_snr_db` is the control decoder's.
        """
        data = self.data
        data.tick = status.tick
        if data_snr_db is not None:
            data.downlink_snr_db = data_snr_db
        self._requests.advance(status.tick)
        if status.lock != self._lock:
            self._lock, self._frames_locked = status.lock, 0
            self._join(None)
        self._frames_locked += status.preamble_heard
        heard = payload is not None and self._hear(payload, status.tick - 1)
        dropped = not heard and self._heard_tick == status.tick - 1
        self._heard_tick = status.tick if status.preamble_heard else None
        while self._asked:
            self._requests.ask(*self._asked.popleft(), status.tick)

        frame = None if self._cell is None else status.tick + self._cell[1] + self._frames_ahead
        if frame is not None:
            self._ranging.expire(frame)
        self._follow_cid()
        weights, shortfall_db = self._scaled(weights)
        ready = frame is not None and self._frames_locked >= _SETTLING_FRAMES
        plan, deferred = self._plan(frame if ready else None, Sending(shortfall_db, ranging_spread))
        report = SubscriberReport(
            frame=frame,
            state=self._state(status),
            cid=self._ranging.cid,
            code=plan.request_code,
            deferred=deferred,
            power_limited=0 < shortfall_db < math.inf,
            dropped_burst=dropped,
            late_allocations=self._late_allocations,
            advance_samples=self._ranging.advance_samples,
            power_db=self._ranging.power_db,
            outcomes=self._requests.take_outcomes(),
        )
        data.tell_news()
        return plan, weights, report

    def _follow_cid(self) -> None:
        if self.data.cid != self._ranging.cid:
            self.data.connect(self._ranging.cid)

    def _state(self, status: FrameStatus) -> str:
        if self._ranging.cid is None:
            return "ranging" if status.lock else "searching"
        return "ranged" if status.preamble_heard else "holdover"

    def _join(self, cell: tuple[int, int] | None) -> None:
        """Forgets all that was agreed with the last cell. Requests stay, and are tried again."""
        self._cell = cell
        self._ranging.restart()
        self._follow_cid()
        self._requests.settle(math.inf)

    def _hear(self, payload: bytes, tick: int) -> bool:
        try:
            info, messages = _parse(payload)
        except UnknownVersion as error:
            if self.version_warning is None:
                self.version_warning = str(error)
                _log.warning("%s", error)
            return False
        except MalformedMessage:
            return False
        cell = info.boot_id, (info.frame - tick) % FRAME_NUMBERS
        if cell != self._cell:
            self._join(cell)
        frame = tick + cell[1]
        answered_frame = frame - info.answer_lag_frames
        self._requests.backoff_window = self.data.backoff_window = (
            info.backoff_start,
            info.backoff_end,
        )
        # Responses first, as an allocation changes the frame by which its attempt is known.
        for message in messages:
            if isinstance(message, RangingResponse):
                self._ranging.hear_response(message, frame)
        self._follow_cid()
        data, spare_slots = self.data, 0
        for message in messages:
            if isinstance(message, UlMap):
                spare_slots = self._hear_map(message, frame, answered_frame)
        if data.cid is not None and (data.is_busy or find_dl_map(self._profile, payload)):
            data.hear(_parse_transfer(payload).get(data.cid, ()), frame)
            data.settle(answered_frame, spare_slots)
        self._ranging.settle(answered_frame)
        self._requests.settle(answered_frame)
        return True

    def _hear_map(self, ul_map: UlMap, frame: int, answered_frame: int) -> int:
        """Returns the slots that the map leaves unused, as far as this station's data cares."""
        cid, has_slots = self._ranging.cid, False
        for grant in [grant for grant in ul_map.grants if grant.cid == cid]:
            if isinstance(grant, BurstGrant):
                has_slots = True
            else:
                self._requests.hear_grant(grant, answered_frame)
        start_samples = ul_map.allocation_start_slots * PHYSICAL_SLOT_SAMPLES
        lead_frames = start_samples // self._profile.frame_samples
        if lead_frames <= self._frames_ahead:
            self._late_allocations += len(ul_map.allocations)
            return 0
        codes, slot, slots = self._requests.codes_in_flight(), 0, self._profile.uplink_slots
        data_code = self.data.code_in_flight()
        offered: dict[CdmaAllocation, list[int]] = {}
        for allocation in ul_map.allocations:
            if slot + allocation.duration_slots > slots:
                break
            if not allocation.br_mandatory:
                self._ranging.hear_allocation(allocation, frame + lead_frames, slot)
            elif allocation.code in codes or allocation.code == data_code:
                offered.setdefault(allocation, []).append(slot)
            slot += allocation.duration_slots
        for allocation, choices in offered.items():
            self._requests.hear_allocation(allocation, frame + lead_frames, choices)
            self.data.hear_allocation(allocation, frame + lead_frames, choices)
        for grant in ul_map.grants if has_slots or self.data.is_busy else ():
            if isinstance(grant, BurstGrant):
                if grant.cid == cid and slot + grant.duration_slots <= slots:
                    self.data.hear_grant(grant, frame + lead_frames, slot)
                slot += grant.duration_slots
        return slots - slot

    def _scaled(self, weights: np.ndarray) -> tuple[np.ndarray, float]:
        """The weights at the ranged level, or at the power limit, and the shortfall in dB."""
        gain = self._ranging.gain * NOMINAL_AMPLITUDE**2
        energy = max([mean_square_at(weights, region) for region in self._regions]) * CODE_LENGTH
        if not 0 < energy < math.inf:
            return np.zeros_like(weights), math.inf
        excess = max(abs(gain) * math.sqrt(energy / len(weights)) / MAX_UPLINK_RMS, 1.0)
        return weights * np.complex64(gain / excess), 20 * math.log10(excess)

    def _plan(self, frame: int | None, sending: Sending) -> tuple[UplinkPlan, bool]:
        ranging, requests, shortfall_db = self._ranging, self._requests, sending.shortfall_db
        request_code = initial_code = periodic_code = None
        slot_bursts = []
        due, is_loud = requests.is_due(), shortfall_db <= _DEFER_SHORTFALL_DB
        frame = frame if shortfall_db < math.inf else None
        data_code, headers, data_bursts = (
            self.data.plan(frame, is_loud) if self.data.is_busy else (None, [], ())
        )
        if frame is not None:
            initial_code = ranging.initial_code(frame, sending)
            periodic_code = ranging.periodic_code(frame, sending)
            slot_bursts = ranging.bursts(frame)
            if ranging.cid is not None:
                slot_bursts += requests.bursts(frame, ranging.cid) + headers
                if due and is_loud and data_code is None:
                    request_code = requests.send(frame)
        deferred = due and request_code is None and requests.defer()
        codes = request_code if data_code is None else data_code, initial_code, periodic_code
        return UplinkPlan(
            self._frames_ahead, ranging.advance_samples, *codes, tuple(slot_bursts), data_bursts
        ), deferred
