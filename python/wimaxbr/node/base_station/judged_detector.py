"""Detects the codes of each frame that can be trusted, and says why any other cannot."""

from typing import NamedTuple

import numpy as np

from wimaxbr._phy_kernels import mean_square
from wimaxbr.detect import Detection
from wimaxbr.detect.base import no_codes
from wimaxbr.node.base_station.calibration import CalibratedDetector
from wimaxbr.node.judgement.evidence import NOT_FINITE, NOTHING_SEEN, UNEXPLAINED, Evidence
from wimaxbr.node.judgement.sample_watch import upper_power

# Fitted on simulated bursts of noise, cuts and clipping, at 2 to 80 stations: of the symbols that
# leak, those whose codes leave less than this share of the power have at most a few wrong.
_MOST_UNEXPLAINED_SHARE = 0.03
# Chosen: a symbol this far over the noise, 15 dB, is no mere lack of requests.
_STRONG_OVER_NOISE = 30.0


class Verdict(NamedTuple):
    """A frame that is not valid has no codes, and its `evidence.cause` says why."""

    detection: Detection
    evidence: Evidence


class JudgedDetector:
    """Wraps `detector`, which never sees a frame whose preamble or samples show damage.

    Codes that explain a symbol badly are no damage in themselves: its stations may be weak, fast or
    too many. So they fail a frame only if its symbol also spills onto other carriers.
    """

    def __init__(self, detector: CalibratedDetector) -> None:
        self.detector = detector
        self._gain = 1.0  # The product of the gain steps that the preamble has shown.
        self._noise_power = 0.0

    @property
    def level(self) -> float | None:
        """The amplitude of one code on one carrier, as it is received."""
        level = self.detector.level
        return None if level is None else level * self._gain

    def __call__(self, chips: np.ndarray, evidence: Evidence = NOTHING_SEEN) -> Verdict:
        self._gain *= 10 ** (evidence.gain_step_db / 20)
        self._noise_power = evidence.noise_power or self._noise_power
        if evidence.cause:
            return Verdict(no_codes(0.0, valid=False), evidence)
        detection = self.detector(chips if self._gain == 1 else chips.astype(complex) / self._gain)
        if not detection.valid:
            return Verdict(detection, evidence._replace(cause=NOT_FINITE))
        if evidence.leaks and self.detector.unexplained_share > _MOST_UNEXPLAINED_SHARE:
            return Verdict(no_codes(0.0, valid=False), evidence._replace(cause=UNEXPLAINED))
        if not len(detection.codes) and self._is_strong(chips):
            evidence = evidence._replace(no_code_fits=True)
        return Verdict(detection, evidence)

    def _is_strong(self, chips: np.ndarray) -> bool:
        """Not by its mean power, which one spur would decide."""
        least_power = _STRONG_OVER_NOISE * self._noise_power
        # The strongest tenth alone would put the mean over a fifth of that.
        return 0 < least_power < 5 * mean_square(chips) and least_power < upper_power(np.abs(chips))
