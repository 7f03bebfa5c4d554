"""The paper's correlation-based multiuser detector (CMUD), with its three decoders."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import Detector, Found, Hints, above_threshold
from wimaxbr.detect.mismatch import mismatch_statistics

_REFINE = 8.0


def strongest_first(
    statistic: np.ndarray, crosstalk: np.ndarray, kappa: float, steps: int
) -> np.ndarray:
    gain = np.zeros_like(statistic)
    for _ in range(steps):
        if np.iscomplexobj(statistic):
            urge = np.abs(statistic) * np.where(gain != 0, _REFINE, 1)
        else:
            urge = np.where(gain > 0, np.abs(statistic), statistic)
        best = np.argmax(urge)
        if urge[best] <= kappa:
            break
        step = statistic[best] if np.iscomplexobj(statistic) else np.sign(statistic[best])
        gain[best] += step
        statistic = statistic - step * crosstalk[best]
    return np.where(gain != 0, gain + statistic, 0)


class CmudMatchedFilter(Detector):
    def __init__(self, codes: ArrayLike, phase: str, hints: Hints) -> None:
        super().__init__(codes, phase, hints)
        self._statistics = mismatch_statistics(hints.sigma_e, hints.sigma_eta)
        self._tables = lru_cache(16)(self._make_tables)

    def _decoder(self, users: int) -> np.ndarray:
        return self.codes / len(self.codes)

    def _make_tables(self, users: int) -> tuple[np.ndarray, np.ndarray]:
        decoder = self._decoder(users)
        return decoder, self.codes.T @ decoder

    def _detect(self, y: np.ndarray) -> Found:
        seen = y.real if self._locked else y
        power = np.vdot(seen, seen).real / len(y)
        users = self._statistics.estimate_users(power, self._hints.sigma_noise)
        users = min(max(users, 1), self.codes.shape[1])
        decoder, crosstalk = self._tables(2 ** round(math.log2(users)))
        gain = strongest_first(seen @ decoder, crosstalk, 0.5, int(8 * users + 8))
        return above_threshold(self.codes, y, gain, 0.5)


class CmudDecoder2(CmudMatchedFilter):
    def _decoder(self, users: int) -> np.ndarray:
        length, count = self.codes.shape
        delta = users / count * self._statistics.code_power
        ridge = self._hints.sigma_noise**2 / 2 + 1e-6
        decoder = np.linalg.solve(
            delta * self.codes @ self.codes.T + ridge * np.eye(length), self.codes
        )
        return decoder / (decoder * self.codes).sum(axis=0)
