"""A subscriber's side of initial and periodic ranging."""

import cmath

import numpy as np

from wimaxbr.mac.contention import Attempt, Backoff
from wimaxbr.mac.messages import (
    INITIAL_RANGING_CID,
    CdmaAllocation,
    RangingRequest,
    RangingResponse,
    RangingStatus,
)
from wimaxbr.mac.stations import STATION_PATIENCE_FRAMES, periodic_code
from wimaxbr.phy.ranging import RANGING_CODES

_BACKOFF_START, _BACKOFF_END = 4, 7
_BACKOFF_WHEN_HEARD = 3
# A station that was never heard cannot know its level, so it tries these in turn.
_PROBES_DB = (0, 0, 0, 6, 12, -12, 20, 28, 36, -24)
_PERIODIC_LOOP_GAIN = 0.6
_POWER_RANGE_DB = 80.0


class RangingClient:
    """Learns how early, how loud and at what phase to send, and gets a CID."""

    def __init__(self, mac_address: int, rng: np.random.Generator, fft_size: int) -> None:
        self._mac_address, self._rng = mac_address, rng
        self._fft_size = fft_size
        self._backoff = Backoff(rng)
        self.power_db = 0.0
        self.restart()

    def restart(self) -> None:
        """Starts again from initial ranging. The last power is the best guess for it."""
        self.cid: int | None = None
        self.advance_samples = self._phase_rad = 0.0
        self._attempt: Attempt | None = None
        self._failures = self._last_answer_frame = 0
        self._probe_db = self._sent_offset_db = 0.0
        self._backoff.draw(0, _BACKOFF_START, _BACKOFF_END)

    @property
    def gain(self) -> complex:
        return cmath.rect(10 ** ((self.power_db + self._probe_db) / 20), self._phase_rad)

    def initial_code(self, frame: int, shortfall_db: float) -> int | None:
        """A code to send now, `shortfall_db` weaker than `gain` because of the power limit."""
        if self.cid is not None or self._attempt or not self._backoff.expired():
            return None
        self._attempt = Attempt(int(self._rng.integers(RANGING_CODES)), frame)
        self._sent_offset_db = self._probe_db - shortfall_db
        return self._attempt.code

    def periodic_code(self, frame: int, shortfall_db: float) -> int | None:
        code = None if self.cid is None else periodic_code(self.cid, frame)
        if code is not None:
            self._sent_offset_db = -shortfall_db
        return code

    def bursts(self, frame: int) -> list[tuple[int, bytes]]:
        slot = self._attempt.slot_in(frame) if self._attempt else None
        return [] if slot is None else [(slot, RangingRequest(self._mac_address).to_bytes())]

    def hear_allocation(self, allocation: CdmaAllocation, frame: int, slot: int) -> None:
        if self._attempt:
            self._attempt.claim(allocation, frame, slot)

    def hear_response(self, response: RangingResponse, frame: int) -> None:
        attempt = self._attempt
        if response.cid == self.cid:
            self._correct(response, _PERIODIC_LOOP_GAIN)
            self._last_answer_frame = frame
        elif attempt is None or response.cid != INITIAL_RANGING_CID:
            return
        elif response.mac_address == self._mac_address and response.basic_cid:
            self.cid, self._attempt, self._last_answer_frame = response.basic_cid, None, frame
        elif (response.code, response.frame_low_bits) == (attempt.code, attempt.frame % 256):
            self._correct(response, 1.0)
            self._failures, self._probe_db = 0, 0.0
            if response.status != RangingStatus.SUCCESS:
                self._attempt = None
                self._backoff.draw(0, _BACKOFF_WHEN_HEARD, _BACKOFF_END)

    def settle(self, answered_frame: int) -> None:
        """Takes note that nothing more will come for frames up to `answered_frame`."""
        if self._attempt and self._attempt.frame <= answered_frame:
            self._attempt = None
            self._failures += 1
            self._probe_db = _PROBES_DB[self._failures % len(_PROBES_DB)]
            self._backoff.draw(self._failures, _BACKOFF_START, _BACKOFF_END)

    def expire(self, frame: int) -> None:
        if self.cid is not None and frame - self._last_answer_frame > STATION_PATIENCE_FRAMES:
            self.restart()

    def _correct(self, response: RangingResponse, loop_gain: float) -> None:
        # Delays are measured modulo a symbol. A station that took another's correction, and sends
        # far too early, is told that it is late: wrapping brings it home.
        least = -self._fft_size / 8
        advance_samples = self.advance_samples - loop_gain * response.delay_samples
        self.advance_samples = (advance_samples - least) % self._fft_size + least
        power_db = self.power_db + loop_gain * (response.power_db + self._sent_offset_db)
        self.power_db = min(max(power_db, -_POWER_RANGE_DB), _POWER_RANGE_DB)
        self._phase_rad += loop_gain * response.phase_rad
