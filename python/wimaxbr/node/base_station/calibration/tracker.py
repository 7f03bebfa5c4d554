"""Follows the level and the common delay from symbol to symbol, and through their steps."""

import math

import numpy as np

from wimaxbr._node_kernels import median_size
from wimaxbr.node.base_station.calibration.fit import DELAYS_SAMPLES, Calibration

# Chosen: an average over 60 codes is within 0.2 dB, and follows power control.
_MEMORY_CODES = 60
# Chosen: symbols whose median gain is this far off, all the same way, may be a step of the gain.
_LEAST_STEP_DB = 2.0
# Chosen: a step is taken when it stands clear by so many standard errors, over at least so many
# codes. One or two may be off because they collided.
_STANDARD_ERRORS, _LEAST_STEP_CODES = 3.5, 3
# Chosen: the scatter of the codes' sizes until it is known. Stations that send flat scatter more.
_INITIAL_SCATTER_DB = 1.0
# Chosen: of symbols with this many codes, one in so many is enough to follow the scatter.
_FEW_CODES, _SCATTER_EVERY = 16, 4
# Chosen: the common delay jumps to a peak of the delay profile that is this far off and this high.
_LEAST_JUMP_SAMPLES, _JUMP_RATIO = 0.5, 1.5


class CalibrationTracker:
    """Starts from a calibration that `code_count` codes have shown."""

    def __init__(self, calibration: Calibration, code_count: int) -> None:
        self.calibration, self._weight_codes = calibration, code_count
        self._scatter_db, self._symbols = _INITIAL_SCATTER_DB, 0
        self._strays: list[np.ndarray] = []
        self._delay_profile = np.zeros(len(DELAYS_SAMPLES))

    @property
    def is_settled(self) -> bool:
        return self._weight_codes > _MEMORY_CODES and not self._strays

    def follow(self, suggested: Calibration, code_count: int) -> None:
        """A running mean, of the gain's logarithm and of the delay."""
        self._weight_codes = min(self._weight_codes, _MEMORY_CODES) + code_count
        share, (gain, delay_samples) = code_count / self._weight_codes, self.calibration
        self.calibration = Calibration(
            gain * (suggested.gain / gain) ** share,
            delay_samples + share * (suggested.delay_samples - delay_samples),
        )

    def follow_step(self, gains: np.ndarray) -> bool:
        """Takes the gains of a symbol's codes, over the level. True if the level has stepped."""
        level = abs(self.calibration.gain)
        off_db = 20 * math.log10(median_size(gains) + 1e-9)
        if self._strays and (self._strays[-1][0] - level) * off_db < 0:
            self._strays = []
        if abs(off_db) < _LEAST_STEP_DB:
            self._strays = []
        else:
            self._strays.append(np.sort(np.abs(gains) * level)[:: -1 if off_db > 0 else 1])
            run = np.concatenate(self._strays)
            step = median_size(run) / level
            margin_db = _STANDARD_ERRORS * self._scatter_db / math.sqrt(len(run))
            clear = abs(20 * math.log10(step + 1e-9)) > _LEAST_STEP_DB + margin_db
            if clear and len(run) >= _LEAST_STEP_CODES:
                self.calibration = self.calibration._replace(gain=self.calibration.gain * step)
                self._weight_codes, self._strays = len(run), []
                return True
        self._symbols += 1
        if self._strays or len(gains) < _FEW_CODES or self._symbols % _SCATTER_EVERY == 0:
            # A Gaussian's rms is 1.25 times its mean size.
            sizes_db = [abs(20 * math.log10(abs(gain) + 1e-9)) for gain in gains.tolist()]
            scatter_db = 1.25 * sum(sizes_db) / len(gains)
            share = len(gains) / (len(gains) + _MEMORY_CODES)
            self._scatter_db += share * (scatter_db - self._scatter_db)
        return False

    def follow_delay_profile(self, correlations: np.ndarray) -> bool:
        """Takes each detected code's amplitude by delay. True if the common delay has jumped.

        A fit only climbs to the nearest peak, and codes that are spread over delays have many. The
        pre-equalised ones add up at one delay, and the fourth power favours them.
        """
        shapes = correlations / correlations.max(axis=1, keepdims=True)
        self._delay_profile *= _MEMORY_CODES / (_MEMORY_CODES + len(shapes))
        self._delay_profile += (shapes**4).sum(axis=0)
        peak, delay_samples = self._delay_profile.argmax(), self.calibration.delay_samples
        here = np.interp(delay_samples, DELAYS_SAMPLES, self._delay_profile)
        far = abs(DELAYS_SAMPLES[peak] - delay_samples) > _LEAST_JUMP_SAMPLES
        if not far or self._delay_profile[peak] < _JUMP_RATIO * here + _LEAST_STEP_CODES:
            return False
        self.calibration = self.calibration._replace(delay_samples=float(DELAYS_SAMPLES[peak]))
        return True
