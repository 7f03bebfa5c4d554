"""Ranging codes on the air. They are pre-equalised, so each arrives as one sharp path."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

from wimaxbr.phy.codes import CODE_LENGTH, br_codes
from wimaxbr.phy.delay import delay_ramp, radians_per_sample, refine_delay
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import ranging_positions

RANGING_CODES = 32
_MOST_PATHS = 12
_LOG_FALSE_ALARM = -8.0
_WORTH_A_SEARCH = 1.25  # Three standard deviations of the energy of noise alone.
_PERIODIC_REACH_SAMPLES = 8


class RangingPath(NamedTuple):
    code: int
    delay_samples: float
    gain: complex


class RangingCodec:
    """Writes ranging codes into an uplink grid, and measures those in a received one."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._codes = br_codes(profile.perm_base, RANGING_CODES).T.astype(np.float32)
        self._positions = ranging_positions(profile)
        self._frequencies = radians_per_sample(profile.fft_size)[self._positions]
        # With this turn, the second symbol continues the first with no jump of phase.
        self._continuation = delay_ramp(self._frequencies, -profile.prefix_samples)

    def place_initial(self, grid: np.ndarray, code: int) -> None:
        symbol = self._profile.initial_ranging_symbol
        grid[symbol, self._positions] = self._codes[code]
        grid[symbol + 1, self._positions] = self._codes[code] * self._continuation

    def place_periodic(self, grid: np.ndarray, code: int) -> None:
        grid[self._profile.periodic_ranging_symbol, self._positions] = self._codes[code]

    def measure_initial(self, grid: np.ndarray, noise_power: float) -> list[RangingPath]:
        """The second symbol's window lies inside a code that is up to a symbol late."""
        chips = grid[self._profile.initial_ranging_symbol + 1, self._positions]
        if np.vdot(chips, chips).real < _WORTH_A_SEARCH * noise_power * CODE_LENGTH:
            return []
        size = self._profile.fft_size
        return self._find(
            chips, range(RANGING_CODES), -size // 8, 7 * size // 8, self._continuation
        )

    def measure_periodic(self, grid: np.ndarray, codes: Sequence[int]) -> list[RangingPath]:
        chips = grid[self._profile.periodic_ranging_symbol, self._positions]
        return self._find(chips, codes, -_PERIODIC_REACH_SAMPLES, _PERIODIC_REACH_SAMPLES, 1)

    def _find(
        self,
        chips: np.ndarray,
        codes: Sequence[int],
        earliest: int,
        latest: int,
        turn: np.ndarray | int,
    ) -> list[RangingPath]:
        """Takes the strongest path, cancels it, and looks again."""
        if not codes or not 0 < np.vdot(chips, chips).real < np.inf:
            return []
        residual = chips / turn
        half_samples = np.arange(2 * earliest, 2 * latest)
        threshold = np.log(len(codes) * len(half_samples)) - _LOG_FALSE_ALARM
        floor = 1e-6 * np.vdot(residual, residual).real
        combs = np.zeros((len(codes), 2 * self._profile.fft_size), np.complex64)
        paths: list[RangingPath] = []
        while len(paths) < _MOST_PATHS:
            combs[:, self._positions] = self._codes[codes] * residual
            peaks = np.abs(scipy.fft.ifft(combs, norm="forward").take(half_samples, axis=1))
            row, column = np.unravel_index(peaks.argmax(), peaks.shape)
            energy = max(np.vdot(residual, residual).real, floor)
            if peaks[row, column] ** 2 <= threshold * energy:
                break
            newest = RangingPath(codes[row], float(half_samples[column]) / 2, 0)
            paths = [self._refit(path, residual) for path in (newest, *paths)]
        if len(paths) > 1:
            paths = [self._refit(path, residual) for path in paths]
        return _unambiguous(paths)

    def _refit(self, path: RangingPath, residual: np.ndarray) -> RangingPath:
        """Fits one path again with the others held, and updates `residual` in place."""
        code = self._codes[path.code]
        response = residual * code + path.gain * delay_ramp(self._frequencies, path.delay_samples)
        delay_samples = refine_delay(response, self._frequencies, path.delay_samples)
        ramp = delay_ramp(self._frequencies, delay_samples)
        gain = complex(np.vdot(ramp, response)) / CODE_LENGTH
        residual[:] = (response - gain * ramp) * code
        return RangingPath(path.code, delay_samples, gain)


def _unambiguous(paths: list[RangingPath]) -> list[RangingPath]:
    """Drops codes with two strong paths: two stations chose them, and one answer fits neither."""
    strongest = {path.code: abs(path.gain) for path in sorted(paths, key=lambda p: abs(p.gain))}
    strong = [path for path in paths if abs(path.gain) > 0.4 * strongest[path.code]]
    counts = Counter(path.code for path in strong)
    return [path for path in strong if counts[path.code] == 1]
