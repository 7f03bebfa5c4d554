"""The CMUD detectors whose decoder matrix has a closed form, and what all of them share."""

import math
from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import DEFAULT_THRESHOLD, Detector, Found, Hints, above_threshold
from wimaxbr.detect.batch import FoundMany
from wimaxbr.detect.cmud.decoder_matrices import design_decoder2
from wimaxbr.detect.cmud.reference import as_printed, strongest_first
from wimaxbr.detect.kernels import load_kernels
from wimaxbr.detect.mismatch import estimate_users, estimate_users_in_rows, mismatch_statistics
from wimaxbr.errors import check_choice, check_number

RULES = ("strongest", "printed")
DEFAULT_RULE = "strongest"
# Chosen, to bound the work of `strongest_first`: steps for each estimated user, and spare ones.
_LOCKED_STEPS_PER_USER, _FREE_STEPS_PER_USER, _SPARE_STEPS = 2, 8, 8
# Chosen: Decoder-II changes slowly with the load, so one design serves loads this far apart.
_LOAD_RATIO = 4


class Tables(NamedTuple):
    """A decoder matrix D (L, K) and its crosstalk C^T D (K, K), as the kernel takes them."""

    matrix: np.ndarray
    crosstalk: np.ndarray

    @classmethod
    def of(cls, codes: np.ndarray, matrix: np.ndarray) -> "Tables":
        return cls(*(np.ascontiguousarray(m, np.float32) for m in (matrix, codes.T @ matrix)))


class CmudDetector(Detector):
    """`kappa` defaults to 1/2: the middle of Lemma 1's range (22) whenever there is one."""

    def __init__(
        self,
        codes: ArrayLike,
        phase: str,
        hints: Hints,
        *,
        rule: str = DEFAULT_RULE,
        kappa: float = DEFAULT_THRESHOLD,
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
        """The decoder matrix for this symbol, which holds about this many users."""

    def _detect(self, y: np.ndarray) -> Found:
        usable = self._usable(y)
        users = estimate_users(
            usable, self._statistics, self._hints.sigma_noise, self.codes.shape[1]
        )
        matrix, crosstalk = tables = self._tables(y, users)
        max_steps = self._max_steps(users)
        if self._printed:
            gain = as_printed(usable @ matrix, crosstalk, self._kappa, math.ceil(users) + 1)
        elif self._kernels:
            return self._kernels.cmud(y, [tables], self._kappa, [max_steps])
        else:
            gain = strongest_first(usable @ matrix, crosstalk, self._kappa, max_steps)
        return above_threshold(self.codes, y, gain, self._kappa)

    def _detect_many(self, symbols: np.ndarray) -> FoundMany:
        if self._printed or not self._kernels:
            return super()._detect_many(symbols)
        loads = estimate_users_in_rows(
            self._usable(symbols), self._statistics, self._hints.sigma_noise, self.codes.shape[1]
        )
        tables = list(map(self._tables, symbols, loads))
        max_steps = list(map(self._max_steps, loads))
        return FoundMany(*self._kernels.cmud(symbols, tables, self._kappa, max_steps))

    def _max_steps(self, users: float) -> int:
        steps_per_user = _LOCKED_STEPS_PER_USER if self._locked else _FREE_STEPS_PER_USER
        return int(steps_per_user * users) + _SPARE_STEPS


class CmudMatchedFilter(CmudDetector):
    """D = C / L."""

    def _tables(self, y: np.ndarray, users: float) -> Tables:
        if not self._cache:
            self._cache[0] = Tables.of(self.codes, self.codes / len(self.codes))
        return self._cache[0]


class CmudDecoder2(CmudDetector):
    def _tables(self, y: np.ndarray, users: float) -> Tables:
        load = _LOAD_RATIO ** round(math.log(users, _LOAD_RATIO))
        if load not in self._cache:
            matrix = design_decoder2(self.codes, load, self._statistics, self._hints.sigma_noise)
            self._cache[load] = Tables.of(self.codes, matrix)
        return self._cache[load]
