"""What is wrong with a recording: tries the usual mistakes on excerpts, and names the flag."""

import dataclasses
import io
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wimaxbr.errors import InputError
from wimaxbr.io.recording.reader import Recording
from wimaxbr.io.recording.stored.byte_source import ByteSource
from wimaxbr.io.recording.stored.timeline import Capture
from wimaxbr.node.judgement.pairing import SWAPPED, find_preamble
from wimaxbr.phy import Profile
from wimaxbr.phy.sync import MAX_OFFSET_CARRIERS, array_reader

_FORMATS = ("cf32", "ci16", "ci8", "cu8", "cf64", "ci32", "cf32_be", "ci16_be")
_RATES_MHZ = (5.6, 11.2, 5, 100 / 18, 6, 6.25, 7.68, 8, 10, 12.5, 15.36, 16, 20, 22.4, 25, 30.72)
_MAX_OFFSET_STEPS = 40
_RATE_ERROR_SEEN = 2.5e-4  # The receiver follows smaller errors.
_EARLIEST_SAMPLES = 4
_LATEST_FFT_SIZES = 5 / 16  # A radio hears its own preamble late, and the receiver allows for it.
_HARMLESS_OFFSET_CARRIERS = 0.02
_DEVIATIONS = 8


class _Preamble(NamedTuple):
    offset_samples: float
    cfo_cycles: float
    doubt_carriers: float  # The standard deviation of the carrier offset.


