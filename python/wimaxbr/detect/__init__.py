"""Multiuser detectors: functions from one symbol's carriers to the codes in it."""

from wimaxbr.detect.base import PHASE_MODES, Detection, Detector
from wimaxbr.detect.factory import DETECTOR_NAMES, make_detector

__all__ = ["DETECTOR_NAMES", "PHASE_MODES", "Detection", "Detector", "make_detector"]
