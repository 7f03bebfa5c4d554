"""Brings a radio's request carriers to the scale that detectors expect: level 1 and delay 0.

The level is the amplitude at which one code arrives on one carrier. It depends on the radio's gain,
so it is learned from the codes themselves: search.py finds it, and tracker.py follows it.
"""

from wimaxbr.node.base_station.calibration.detector import CalibratedDetector as CalibratedDetector
