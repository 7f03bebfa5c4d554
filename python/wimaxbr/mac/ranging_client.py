"""A subscriber's side of initial and periodic ranging.

The base station measures a ranging code's delay, power and phase, and returns corrections. For a
pre-equalised code one measurement is exact enough. A code that was sent flat fades, and its mean
delay wanders, so the station averages. Both are one scalar Kalman filter. In units of a sharp
measurement's variance, a measurement has the variance R = 1 + `_FLAT_VARIANCE` * spread, and

    gain = P / (P + R),    P <- (1 - gain) P,    and P grows by `_DRIFT_VARIANCE` in each period.
"""

import cmath
import math
from typing import NamedTuple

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
from wimaxbr.phy.ranging import RANGED_DELAY_SAMPLES, RANGED_POWER_DB, RANGING_CODES

# Chosen, as powers of two: a cold crowd spreads over 16 frames, and one that was heard over 8.
_BACKOFF_START, _BACKOFF_END = 4, 7
_BACKOFF_WHEN_HEARD = 3
# A station that was never heard cannot know its level, so it tries these in turn.
_PROBES_DB = (0, 0, 0, 6, 12, -12, 20, 28, 36, -24)
_POWER_RANGE_DB = 80.0
# Chosen so that the gain settles at 0.6 for sharp codes, and at 0.23 for flat ones. That still
# keeps within 2 samples of a station that drives straight away at 20 m/s.
_DRIFT_VARIANCE, _FLAT_VARIANCE = 0.9, 12.0
# Chosen: a station that sends flat averages four measurements before it takes a CID.
_RANGED_VARIANCE = (1 + _FLAT_VARIANCE) / 3.9
# Chosen: corrections that neither fading nor echoes explain, so that earlier ones were wrong.
_GROSS_DELAY_PREFIXES, _GROSS_POWER_DB = 1 / 8, 14.0


class Sending(NamedTuple):
    """How a code leaves: `shortfall_db` weaker than the ranged gain because of the power limit,
    and with a `spread` from 0 if it is pre-equalised exactly to 1 if it is flat.
    """

    shortfall_db: float = 0.0
    spread: float = 0.0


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
        self._probe_db = self._sent_offset_db = self._sent_spread = 0.0
        self._variance = math.inf
        self._backoff.draw(0, _BACKOFF_START, _BACKOFF_END)

    @property
    def gain(self) -> complex:
        return cmath.rect(10 ** ((self.power_db + self._probe_db) / 20), self._phase_rad)

    def initial_code(self, frame: int, sending: Sending) -> int | None:
        """A code to send now, if one is due."""
        if self.cid is not None or self._attempt or not self._backoff.expired():
            return None
        self._attempt = Attempt(int(self._rng.integers(RANGING_CODES)), frame)
        self._note(sending)
        return self._attempt.code

    def periodic_code(self, frame: int, sending: Sending) -> int | None:
        code = None if self.cid is None else periodic_code(self.cid, frame)
        if code is not None:
            self._note(sending)
        return code

    def _note(self, sending: Sending) -> None:
        self._sent_offset_db = self._probe_db - sending.shortfall_db
        self._sent_spread = sending.spread

    def bursts(self, frame: int) -> list[tuple[int, bytes]]:
        slot = self._attempt.slot_in(frame) if self._attempt else None
        return [] if slot is None else [(slot, RangingRequest(self._mac_address).to_bytes())]

    def hear_allocation(self, allocation: CdmaAllocation, frame: int, slot: int) -> None:
        if self._attempt:
            self._attempt.claim(allocation, frame, slot)

    def hear_response(self, response: RangingResponse, frame: int) -> None:
        attempt = self._attempt
        if response.cid == self.cid and response.status == RangingStatus.ABORT:
            self.restart()
        elif response.cid == self.cid:
            self._variance += _DRIFT_VARIANCE
            self._correct(response)
            self._last_answer_frame = frame
        elif attempt is None or response.cid != INITIAL_RANGING_CID:
            return
        elif response.mac_address == self._mac_address and response.basic_cid:
            self.cid, self._attempt, self._last_answer_frame = response.basic_cid, None, frame
        elif (response.code, response.frame_low_bits) == (attempt.code, attempt.frame % 256):
            plausible = self._is_plausible(response)
            if not plausible or self._sent_spread < 1:
                self._variance = math.inf  # The last correction may have been another station's.
            self._correct(response)
            self._failures, self._probe_db = 0, 0.0
            ranged = plausible and self._variance <= _RANGED_VARIANCE
            if response.status != RangingStatus.SUCCESS or not ranged:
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

    def _is_plausible(self, response: RangingResponse) -> bool:
        """Whether a station that is nearly ranged could get this correction for its own code.

        Two stations on one code look like one spread code, which the base station judges mildly.
        """
        spread = self._sent_spread
        most_samples = RANGED_DELAY_SAMPLES + spread * _GROSS_DELAY_PREFIXES * self._fft_size / 8
        most_db = RANGED_POWER_DB + spread * _GROSS_POWER_DB
        return abs(response.delay_samples) <= most_samples and abs(response.power_db) <= most_db

    def _correct(self, response: RangingResponse) -> None:
        measurement_variance = 1 + _FLAT_VARIANCE * self._sent_spread
        loop_gain = 1 / (1 + measurement_variance / self._variance)
        self._variance = loop_gain * measurement_variance
        # Delays are measured modulo a symbol. A station that took another's correction, and sends
        # far too early, is told that it is late: wrapping brings it home.
        least = -self._fft_size / 8
        advance_samples = self.advance_samples - loop_gain * response.delay_samples
        self.advance_samples = (advance_samples - least) % self._fft_size + least
        power_db = self.power_db + loop_gain * (response.power_db + self._sent_offset_db)
        self.power_db = min(max(power_db, -_POWER_RANGE_DB), _POWER_RANGE_DB)
        self._phase_rad += loop_gain * response.phase_rad
