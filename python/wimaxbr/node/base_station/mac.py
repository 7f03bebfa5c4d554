"""The base station's answers to one uplink: ranging corrections, allocations and grants."""

import cmath
import math
from collections import deque
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from wimaxbr.errors import InputError, check_integer, check_number
from wimaxbr.mac.data.cell_end import CellEnd
from wimaxbr.mac.data.pdus import TRANSPORT_CIDS
from wimaxbr.mac.grants import Answer, GrantQueue, grant_slots
from wimaxbr.mac.messages import (
    INITIAL_RANGING_CID,
    BandwidthRequest,
    CdmaAllocation,
    DataGrant,
    MalformedMessage,
    RangingRequest,
    RangingResponse,
    RangingStatus,
    read_requests,
)
from wimaxbr.mac.stations import MAX_CID, StationTable
from wimaxbr.node.base_station import defaults
from wimaxbr.phy.data_burst import decode_data
from wimaxbr.phy.profile import FRAMES_PER_SECOND, Profile
from wimaxbr.phy.ranging import RANGED_DELAY_SAMPLES, RANGED_POWER_DB, RangingCodec, RangingPath
from wimaxbr.phy.subcarriers import used_positions
from wimaxbr.phy.uplink_burst import decode_bursts, slots_for

_RANGING_REQUEST_SLOTS = slots_for(len(RangingRequest(0).to_bytes()))
# A header has only 8 check bits, so noise and collisions must not get as far as them.
_LEAST_AGREEMENT = 0.7
# Chosen: a spread code fades, and its station averages, so one measurement may be this far off.
_SPREAD_POWER_DB = 4.0
# Chosen: a mean of 8 medians is within 0.1 dB, and follows a change of gain in 0.2 s.
_NOISE_MEMORY_FRAMES, _NOISE_EVERY_FRAMES = 8, 4
_SINGLE_GAIN_TOLERANCE = 0.12


class BaseStationReport(NamedTuple):
    """What was heard in the uplink of `frame`, and the `payload` to send in `downlink_frame`.

    `requests` are the headers that will be granted, by basic CID, and `uplink_pdus` the bytes of
    all that was decoded. `dropped_bursts` counts allocations and grants that held nothing valid.
    `noise_rms` is per carrier. The payload ends with the PDUs of the downlink's data bursts.
    """

    frame: int
    codes: tuple[int, ...]
    requests: tuple[BandwidthRequest, ...]
    uplink_pdus: bytes
    dropped_bursts: int
    ranging_codes: int
    stations: int
    queued_answers: int
    expired_answers: int
    noise_rms: float
    downlink_frame: int
    payload: bytes


