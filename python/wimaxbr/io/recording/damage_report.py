"""Turns the receiver's evidence into warnings that give the place and the likely fix."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from wimaxbr.io.recording.reader import Recording
from wimaxbr.node.judgement import evidence, pairing
from wimaxbr.node.judgement.evidence import Evidence

_OVERFLOW_FIX = "record to a faster disk, at a lower rate or with larger buffers"
_CAUSES = {
    evidence.TIMING_JUMP: "the timing jumped before the next preamble, so the recorder lost or "
    f"repeated samples; {_OVERFLOW_FIX}",
    evidence.GAIN_STEP: "the level stepped before the next preamble; record at a fixed gain",
    evidence.IQ_SLIP: "the pairing of I and Q changed before the next preamble; check what "
    "carried or cut the file",
    evidence.NO_PREAMBLE: f"its preamble is missing, and the next one has changed; {_OVERFLOW_FIX}",
    evidence.DROPOUT: "samples of its request symbol are stuck at one value; turn off any "
    f"squelch, or {_OVERFLOW_FIX}",
    evidence.NOT_FINITE: "its request symbol holds NaN or infinity; check what processed the file",
    evidence.UNEXPLAINED: "its request symbol spills onto other carriers, and the codes do not "
    "explain it; look for interference, clipping or lost samples there, and check --profile",
}
# Evidence that leaves a frame valid, and is totalled at the end. Each has its count and a place.
_DOUBTS = {
    "still_samples": "samples are stuck at one value in {} valid frames, first in {}, but not in a "
    f"request symbol; turn off any squelch, or {_OVERFLOW_FIX}",
    "leaks": "the request symbol spills onto other carriers in {} valid frames, first in {}, so a "
    "few codes may be wrong; look for interference or clipping",
    "no_code_fits": "the request symbol is strong but no code fits it in {} valid frames, first in "
    "{}; there may be too many stations for this detector, or else check --profile and --phase",
}
_PAIRINGS = {
    pairing.AS_STORED.name: "I and Q are rightly paired again",
    pairing.LOST_VALUE.name: "the file has lost an I or Q value, so each Q lies beside the next I",
    pairing.SWAPPED.name: "I and Q are swapped",
    pairing.LATE_I.name: "I is a sample late",
    pairing.LATE_Q.name: "Q is a sample late",
}
_MOST_OF_A_KIND = 5


class DamageReport:
    """Warns of the first few findings of each kind as they come, and totals the rest."""

    def __init__(self, recording: Recording, warn: Callable[[str], None]) -> None:
        self._recording, self._warn = recording, warn
        self.causes: Counter[str] = Counter()
        self._kinds: Counter[str] = Counter()
        self._frames = 0
        self._doubts: Counter[str] = Counter()
        self._first_doubts: dict[str, str] = {}
        self._spurs_hz: list[float] = []

    def add(self, record: Mapping[str, Any]) -> None:
        """Takes the record that a detector block gives for a frame."""
        self._frames += 1
        if not record["evidence"]:
            return
        seen, recording = Evidence(**record["evidence"]), self._recording
        place = f"frame {record['frame']} (sample {recording.file_sample(record['frame_start'])})"
        if seen.jump_samples:
            stored = seen.jump_samples * recording.rate_hz / recording.profile.sample_rate_hz
            how = f"{abs(stored):.0f} samples {'late' if stored > 0 else 'early'}"
            self._tell("jump", f"{place} starts {how}; following its preamble")
        if seen.lost_frames > 0:
            self._tell(
                "lost frames",
                f"the base station's count shows {seen.lost_frames} more frames lost shortly "
                f"before {place}; numbering by that count",
            )
        if seen.gain_step_db:
            self._tell(
                "step", f"the level steps by {seen.gain_step_db:+.1f} dB at {place}; undoing that"
            )
        if seen.pairing:
            self._tell(
                "pairing", f"from {place}, {_PAIRINGS[seen.pairing]}; reading it accordingly"
            )
        if seen.preamble_missing:
            self._tell(
                "missing preamble", f"{place} has no preamble; those around it give its timing"
            )
        if seen.spur_hz:
            self._tell_of_spur(seen.spur_hz, place)
        if seen.cause:
            self.causes[seen.cause] += 1
            self._tell(seen.cause, f"{place} is not valid ({seen.cause}): {_CAUSES[seen.cause]}")
            return
        for doubt in _DOUBTS.keys() & record["evidence"].keys():
            self._doubts[doubt] += 1
            self._first_doubts.setdefault(doubt, place)

    def _tell_of_spur(self, spur_hz: float, place: str) -> None:
        near_hz = 2 * self._recording.profile.carrier_spacing_hz
        is_new = all(abs(spur_hz - known_hz) > near_hz for known_hz in self._spurs_hz)
        if is_new and len(self._spurs_hz) < _MOST_OF_A_KIND:
            self._spurs_hz.append(spur_hz)
            self._warn(
                f"{place} has a spur about {spur_hz / 1e3:+.0f} kHz from the carrier; removing it "
                "from the requests, but it is better found and shielded"
            )

    def _tell(self, kind: str, message: str) -> None:
        self._kinds[kind] += 1
        if self._kinds[kind] <= _MOST_OF_A_KIND:
            self._warn(message)

    def finish(self) -> None:
        # A radio that is blanked while it sends has still samples in every frame, by right.
        if self._doubts["still_samples"] >= 0.9 * (self._frames - self.causes.total()):
            del self._doubts["still_samples"]
        for doubt, message in _DOUBTS.items():
            if self._doubts[doubt]:
                self._warn(message.format(self._doubts[doubt], self._first_doubts[doubt]))
        for kind, count in self._kinds.items():
            if count > _MOST_OF_A_KIND:
                self._warn(f"{count - _MOST_OF_A_KIND} more like those above ({kind})")
