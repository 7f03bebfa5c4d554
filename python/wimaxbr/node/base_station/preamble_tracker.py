"""Follows the base station's own preamble through a recording, and says what changed.

Whatever made the recording may be off in carrier and in sample rate, each on its own.
"""

from wimaxbr.node.dc_offset import DcRemover
from wimaxbr.node.frame_clock import FrameClock
from wimaxbr.node.judgement import evidence
from wimaxbr.node.judgement.evidence import NOTHING_SEEN, Evidence
from wimaxbr.node.judgement.pairing import AS_STORED, find_preamble
from wimaxbr.node.judgement.preamble_watch import Change, PreambleWatch, Sighting, sight
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.profile import Profile

_CFO_LOOP_GAIN = 0.3
# Chosen: the carrier and the DC offset change slowly, and only at first are measured each frame.
_SETTLING_FRAMES, _CFO_EVERY_FRAMES, _DC_EVERY_FRAMES = 8, 3, 16
# A search costs several frames' time, so on mere noise the mirrored one is rationed.
_MIRRORED_SEARCHES_AT_FIRST, _MIRRORED_SEARCH_EVERY = 4, 16


class PreambleTracker:
    """`stored_sample` is the length of one of the file's samples in ours."""

    def __init__(self, profile: Profile, stored_sample: float) -> None:
        self._profile, self._stored_sample = profile, stored_sample
        self._watch, self._dc = PreambleWatch(profile), DcRemover()
        self._pairing = self._accepted_pairing = AS_STORED
        self._failed_searches = self._followed = 0
        self._unchanged: Sighting | None = None

    @property
    def last(self) -> Sighting | None:
        return self._watch.last

    def repaired(self, read: SampleReader) -> SampleReader:
        """With I and Q rightly paired, and no DC offset."""
        return self._dc.around(self._pairing.around(read, self._stored_sample))

    def look(self, read: SampleReader, due: FrameClock) -> tuple[Sighting | None, bool]:
        """The preamble at `due`, and whether it is just as the last one was."""
        tunes = self._followed < _SETTLING_FRAMES or self._followed % _CFO_EVERY_FRAMES == 0
        seen = sight(self._profile, self.repaired(read), due, _CFO_LOOP_GAIN * tunes)
        self._unchanged = seen if seen is not None and self._watch.is_as_before(seen) else None
        return seen, self._unchanged is not None

    def find(self, read: SampleReader, span: range) -> Sighting | None:
        failures = self._failed_searches
        mirrored = failures < _MIRRORED_SEARCHES_AT_FIRST or failures % _MIRRORED_SEARCH_EVERY == 0
        found = find_preamble(
            self._profile, read, span, self._pairing, self._stored_sample, mirrored
        )
        if found is None:
            self._failed_searches += 1
            return None
        self._pairing, self._dc, self._followed = found.pairing, DcRemover(), 0
        return found.sighting

    def forget(self) -> None:
        """After a long gap, the next preamble is not held against the last."""
        self._watch.last = None

    def accept(self, seen: Sighting) -> tuple[FrameClock, Evidence]:
        """The frame's clock, and what changed. The `cause` is that of the frame before."""
        change, found = (
            Change() if seen is self._unchanged else self._watch.change(seen),
            NOTHING_SEEN,
        )
        if self._pairing != self._accepted_pairing:
            self._accepted_pairing = self._pairing
            found = Evidence(evidence.IQ_SLIP, pairing=self._pairing.name)
            self.forget()
        elif any(change):
            cause = evidence.TIMING_JUMP if change.jump_samples else evidence.GAIN_STEP
            found = Evidence(cause, change.jump_samples, gain_step_db=change.step_db)
        self._watch.accept(seen)
        self._failed_searches = 0
        return FrameClock(*seen.clock[:3], self._watch.drift), found

    def learn_dc(self, read: SampleReader, clock: FrameClock) -> None:
        """From a frame's downlink, since the symbols that are used are too short to show it."""
        if self._followed % _DC_EVERY_FRAMES == 0 or self._followed < _SETTLING_FRAMES:
            first = clock.start_sample + self._profile.symbol_samples
            paired = self._pairing.around(read, self._stored_sample)
            self._dc.learn(paired, first, self._profile.uplink_start_samples)
        self._followed += 1
