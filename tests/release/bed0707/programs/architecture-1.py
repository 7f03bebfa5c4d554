import numpy as np

from wimaxbr.detect.base import Detector, Found, above_threshold


class MatchedFilter(Detector):
    def _detect(self, y: np.ndarray) -> Found:
        gain = self.codes.T @ y / len(y)
        return above_threshold(self.codes, y, gain.real if self._locked else gain, 0.5)
