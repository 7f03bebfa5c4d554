"""Ranging codes on the air, and their delay and gain at the base station.

On the ranging carriers, at angular frequencies w (L,), the base station receives

    y = sum over paths p of g_p C[:, k_p] exp(-j w tau_p) + noise.

A pre-equalised code is one path, and a code that was sent flat is several close together. They are
found by matching pursuit: take the code and delay of the highest correlation, subtract that path,
fit all the paths again, and go on while the highest correlation stands clear of the residual.
references/ranging.py has those steps.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wimaxbr import _ofdm_kernels  # type: ignore[attr-defined]
from wimaxbr._phy_kernels import mean_square_at
from wimaxbr.phy.codes import br_codes
from wimaxbr.phy.delay import delay_ramp, radians_per_sample
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import ranging_positions

RANGING_CODES = 32
# A sharp code within these is ranged. The correction that it then gets leaves far less.
RANGED_DELAY_SAMPLES, RANGED_POWER_DB = 0.3, 1.5
# Chosen: it bounds the work.
_MOST_PATHS = 12
# Noise gives a path in under exp(this) of symbols, by the union bound over codes and delays.
_LOG_FALSE_ALARM = -8.0
_WORTH_A_SEARCH = 1.25  # Three standard deviations of the energy of noise alone.
# Chosen, as shares of the cyclic prefix: how far a ranged station's paths are looked for, and how
# far apart the strong paths of one station can lie (2.9 us).
_PERIODIC_REACH, _ECHO_REACH = 1 / 4, 1 / 4
# Chosen, as shares of the power of a code's strongest path: a strong path, and a negligible one.
_STRONG_PATH_SHARE, _FAINT_PATH_SHARE = 0.16, 0.03
# Chosen: a code is sharp if its strongest path has this share of its power.
_SHARP_SHARE = 0.85


class RangingPath(NamedTuple):
    """One path, or all the paths of one code.

    For a spread code the delay is the centroid, the gain has the power of all its paths, and
    `spread_samples` is its rms delay spread.
    """

    code: int
    delay_samples: float
    gain: complex
    spread_samples: float = 0.0


class RangingCodec:
    """Writes ranging codes into an uplink grid, and measures those in a received one."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._codes = br_codes(profile.perm_base, RANGING_CODES).T.astype(np.float32, "C")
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
        symbol = grid[self._profile.initial_ranging_symbol + 1]
        if mean_square_at(symbol, self._positions) < _WORTH_A_SEARCH * noise_power:
            return []
        chips, size = symbol[self._positions], self._profile.fft_size
        return self._find(
            chips / self._continuation, range(RANGING_CODES), -size // 8, 7 * size // 8
        )

    def measure_periodic(self, grid: np.ndarray, codes: Sequence[int]) -> list[RangingPath]:
        chips = grid[self._profile.periodic_ranging_symbol].take(self._positions)
        reach_samples = int(_PERIODIC_REACH * self._profile.prefix_samples)
        return self._find(chips, codes, -reach_samples, reach_samples)

    def _find(
        self, chips: np.ndarray, codes: Sequence[int], earliest: int, latest: int
    ) -> list[RangingPath]:
        if not codes:
            return []
        threshold = math.log(len(codes) * 2 * (latest - earliest)) - _LOG_FALSE_ALARM
        found = _ofdm_kernels.find_paths(
            np.asarray(chips, np.complex64),
            self._codes.take(codes, axis=0),
            self._positions,
            self._profile.fft_size,
            earliest,
            latest,
            _MOST_PATHS,
            threshold,
            _FAINT_PATH_SHARE,
        )
        paths = [RangingPath(codes[row], delay_samples, gain) for row, delay_samples, gain in found]
        if len(paths) < 2:
            return paths
        reach_samples = _ECHO_REACH * self._profile.prefix_samples
        whole_codes = (
            _merged([path for path in paths if path.code == code], reach_samples)
            for code in dict.fromkeys(path.code for path in paths)
        )
        return [code for code in whole_codes if code is not None]


def _merged(paths: list[RangingPath], reach_samples: float) -> RangingPath | None:
    """One code's paths as one. None if two stations chose it, since one answer fits neither."""
    strongest = max(paths, key=lambda path: abs(path.gain))
    shares = np.array([abs(path.gain / strongest.gain) ** 2 for path in paths])
    echoes_samples = np.array([path.delay_samples - strongest.delay_samples for path in paths])
    far = np.abs(echoes_samples) > reach_samples
    if (shares[far] > _STRONG_PATH_SHARE).any():
        return None
    shares[far] = 0
    if shares.sum() * _SHARP_SHARE <= 1:
        return strongest
    mean_samples = float(np.average(echoes_samples, weights=shares))
    return RangingPath(
        strongest.code,
        strongest.delay_samples + mean_samples,
        strongest.gain * math.sqrt(shares.sum()),
        math.sqrt(np.average((echoes_samples - mean_samples) ** 2, weights=shares)),
    )
