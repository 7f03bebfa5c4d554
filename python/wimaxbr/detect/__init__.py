"""Multiuser detectors: functions from one symbol's carriers to the codes in it."""

from wimaxbr.detect.base import PHASE_MODES, Detection, Detector
from wimaxbr.detect.batch import Detections
from wimaxbr.detect.cmud.decoder_matrices import design_decoder
from wimaxbr.detect.cmud.lemma import Lemma1, lemma1
from wimaxbr.detect.factory import DETECTOR_NAMES, detector_names, make_detector
from wimaxbr.detect.kernels import instruction_set

__all__ = [
    "DETECTOR_NAMES",
    "PHASE_MODES",
    "Detection",
    "Detections",
    "Detector",
    "Lemma1",
    "design_decoder",
    "detector_names",
    "instruction_set",
    "lemma1",
    "make_detector",
]
