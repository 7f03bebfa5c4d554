"""Is the preamble where it is due, and as it was a frame ago?"""

import cmath
import math
import statistics
from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wimaxbr._node_kernels import pilot_view
from wimaxbr.node.frame_clock import FrameClock
from wimaxbr.phy.delay import delay_ramp, radians_per_sample, refine_delay
from wimaxbr.phy.ofdm import SampleReader
from wimaxbr.phy.preamble import pilot_positions, preamble_spectrum
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.sync import residual_cfo

# Derived: noise alone reaches a strength s with probability exp(-s^2), here 5e-6.
_MIN_STRENGTH = 3.5
# Chosen: clear enough that noise never hides it in the next frame. The most is about 12.
_CLEAR_STRENGTH = 7.0
# Derived: a sidelobe of the delay profile has 0.22 of the peak's strength, and noise takes little.
_MIN_SHARE_OF_STRENGTH = 0.6
# Derived: noise's magnitude on the two carriers beside a pilot hardly ever reaches 3 medians.
_SPUR_OVER_MEDIAN = 3.0
# Chosen: a change counts beyond a floor plus this many of its standard deviations.
_DEVIATIONS = 6.0
_MIN_JUMP_SAMPLES = 0.15
_MIN_STEP_DB = 0.5
# Chosen: a rise of the noise against the pilots at which the preamble is looked at afresh.
_SPOILED_RATIO = 4.0
# The recorder's sample clock may be this far off, with a margin on the 200 ppm that we promise.
_MAX_DRIFT = 260e-6
_MEMORY_FRAMES = 9
_TINY = 1e-30


class Sighting(NamedTuple):
    """A preamble, and the clock that it suggests.

    With u_k the channel on pilot k scaled to magnitude 1, `strength` is |sum(u_k)| / sqrt(pilots)
    at the best delay. `level` is the pilots' median power. `noise_ratio` is the median power of the
    empty carriers between them over `level`. Medians and phases keep a spur from counting.
    """

    clock: FrameClock
    strength: float
    level: float
    noise_ratio: float

    @property
    def is_clear(self) -> bool:
        return self.strength > _CLEAR_STRENGTH