def _mistakes(recording: Recording) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each message, and the change of options that would put that mistake right."""
    swapped = recording.options.swap_iq
    yield (
        f"the signal looks I/Q-swapped; {'leave out' if swapped else 'use'} --swap-iq",
        {"swap_iq": not swapped},
    )
    other_mhz = 15 - recording.profile.bandwidth_mhz
    yield (
        f"it holds a {other_mhz} MHz cell; use --bandwidth {other_mhz}",
        {"profile": Profile(bandwidth_mhz=other_mhz)},
    )
    for channel in range(min(recording.dataset.channels, 16)):
        yield f"the cell is on channel {channel}; use --channel {channel}", {"channel": channel}
    for name in _FORMATS:
        yield f"the samples look like {name}; use --format {name}", {"sample_format": name}
    for rate_mhz in _RATES_MHZ:
        message = f"the sample rate looks like {rate_mhz:.8g} MS/s; use --rate {rate_mhz:.8g}M"
        yield message, {"rate_hz": rate_mhz * 1e6}


def _preambles(
    recording: Recording, excerpt: bytes, frames: int, **changes: Any
) -> list[_Preamble]:
    """The preambles in the first `frames` of `excerpt`, read with other options."""
    dataset = dataclasses.replace(
        recording.dataset,
        source=ByteSource(io.BytesIO(excerpt).read),
        segments=None,
        sha512=None,
        warnings=[],
        size_bytes=None,
        captures=[Capture(frequency_hz=recording.dataset.captures[0].frequency_hz)],
    )
    samples = np.zeros(0, np.complex64)
    try:
        trial = Recording(dataset, dataclasses.replace(recording.options, **changes))
        profile = trial.profile
        for _, chunk in trial.chunks():
            samples = np.concatenate([samples, chunk])
            if len(samples) > (frames + 1) * profile.frame_samples:
                break
    except InputError:
        return []
    preambles: list[_Preamble] = []
    start, span = 0, profile.frame_samples + 2 * profile.symbol_samples
    while len(preambles) < frames:
        with np.errstate(all="ignore"):  # The wrong format gives any numbers at all.
            found = find_preamble(
                profile,
                array_reader(samples),
                range(start, min(start + span, len(samples))),
                stored_sample=profile.sample_rate_hz / trial.rate_hz,
                try_mirrored=not changes,
            )
        if found is None or found.pairing == SWAPPED:  # The receiver undoes the others unasked.
            break
        clock, noise_ratio = found.sighting.clock, found.sighting.noise_ratio
        # Derived in `residual_cfo`.
        doubt_carriers = math.sqrt(noise_ratio / len(profile.preamble_positions)) / 2
        preambles.append(
            _Preamble(clock.start_sample + clock.offset_samples, clock.cfo_cycles, doubt_carriers)
        )
        start = int(preambles[-1].offset_samples) + profile.frame_samples // 2
    return preambles


def _find_offset_hz(recording: Recording, excerpt: bytes) -> float | None:
    profile = recording.profile
    room_hz = recording.room_hz
    step_hz = 1.5 * MAX_OFFSET_CARRIERS * profile.carrier_spacing_hz
    steps = min(int(np.ceil(room_hz / step_hz)), _MAX_OFFSET_STEPS)
    for step in sorted(range(-steps, steps + 1), key=abs):
        offset_hz = float(np.clip(step * step_hz, -room_hz, room_hz))
        if found := _preambles(recording, excerpt, 1, offset_hz=offset_hz, carrier_hz=None):
            return offset_hz + found[0].cfo_cycles * profile.sample_rate_hz
    return None


def _spacing_errors(preambles: list[_Preamble], profile: Profile) -> np.ndarray:
    return np.diff([preamble.offset_samples for preamble in preambles]) / profile.frame_samples - 1


def _shows_frames(recording: Recording, excerpt: bytes, **changes: Any) -> bool:
    """A rate 1% off still shows preambles, so their spacing counts too, unless there are gaps."""
    preambles = _preambles(recording, excerpt, 3, **changes)
    if len(preambles) < 2 or recording.timeline.has_gaps:
        return bool(preambles)
    errors = _spacing_errors(preambles, changes.get("profile", recording.profile))
    return bool(abs(errors).min() < _RATE_ERROR_SEEN)


def find_mistake(recording: Recording, thorough: bool) -> str | None:
    """The cause and the flag, if what has been read makes sense only with other options.

    The quick check, for mistakes that give wrong codes rather than none, takes milliseconds.
    The thorough one takes up to a few seconds.
    """
    excerpts = recording.excerpts.contents()
    if any(_shows_frames(recording, excerpt) for excerpt in excerpts):
        return None
    for excerpt in excerpts:
        errors = _spacing_errors(_preambles(recording, excerpt, 4), recording.profile)
        mistakes = list(_mistakes(recording))
        if len(errors):  # Preambles, but not a frame apart.
            mistakes = [mistake for mistake in mistakes if "rate_hz" in mistake[1]]
        elif not thorough:
            mistakes = [mistake for mistake in mistakes if "swap_iq" in mistake[1]]
        for message, changes in mistakes:
            if _shows_frames(recording, excerpt, **changes):
                return message
        if len(errors) > 1 and np.ptp(errors) < _RATE_ERROR_SEEN / 2:
            rate_mhz = recording.rate_hz * (1 + errors.mean()) / 1e6
            return f"the frame length suggests about {rate_mhz:.5g} MS/s; give the exact --rate"
        if thorough and not len(errors) and (offset_hz := _find_offset_hz(recording, excerpt)):
            offset_khz = round(offset_hz / 1e3)
            return f"the cell is {offset_khz} kHz from the centre; use --offset {offset_khz}k"
    return None


def preamble_contradicts_timing(recording: Recording) -> bool:
    """Whether the first preamble is away from `frame_start` or off in carrier.

    A known timing is followed blindly, so it would then give wrong codes.
    """
    profile, excerpts = recording.profile, recording.excerpts.contents()
    if recording.frame_start is None or not excerpts or recording.timeline.has_gaps:
        return False
    for offset_samples, cfo_cycles, doubt_carriers in _preambles(recording, excerpts[0], 1):
        late_samples = math.remainder(offset_samples - recording.frame_start, profile.frame_samples)
        in_time = -_EARLIEST_SAMPLES <= late_samples <= _LATEST_FFT_SIZES * profile.fft_size
        allowed_carriers = _HARMLESS_OFFSET_CARRIERS + _DEVIATIONS * doubt_carriers
        return not in_time or abs(cfo_cycles) * profile.fft_size > allowed_carriers
    return False