class BaseStationMac:
    """Call `step` with each frame's uplink and the request codes that were detected in it.

    `data` sends and receives packets. Any thread may call the methods other than `step`.

    lead_frames: the answers to frame n go out in frame n + lead_frames.
    map_lead_frames: an allocation is for the uplink this many frames after its UL-MAP.
    backoff_start, backoff_end: stations wait up to 2**start frames at first, and 2**end at most.
    target_snr_db: the level per code and carrier, over the noise, to which stations are ranged.
    seed: fixes the boot id. Leave it None on the air, or stations cannot see a restart.
    collision_slots: the most slots for a code that seems to have two senders. Each picks one.
    """

    def __init__(
        self,
        profile: Profile,
        lead_frames: int = defaults.LEAD_FRAMES,
        map_lead_frames: int = defaults.MAP_LEAD_FRAMES,
        backoff_start: int = defaults.BACKOFF_START,
        backoff_end: int = defaults.BACKOFF_END,
        target_snr_db: float = defaults.TARGET_SNR_DB,
        seed: int | None = None,
        collision_slots: int = defaults.COLLISION_SLOTS,
    ) -> None:
        self._profile = profile
        self._lead_frames = check_integer("lead_frames", lead_frames, 2, 10)
        self._collision_slots = check_integer("collision_slots", collision_slots, 1, 16)
        self.set_target_snr_db(target_snr_db)
        boot_id = int(np.random.default_rng(seed).integers(2**32))
        self._queue = GrantQueue(profile, boot_id, map_lead_frames, (backoff_start, backoff_end))
        self.data = CellEnd(profile)
        self._stations = StationTable(self.data.disconnect)
        self._unwanted: deque[int] = deque(maxlen=MAX_CID)
        self._frame = 0
        self._ranging = RangingCodec(profile)
        self._allocations = _request_allocations(profile)
        self._used = used_positions(profile)
        self._noise_power, self._noise_frames = 0.0, 0

    def set_target_snr_db(self, target_snr_db: float) -> None:
        self._target_snr_db = check_number("the target SNR in dB", target_snr_db, -10, 60)

    def set_map_lead_frames(self, frames: int) -> None:
        self._queue.set_map_lead(frames)

    def set_backoff(self, start: int, end: int) -> None:
        self._queue.set_backoff(start, end)

    def settings(self) -> dict[str, Any]:
        return {"target_snr_db": self._target_snr_db, "backoff": list(self._queue.backoff)}

    def drop_station(self, cid: int) -> None:
        """Forgets a station in the next frame, and tells it so. It may range again."""
        if check_integer("the CID", cid, 1, MAX_CID) not in self._stations:
            raise InputError(f"no station has CID {cid}; see the table of stations")
        self._unwanted.append(cid)

    def stations(self) -> list[dict[str, Any]]:
        """A row for each station. docs/control.md explains the columns."""
        return [
            {
                "cid": cid,
                "mac_address": station.mac_address.to_bytes(6, "big").hex(":"),
                "timing_error_samples": station.timing_error_samples,
                "power_error_db": station.power_error_db,
                "snr_db": station.snr_db,
                "last_heard_s": max(self._frame - station.heard_frame, 0) / FRAMES_PER_SECOND,
                **totals,
            }
            for cid, station in sorted(self._stations.stations.copy().items())
            if (totals := self.data.station_totals(cid))
        ]

    def step(
        self, frame: int, grid: np.ndarray, codes: Iterable[int], gains: np.ndarray | None = None
    ) -> BaseStationReport:
        """`gains` are those of the codes, on a scale where one station gives 1."""
        queue = self._queue
        if self._noise_frames < _NOISE_MEMORY_FRAMES or frame % _NOISE_EVERY_FRAMES == 0:
            self._measure_noise(grid)
        self._begin(frame)
        data_bursts = self._hear_data(frame, grid)
        allocations = queue.allocations_in(frame)
        header_slots, newcomer_slots = _first_slots(allocations)
        requests = self._hear_requests(frame, grid, header_slots) if header_slots else {}
        newcomers = self._hear_newcomers(frame, grid, newcomer_slots) if newcomer_slots else []
        ranging_codes = self._range(frame, grid) if self._noise_power else 0
        codes = tuple(map(int, codes))
        self._allocate(frame, codes, gains)

        downlink_frame = frame + self._lead_frames
        payload = queue.payload(frame, downlink_frame, self.data)
        self.data.tell_news()
        return BaseStationReport(
            frame=frame,
            codes=codes,
            requests=tuple(requests),
            uplink_pdus=b"".join([*requests.values(), *newcomers, *data_bursts]),
            dropped_bursts=len(allocations)
            - len(requests)
            - len(newcomers)
            + data_bursts.count(b""),
            ranging_codes=ranging_codes,
            stations=len(self._stations),
            queued_answers=len(queue),
            expired_answers=queue.expired,
            noise_rms=math.sqrt(self._noise_power),
            downlink_frame=downlink_frame,
            payload=payload,
        )

    def _begin(self, frame: int) -> None:
        if frame <= self._frame:
            self.data.forget_grants()
        self._frame = frame
        while self._unwanted:
            if (cid := self._unwanted.popleft()) in self._stations:
                self._stations.drop(cid, frame)
                self._queue.add(Answer(frame, RangingResponse(cid, RangingStatus.ABORT)))

    def _hear_data(self, frame: int, grid: np.ndarray) -> list[bytes]:
        """The PDUs of each grant, which are none if it failed."""
        grants, heard = self.data.begin_frame(frame), []
        if not grants:
            return []
        places = [(grant.first_slot, grant.slots, grant.rate) for grant in grants]
        bursts = decode_data(self._profile, grid[self._profile.first_slot_symbol :], places)
        for grant, (data, snr_db) in zip(grants, bursts, strict=True):
            heard.append(self.data.hear_burst(grant, data, snr_db, frame))
            if heard[-1]:
                self._stations.heard(grant.connection.cid, frame)
        return heard

    def _allocate(self, frame: int, codes: tuple[int, ...], gains: np.ndarray | None) -> None:
        """A slot for each code. Those whose gain suggests two senders share the spare ones."""
        allocations = tuple(map(self._allocations[frame % 16].__getitem__, codes))
        if gains is None or self._collision_slots == 1:
            self._queue.add(Answer(frame, allocations=allocations, separable=True))
            return
        collided = np.abs(np.abs(gains) - 1) > _SINGLE_GAIN_TOLERANCE
        spare = max(self._profile.uplink_slots - len(codes) - len(self._queue), 0)
        extra = min(spare // max(int(collided.sum()), 1), self._collision_slots - 1)
        for allocation, copies in zip(allocations, (1 + extra * collided).tolist(), strict=True):
            self._queue.add(Answer(frame, allocations=(allocation,) * copies))

    def _measure_noise(self, grid: np.ndarray) -> None:
        """By the median, which a spur does not move."""
        sizes = np.abs(grid[self._profile.quiet_symbol].take(self._used))
        sizes.partition(len(sizes) // 2)
        median = float(sizes[len(sizes) // 2]) ** 2
        if 0 < median < math.inf:
            self._noise_frames = min(self._noise_frames + 1, _NOISE_MEMORY_FRAMES)
            self._noise_power += (median / math.log(2) - self._noise_power) / self._noise_frames

    def _hear_requests(
        self, frame: int, grid: np.ndarray, slots: list[int]
    ) -> dict[BandwidthRequest, bytes]:
        heard, grants, stations = {}, [], self._stations.stations
        bursts = decode_bursts(self._profile, grid, slots, 1)
        headers = [data for data, agreement in bursts if agreement >= _LEAST_AGREEMENT]
        for request, data in read_requests(headers):
            cid, byte_count, _ = request
            if cid in stations:
                grants.append(tuple.__new__(DataGrant, (cid, grant_slots(byte_count))))
            elif (cid := cid - TRANSPORT_CIDS) in stations:
                self.data.hear_request(cid, byte_count)
                request = request._replace(cid=cid)
            else:
                continue
            stations[cid].heard_frame = frame
            heard[request] = data
        self._queue.add(Answer(frame, grants=tuple(grants), separable=True))
        return heard

    def _hear_newcomers(self, frame: int, grid: np.ndarray, slots: list[int]) -> list[bytes]:
        heard = []
        for data, _ in decode_bursts(self._profile, grid, slots, _RANGING_REQUEST_SLOTS):
            try:
                request = RangingRequest.from_bytes(data)
            except MalformedMessage:
                continue
            cid = self._stations.register(request.mac_address, frame)
            if cid is not None:
                self.data.connect(cid, request.mac_address)
            status = RangingStatus.ABORT if cid is None else RangingStatus.SUCCESS
            response = RangingResponse(
                INITIAL_RANGING_CID, status, mac_address=request.mac_address, basic_cid=cid
            )
            self._queue.add(Answer(frame, response))
            heard.append(request.to_bytes())
        return heard

    def _range(self, frame: int, grid: np.ndarray) -> int:
        due = self._stations.due(frame)
        periodic = self._ranging.measure_periodic(grid, list(due)) if due else []
        for path in periodic:
            response = self._correction(due[path.code], path)
            self._queue.add(Answer(frame, response))
            station = self._stations.stations[response.cid]
            station.heard_frame = frame
            station.timing_error_samples = round(float(path.delay_samples), 2)
            station.power_error_db = round(-response.power_db, 1)
            station.snr_db = round(self._target_snr_db - response.power_db, 1)
            self.data.hear_ranging(response.cid, station.snr_db)

        initial = self._ranging.measure_initial(grid, self._noise_power)
        symbol, subchannel = self._profile.initial_ranging_symbol, self._profile.ranging_subchannel
        for path in initial:
            response = self._correction(INITIAL_RANGING_CID, path)._replace(
                code=path.code, frame_low_bits=frame % 256, symbol=symbol, subchannel=subchannel
            )
            slots = CdmaAllocation(
                _RANGING_REQUEST_SLOTS, frame % 16, path.code, symbol, subchannel, False
            )
            ranged = response.status == RangingStatus.SUCCESS
            self._queue.add(Answer(frame, response, (slots,) if ranged else ()))
        return len(periodic) + len(initial)

    def _correction(self, cid: int, path: RangingPath) -> RangingResponse:
        power_db = self._target_snr_db - 10 * math.log10(abs(path.gain) ** 2 / self._noise_power)
        most_db = _SPREAD_POWER_DB if path.spread_samples else RANGED_POWER_DB
        most_samples = RANGED_DELAY_SAMPLES + path.spread_samples
        ranged = abs(path.delay_samples) < most_samples and abs(power_db) < most_db
        status = RangingStatus.SUCCESS if ranged else RangingStatus.CONTINUE
        return RangingResponse(cid, status, -path.delay_samples, power_db, -cmath.phase(path.gain))


@lru_cache(maxsize=2)
def _request_allocations(profile: Profile) -> list[list[CdmaAllocation]]:
    """The slot for a request's header, by the frame's low bits and the code."""
    place = profile.br_symbol, profile.br_subchannel
    return [
        [CdmaAllocation(1, frame, code, *place, True) for code in range(256)] for frame in range(16)
    ]


def _first_slots(allocations: tuple[CdmaAllocation, ...]) -> tuple[list[int], list[int]]:
    """Of the requests' headers, and of the newcomers' messages."""
    headers: list[int] = []
    newcomers: list[int] = []
    slot = 0
    for allocation in allocations:
        (headers if allocation.br_mandatory else newcomers).append(slot)
        slot += allocation.duration_slots
    return headers, newcomers
