"""Detects the codes of each frame that can be trusted, and says why any other cannot."""

from typing import NamedTuple

import numpy as np

from wimaxbr.detect import Detection
from wimaxbr.detect.base import no_codes
from wimaxbr.node.base_station.calibration import CalibratedDetector
from wimaxbr.node.judgement.evidence import NOT_FINITE, NOTHING_SEEN, Evidence


class Verdict(NamedTuple):
    """A frame that is not valid has no codes, and its `evidence.cause` says why."""

    detection: Detection
    evidence: Evidence


class JudgedDetector:
    """Wraps `detector`, which is kept from learning anything from a damaged frame."""

    def __init__(self, detector: CalibratedDetector) -> None:
        self.detector = detector
        self._gain = 1.0  # The product of the gain steps that the preamble has shown.

    @property
    def level(self) -> float | None:
        """The amplitude of one code on one carrier, as it is received."""
        level = self.detector.level
        return None if level is None else level * self._gain

    def __call__(self, chips: np.ndarray, evidence: Evidence = NOTHING_SEEN) -> Verdict:
        self._gain *= 10 ** (evidence.gain_step_db / 20)
        if evidence.cause:
            return Verdict(no_codes(0.0, valid=False), evidence)
        detection = self.detector(chips if self._gain == 1 else chips.astype(complex) / self._gain)
        if not detection.valid:
            return Verdict(detection, evidence._replace(cause=NOT_FINITE))
        return Verdict(detection, evidence)