def middle(values: np.ndarray) -> float:
    """The median, without the overhead of `np.median`."""
    ordered = values.copy()
    ordered.partition(len(values) // 2)
    return float(ordered[len(values) // 2])


@lru_cache(maxsize=16)
def _pilot_tables(profile: Profile) -> tuple[np.ndarray, np.ndarray]:
    """Each pilot's position, and its sign times powers of its frequency."""
    pilots = pilot_positions(profile)
    signs = np.sign(preamble_spectrum(profile)[pilots].real)
    weights = signs * radians_per_sample(profile.fft_size)[pilots] ** np.arange(3)[:, None]
    return pilots, weights.astype(np.float32)


def sight(
    profile: Profile, read: SampleReader, clock: FrameClock, cfo_gain: float = 0.0
) -> Sighting | None:
    """The preamble within a sample of `clock`. `cfo_gain` of the carrier's error is corrected."""
    grid = clock.symbols(profile, read, 0, 1)
    if grid is None or not cmath.isfinite(grid[0, 0]):  # The transform spreads a bad sample.
        return None
    spectrum, (pilots, weights) = grid[0], _pilot_tables(profile)
    size, usual, peak, first, second = pilot_view(spectrum, pilots, weights)
    level = size**2
    if not _TINY < level < 1 / _TINY:
        return None
    # One step of Newton's method, as in `refine_delay`, serves while the preamble is near.
    curvature = (peak.conjugate() * second).real - abs(first) ** 2
    late_samples = -(peak.conjugate() * first).imag / curvature if curvature > 0 else 0.0
    if abs(late_samples) > _MIN_JUMP_SAMPLES or curvature <= 0:
        frequencies = radians_per_sample(profile.fft_size)[pilots]
        response = weights[0] * spectrum[pilots] / (np.abs(spectrum[pilots]) + np.float32(_TINY))
        late_samples = refine_delay(response, frequencies, 0.0, steps=4)
        peak = complex(response.dot(delay_ramp(frequencies, -late_samples)))
    strength = abs(peak) / math.sqrt(len(pilots))
    if strength < _MIN_STRENGTH:
        return None
    cfo_cycles = clock.cfo_cycles
    if cfo_gain:
        beside = np.abs(spectrum.take(pilots - 1)) + np.abs(spectrum.take(pilots + 1))
        spectrum[pilots[beside > _SPUR_OVER_MEDIAN * usual]] = 0  # A spur would pull it.
        cfo_cycles += cfo_gain * residual_cfo(profile, spectrum).cycles
    clock = FrameClock(clock.start_sample, clock.offset_samples, cfo_cycles, clock.drift)
    return Sighting(clock.shifted(late_samples), strength, level, (usual / 2) ** 2 / level)


class Change(NamedTuple):
    """Each is 0 unless it is more than noise and the recent past account for."""

    jump_samples: float = 0.0
    step_db: float = 0.0


class PreambleWatch:
    """Compares each preamble with the last, and learns the drift of the recorder's clock."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self.last: Sighting | None = None
        self.drift = 0.0
        self._drifts: deque[float] = deque(maxlen=_MEMORY_FRAMES)
        self._steps_db: deque[float] = deque(maxlen=_MEMORY_FRAMES)
        self._pilots = len(pilot_positions(profile))

    def is_as_before(self, seen: Sighting) -> bool:
        """Whether it can be taken with no search."""
        last = self.last
        return (
            last is not None
            and seen.strength > _MIN_SHARE_OF_STRENGTH * last.strength
            and seen.noise_ratio < _SPOILED_RATIO * last.noise_ratio + 1e-4
            and not any(self.change(seen))
        )

    def _interval(self, seen: Sighting) -> tuple[int, float]:
        """The frames since the last preamble, and the samples beyond their nominal length."""
        assert self.last is not None
        now, before = seen.clock, self.last.clock
        samples = (
            now.start_sample - before.start_sample + now.offset_samples - before.offset_samples
        )
        frames = max(round(samples / self._profile.frame_samples), 1)
        return frames, samples - frames * self._profile.frame_samples

    def change(self, seen: Sighting) -> Change:
        if self.last is None:
            return Change()
        frames, extra_samples = self._interval(seen)
        span_samples = frames * self._profile.frame_samples
        jump_samples = extra_samples - self.drift * span_samples
        step_db = 10 * math.log10(seen.level / self.last.level)
        # Derived: the errors of a delay and of a median level, from so many pilots at this SNR.
        spread = math.sqrt(min(max(seen.noise_ratio, self.last.noise_ratio), 1) / self._pilots)
        weakness = math.sqrt(self._pilots) / min(seen.strength, self.last.strength)
        allowed_samples = frames * (_MIN_JUMP_SAMPLES + _DEVIATIONS * spread * weakness)
        allowed_db = _MIN_STEP_DB + _DEVIATIONS * 11 * spread
        if abs(jump_samples) > allowed_samples:
            if not self._drifts:
                allowed_samples += _MAX_DRIFT * span_samples
            allowed_samples += span_samples * _usual([d - self.drift for d in self._drifts])
        if abs(step_db) > allowed_db:  # The preamble may reach the recorder through a fading path.
            allowed_db += _usual(list(self._steps_db))
        return Change(
            jump_samples if abs(jump_samples) > allowed_samples else 0.0,
            step_db if abs(step_db) > allowed_db else 0.0,
        )

    def accept(self, seen: Sighting) -> None:
        if self.last is not None:
            self._steps_db.append(10 * math.log10(seen.level / self.last.level))
            frames, extra_samples = self._interval(seen)
            drift = extra_samples / (frames * self._profile.frame_samples)
            if abs(drift) <= _MAX_DRIFT:
                # A median ignores a jump. Of two middle values, a jump is the larger.
                self._drifts.append(drift)
                ordered, count = sorted(self._drifts), len(self._drifts)
                self.drift = min(ordered[(count - 1) // 2], ordered[count // 2], key=abs)
        self.last = seen


def _usual(changes: list[float]) -> float:
    """What changes of this kind stay within, if there have been enough to tell."""
    if len(changes) < 3:
        return 0.0
    return 1.5 * _DEVIATIONS * statistics.median_low(map(abs, changes))
