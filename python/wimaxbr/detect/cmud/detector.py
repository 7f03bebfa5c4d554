"""The paper's correlation-based multiuser detector (CMUD), with its closed-form decoders."""

import math
from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import Detector, Found, Hints, above_threshold
from wimaxbr.detect.cmud.decoders import design_decoder2
from wimaxbr.detect.kernels import load_kernels
from wimaxbr.detect.mismatch import estimate_users, mismatch_statistics
from wimaxbr.errors import check_choice, check_number

RULES = ("strongest", "printed")
# A code already taken is refined in free mode once its statistic passes kappa over this.
_REFINEMENT = 8


class Tables(NamedTuple):
    """A decoder D and its crosstalk C^T D, as the kernel takes them."""

    decoder: np.ndarray
    crosstalk: np.ndarray

    @classmethod
    def of(cls, codes: np.ndarray, decoder: np.ndarray) -> "Tables":
        return cls(*(np.ascontiguousarray(m, np.float32) for m in (decoder, codes.T @ decoder)))


def strongest_first(
    statistic: np.ndarray, crosstalk: np.ndarray, kappa: float, max_steps: int
) -> np.ndarray:
    """The gains, from D^T y. Subtracts one code a step, and may take back an earlier choice."""
    free = np.iscomplexobj(statistic)
    gain = np.zeros_like(statistic)
    for _ in range(max_steps):
        if free:
            urge = np.abs(statistic) * np.where(gain != 0, _REFINEMENT, 1)
        else:
            urge = np.where(gain != 0, np.abs(statistic), statistic)
        best = np.argmax(urge)
        if urge[best] <= kappa:
            break
        change = statistic[best] if free else np.sign(statistic[best])
        gain[best] += change
        statistic = statistic - change * crosstalk[best]
    return np.where(gain != 0, gain + statistic, 0)


def as_printed(
    statistic: np.ndarray, crosstalk: np.ndarray, kappa: float, rounds: int
) -> np.ndarray:
    """The paper's table: each round subtracts every code whose statistic passes kappa in size."""
    gain = np.zeros_like(statistic)
    for _ in range(rounds):
        chosen = np.flatnonzero(np.abs(statistic) > kappa)
        if len(chosen) == 0:
            break
        free = np.iscomplexobj(statistic)
        gain[chosen] = np.exp(1j * np.angle(statistic[chosen])) if free else 1
        statistic = statistic - gain[chosen] @ crosstalk[chosen]
    return gain


class CmudDetector(Detector):
    """`kappa` defaults to 1/2: the middle of Lemma 1's range whenever there is one."""

    def __init__(
        self,
        codes: ArrayLike,
        phase: str,
        hints: Hints,
        *,
        rule: str = "strongest",
        kappa: float = 0.5,
        backend: str | None = None,
    ) -> None:
        super().__init__(codes, phase, hints)
        self._printed = check_choice("the rule", rule, RULES) == "printed"
        self._kappa = check_number("kappa", kappa, 0.01, 0.99)
        self._statistics = mismatch_statistics(hints.sigma_e, hints.sigma_eta)
        self._kernels = load_kernels(self.codes, self._locked, backend)
        self._cache: dict[Any, Tables] = {}

    @abstractmethod
    def _tables(self, y: np.ndarray, users: float) -> Tables:
        """The decoder for this symbol, which holds about this many users."""

    def _detect(self, y: np.ndarray) -> Found:
        seen = self._usable(y)
        users = estimate_users(seen, self._statistics, self._hints.sigma_noise, self.codes.shape[1])
        decoder, crosstalk = self._tables(y, users)
        max_steps = int((2 if self._locked else 8) * users) + 8
        if self._printed:
            gain = as_printed(seen @ decoder, crosstalk, self._kappa, math.ceil(users) + 1)
        elif self._kernels:
            return self._kernels.cmud(y, decoder, crosstalk, self._kappa, max_steps)
        else:
            gain = strongest_first(seen @ decoder, crosstalk, self._kappa, max_steps)
        return above_threshold(self.codes, y, gain, self._kappa)


class CmudMatchedFilter(CmudDetector):
    def _tables(self, y: np.ndarray, users: float) -> Tables:
        if not self._cache:
            self._cache[0] = Tables.of(self.codes, self.codes / len(self.codes))
        return self._cache[0]


class CmudDecoder2(CmudDetector):
    def _tables(self, y: np.ndarray, users: float) -> Tables:
        # The decoder changes slowly with the load, so one serves a factor of 4.
        load = 4 ** round(math.log(users, 4))
        if load not in self._cache:
            decoder = design_decoder2(self.codes, load, self._statistics, self._hints.sigma_noise)
            self._cache[load] = Tables.of(self.codes, decoder)
        return self._cache[load]
