"""The base station's frames in a recording, each judged by the preambles around it."""

import math
from collections import deque
from collections.abc import Generator, Iterator

from wimaxbr.node.base_station.preamble_tracker import PreambleTracker
from wimaxbr.node.base_station.uplink_framer import (
    SELF_CALIBRATION_FRAMES,
    UplinkFrame,
    demodulate_uplink,
    own_preamble_samples,
    whole_frame_samples,
)
from wimaxbr.node.frame_clock import FrameClock
from wimaxbr.node.judgement.evidence import DROPOUT, NO_PREAMBLE, NOTHING_SEEN, Evidence
from wimaxbr.node.judgement.frame_numbers import FrameNumbers
from wimaxbr.node.judgement.pairing import is_silent
from wimaxbr.node.judgement.preamble_watch import Sighting
from wimaxbr.node.judgement.sample_watch import SampleWatch
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.profile import Profile

# Chosen: frames with no preamble that wait for the next one to vouch for their timing.
_MOST_UNHEARD_FRAMES = 4
# Chosen: a known timing holds while the preamble is this near. Rounding takes up to 0.5.
_KNOWN_TIMING_SAMPLES = 0.9
_NEVER = 2**63


class PreambleFramer:
    """Step it each time the samples before `due_sample` have arrived. The first whole frame is 0.

    `frame_start`, if known, is where a frame starts. It serves a recording with no preamble, and
    otherwise holds for as long as the preamble agrees. With `wait_for_next`, a frame is held until
    the next preamble has shown that the timing did not jump, or until `finish`. `stored_rate_hz` is
    the rate before any resampling.
    """

    def __init__(
        self,
        profile: Profile,
        frame_start: int | None = None,
        wait_for_next: bool = False,
        stored_rate_hz: float | None = None,
    ) -> None:
        self._profile, self._frame_start, self._waits = profile, frame_start, wait_for_next
        self.whole_uplink = False
        stored_sample = profile.sample_rate_hz / (stored_rate_hz or profile.sample_rate_hz)
        self._tracker = PreambleTracker(profile, stored_sample)
        self._samples, self._numbers = (
            SampleWatch(profile, whole_frames=True),
            FrameNumbers(profile),
        )
        self._calibrations_left = 0 if frame_start is None else SELF_CALIBRATION_FRAMES
        self._tx_delay_samples: int | None = None  # Until the preamble has been heard.
        self._offset_samples = 0.0  # Of the known timing from the preamble.
        self._waiting: UplinkFrame | None = None  # For the next preamble's verdict.
        self._unheard: list[UplinkFrame] = []
        self._ready: deque[UplinkFrame] = deque()
        self._next_number = 0
        self.start(0)

    def start(self, first_sample: int) -> None:
        self._give_up_waiting()
        self._tracker.forget()
        self._end_sample = _NEVER
        self._steps = self._run(first_sample)
        self._due_sample = next(self._steps)

    resume = start

    @property
    def due_sample(self) -> int:
        return -_NEVER if self._ready else self._due_sample

    def step(self, read: SampleReader) -> UplinkFrame | None:
        if not self._ready:
            self._read = read
            self._due_sample = next(self._steps)
        return self._ready.popleft() if self._ready else None

    def finish(self, read: SampleReader, end_sample: int) -> None:
        """No samples follow on from `end_sample`. The next steps give the frames that were held."""
        self._read, self._end_sample = read, end_sample
        self._due_sample = next(self._steps, _NEVER)  # With nothing to wait for, it runs out.
        self._give_up_waiting()

    def _until(self, sample: int) -> Generator[int, None, int]:
        """Waits for the samples before `sample`, and gives the end of those that there are."""
        if self._end_sample == _NEVER:
            yield sample
        return min(sample, self._end_sample)

    def _run(self, search_from: int) -> Iterator[int]:
        """The receiver's whole course, which yields each sample that it waits for."""
        profile, due = self._profile, self._known_clock(search_from)
        whole_samples = whole_frame_samples(profile)
        while search_from + profile.symbol_samples <= self._end_sample:
            if due is None:  # The span is less than a frame, so that it holds one preamble at most.
                end = yield from self._until(search_from + whole_samples)
                seen = self._tracker.find(self._read, range(search_from, end))
                search_from = end - profile.symbol_samples + 1
                if seen is None:
                    continue
            else:
                seen = yield from self._look(due, search_from)
            clock, changes = self._accept(seen) if seen else (due, NOTHING_SEEN)
            assert clock is not None
            start_sample, uplink_clock = self._timing(clock)
            if (
                yield from self._until(start_sample + whole_samples)
            ) < start_sample + whole_samples:
                return
            self._capture(start_sample, uplink_clock, clock if seen else None, changes)
            due = clock.after(profile.frame_samples)
            search_from = clock.start_sample + profile.symbol_samples * (1 if seen else 0)
            if len(self._unheard) > _MOST_UNHEARD_FRAMES:
                self._give_up_waiting()
                self._tracker.forget()
                due = None if self._frame_start is None else due

    def _known_clock(self, first_sample: int) -> FrameClock | None:
        if self._frame_start is None:
            return None
        start_sample = (
            first_sample + (self._frame_start - first_sample) % self._profile.frame_samples
        )
        return FrameClock(start_sample + (self._tx_delay_samples or 0)).shifted(
            -self._offset_samples
        )

    def _look(self, due: FrameClock, search_from: int) -> Generator[int, None, Sighting | None]:
        """At the place where the preamble is due, then near it, and then since the last one."""
        profile, tracker, start = self._profile, self._tracker, due.start_sample
        if self._frame_start is not None and self._tx_delay_samples is None:
            if not self._calibrations_left:
                return None
            self._calibrations_left -= 1
            end = yield from self._until(start + own_preamble_samples(profile))
            return tracker.find(self._read, range(start, end))
        yield from self._until(start + profile.symbol_samples)
        seen, is_as_before = tracker.look(self._read, due)
        if is_as_before:
            return seen
        end = yield from self._until(start + 2 * profile.symbol_samples)
        near = range(max(start - profile.symbol_samples, search_from), end)
        seen = tracker.find(self._read, near) or seen
        is_in_long_gap = tracker.last is None and len(self._unheard) % _MOST_UNHEARD_FRAMES
        if seen is None and not is_in_long_gap:
            seen = tracker.find(self._read, range(search_from, end))
        return seen

    def _accept(self, seen: Sighting) -> tuple[FrameClock, Evidence]:
        """Gives the verdict on the frames that waited for this preamble."""
        was_clear = self._tracker.last is not None and self._tracker.last.is_clear
        is_after_long_gap = self._tracker.last is None
        clock, changes = self._tracker.accept(seen)
        if self._frame_start is not None and not self._keeps_known_timing(clock):
            self._frame_start = None
        if changes.jump_samples:
            self._numbers.note_jump()
        if changes.gain_step_db:
            self._samples.rescale(changes.gain_step_db)
        if is_after_long_gap:  # They are the end of a long gap.
            self._unheard = [frame for frame in self._unheard if not self._is_silence(frame)]
        if self._waiting is not None:
            self._release(_marked(self._waiting, changes.cause))
            self._waiting = None
        if changes.cause:
            self._unheard = [_marked(frame, NO_PREAMBLE) for frame in self._unheard]
        elif was_clear:
            self._unheard = [
                frame._replace(evidence=frame.evidence._replace(preamble_missing=True))
                for frame in self._unheard
            ]
        return clock, changes._replace(cause="") if changes.cause else changes

    def _keeps_known_timing(self, clock: FrameClock) -> bool:
        assert self._frame_start is not None
        whole_samples = (clock.start_sample - self._frame_start) % self._profile.frame_samples
        if self._tx_delay_samples is None:
            late_samples = math.remainder(whole_samples, self._profile.frame_samples)
            self._tx_delay_samples, self._offset_samples = (
                round(late_samples),
                -clock.offset_samples,
            )
        late_samples = whole_samples + clock.offset_samples - self._tx_delay_samples
        return (
            abs(math.remainder(late_samples, self._profile.frame_samples)) < _KNOWN_TIMING_SAMPLES
        )

    def _timing(self, clock: FrameClock) -> tuple[int, FrameClock]:
        """Where the frame starts, and the clock of its uplink. Neither moves as tracking begins."""
        uplink_clock = clock.shifted(self._offset_samples)
        delay_samples = self._tx_delay_samples or 0
        if self._frame_start is not None:
            late_samples = uplink_clock.start_sample - delay_samples - self._frame_start
            late_samples = round(math.remainder(late_samples, self._profile.frame_samples))
            uplink_clock = FrameClock(uplink_clock.start_sample - late_samples)
        return uplink_clock.start_sample - delay_samples, uplink_clock

    def _capture(
        self,
        start_sample: int,
        uplink_clock: FrameClock,
        heard: FrameClock | None,
        changes: Evidence,
    ) -> None:
        self._tracker.learn_dc(self._read, uplink_clock)
        read = self._tracker.repaired(self._read)
        spectra = demodulate_uplink(self._profile, read, uplink_clock, self.whole_uplink)
        if spectra is None:
            return
        expects_preamble = self._frame_start is None or self._tx_delay_samples is not None
        if heard is None and expects_preamble and self._has_silent_requests(uplink_clock):
            evidence = Evidence(DROPOUT, still_samples=self._profile.symbol_samples)
        else:
            evidence = self._samples.inspect(uplink_clock, spectra[0], self._read, read)
        if any(changes):
            evidence = evidence._replace(**changes.noticed())
        if heard is None:
            number = self._numbers.guess(start_sample)
            frame = UplinkFrame(number, start_sample, *spectra, evidence)
            if expects_preamble:
                self._unheard.append(frame)
            else:
                self._release(frame)
            return
        number, correction = self._numbers.take(start_sample, heard, read)
        for frame in self._unheard:
            if frame.frame < number:
                self._release(frame)
        self._unheard = []
        if correction:
            evidence = evidence._replace(lost_frames=correction)
        frame = UplinkFrame(number, start_sample, *spectra, evidence)
        if self._waits:
            self._waiting = frame
        else:
            self._release(frame)

    def _give_up_waiting(self) -> None:
        """No preamble will vouch for the frames that are held. Only a known timing still can."""
        if self._waiting is not None:
            self._release(self._waiting)
        for frame in self._unheard if self._frame_start is not None else ():
            if not self._is_silence(frame):
                self._release(frame)
        self._waiting, self._unheard = None, []

    def _has_silent_requests(self, clock: FrameClock) -> bool:
        first = clock.start_sample + self._profile.br_start_samples
        symbol = self._read(first, self._profile.symbol_samples)
        return symbol is not None and is_silent(symbol)

    def _is_silence(self, frame: UplinkFrame) -> bool:
        return (
            frame.evidence.cause == DROPOUT
            and frame.evidence.still_samples == self._profile.symbol_samples
        )

    def _release(self, frame: UplinkFrame) -> None:
        if frame.frame >= self._next_number:  # A frame that the recorder repeated is given once.
            self._ready.append(frame)
            self._next_number = frame.frame + 1


def _marked(frame: UplinkFrame, cause: str) -> UplinkFrame:
    if not cause or frame.evidence.cause == DROPOUT:
        return frame
    return frame._replace(evidence=frame.evidence._replace(cause=cause))
