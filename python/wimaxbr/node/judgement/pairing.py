"""Undoes a wrong pairing of I and Q.

A recorder that loses one value pairs each Q with the next I, which mirrors the spectrum and leaves
one rail a sample early. Some sound cards and converters delay one rail alone. Either way each
carrier gains an image, and the preamble shows which pairing removes it.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from wimaxbr.node.frame_clock import FrameClock, search
from wimaxbr.node.judgement.preamble_watch import Sighting, middle, sight
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.preamble import pilot_response
from wimaxbr.phy.profile import Profile

# Chosen: how much cleaner another pairing must make the preamble. Noise gives a ratio near 1.
_CLEANER_RATIO = 2.0
# Derived: the image of a rail that is a tenth of a sample late is weaker than this.
_CLEAN_ENOUGH = 1e-3
_MARGIN_SAMPLES = 64
# Chosen: a wrong pairing moves a preamble, so one that a file cuts may seem whole to it alone.
_OVERHANG_SAMPLES = 4


class Pairing(NamedTuple):
    """The repair: delay the second rail by so many stored samples, and then perhaps mirror."""

    name: str
    delay: int
    mirrors: bool

    def around(self, read: SampleReader, stored_sample: float) -> SampleReader:
        """`stored_sample` is the length of one of the file's samples in ours."""
        if self == AS_STORED:
            return read

        def read_repaired(start_sample: int, count: int) -> np.ndarray | None:
            samples = read(start_sample, count)
            if samples is None:
                return None
            margins = (
                read(s, _MARGIN_SAMPLES)
                for s in (start_sample - _MARGIN_SAMPLES, start_sample + count)
            )
            before, after = (np.zeros(_MARGIN_SAMPLES) if m is None else m.imag for m in margins)
            rail = _delayed(
                np.concatenate([before, samples.imag, after]), self.delay * stored_sample
            )
            repaired = samples.copy()
            repaired.imag = rail[_MARGIN_SAMPLES:][:count] * (-1 if self.mirrors else 1)
            return repaired

        return read_repaired


AS_STORED = Pairing("as_stored", 0, False)
LOST_VALUE = Pairing("lost_value", 1, True)
SWAPPED = Pairing("swapped", 0, True)
LATE_I = Pairing("late_i", 1, False)
LATE_Q = Pairing("late_q", -1, False)
_PAIRINGS = (AS_STORED, LOST_VALUE, LATE_I, LATE_Q, SWAPPED)


def _delayed(rail: np.ndarray, samples: float) -> np.ndarray:
    if samples == round(samples):
        return np.roll(rail, round(samples))
    size = scipy.fft.next_fast_len(len(rail), real=True)
    spectrum = scipy.fft.rfft(np.nan_to_num(rail, posinf=0, neginf=0), size)
    return scipy.fft.irfft(
        spectrum * np.exp(-2j * math.pi * samples * scipy.fft.rfftfreq(size)), size
    )


class Find(NamedTuple):
    """`impurity` is the power that a smooth channel does not explain, over the pilots' own."""

    sighting: Sighting
    pairing: Pairing
    impurity: float


def _examine(
    profile: Profile, read: SampleReader, clock: FrameClock, pairing: Pairing
) -> Find | None:
    seen = None
    for _ in range(3):  # Each pass corrects the carrier and the timing.
        if (seen := sight(profile, read, clock, cfo_gain=1.0)) is None:
            return None
        clock = seen.clock
    grid = clock.symbols(profile, read, 0, 1)
    if seen is None or grid is None:
        return None
    # An image falls on the empty carriers, or else on the pilots, where it roughens the channel.
    response = pilot_response(profile, grid[0]).astype(complex)
    roughness = middle(np.abs(np.diff(response))) ** 2 / 2 / middle(np.abs(response)) ** 2
    return Find(seen, pairing, seen.noise_ratio + roughness)


def find_preamble(
    profile: Profile,
    read: SampleReader,
    span: range,
    pairing: Pairing = AS_STORED,
    stored_sample: float = 1.0,
    try_mirrored: bool = True,
) -> Find | None:
    """The strongest preamble in `span`, with the pairing that it needs. `pairing` is preferred."""
    samples = read(span.start, len(span)) if len(span) >= profile.symbol_samples else None
    if samples is None or is_silent(samples):
        return None

    def search_with(other: Pairing, span: range, pad: int = 0) -> Find | None:
        repaired = other.around(read, stored_sample)
        samples = repaired(span.start, len(span))
        clock = search(profile, None if samples is None else np.pad(samples, pad), span.start - pad)
        return None if clock is None else _examine(profile, repaired, clock, other)

    first = search_with(pairing, span)
    if first is None and try_mirrored:
        first = search_with(AS_STORED if pairing.mirrors else LOST_VALUE, span)
    if first is None or (first.pairing == pairing and first.impurity < _CLEAN_ENOUGH):
        return first
    start = first.sighting.clock.start_sample
    margin = profile.fft_size // 2
    near = range(
        max(start - margin, span.start), min(start + profile.symbol_samples + margin, span.stop)
    )
    others = (search_with(p, near, _OVERHANG_SAMPLES) for p in _PAIRINGS if p != first.pairing)
    return min(
        [first, *filter(None, others)],
        key=lambda find: find.impurity / (_CLEANER_RATIO if find.pairing == pairing else 1),
    )


def is_silent(samples: np.ndarray) -> bool:
    """Whether they are all one value, but for denormal numbers such as a filter leaves."""
    with np.errstate(all="ignore"):
        changes = (samples[1:] - samples[:-1]).view(np.float32)
        return not np.count_nonzero(np.abs(changes) > 1e-30)
