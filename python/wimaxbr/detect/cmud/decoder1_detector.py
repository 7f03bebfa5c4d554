"""CMUD with Decoder-I, whose designs take seconds and so are cached."""

import contextlib
import math
import os
import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect.base import DEFAULT_THRESHOLD, Found, Hints
from wimaxbr.detect.cmud.decoder1 import design_decoder1
from wimaxbr.detect.cmud.detector import DEFAULT_RULE, CmudDetector, CmudMatchedFilter, Tables
from wimaxbr.detect.cmud.lemma import DEFAULT_NU, MarginWeights, margin_weights
from wimaxbr.errors import InputError


class _Grid(NamedTuple):
    """The powers of `base`, for values from `lowest` to `highest`."""

    base: int
    lowest: float
    highest: float

    def nearest(self, value: float) -> float:
        within = min(max(value, self.lowest), self.highest)
        return float(self.base) ** round(math.log(within, self.base))


# Chosen: the weights of gamma and alpha, over that of beta, for which designs are made.
_GAMMA_GRID, _ALPHA_GRID = _Grid(4, 1 / 16, 4), _Grid(16, 1e-4, 1)


@lru_cache(maxsize=16)
def _design(signs: bytes, length: int, weights: MarginWeights) -> Tables:
    codes = np.frombuffer(signs, np.int8).reshape(length, -1).astype(float)
    return Tables.of(codes, design_decoder1(codes, weights).decoder)


class CmudDecoder1(CmudDetector):
    """A design depends on the load and the noise mainly through Upsilon / M_0 in (26). That is
    rounded to a power of 4, so four designs cover every symbol.

    Without hints the noise is measured, as what the matched filter leaves of the symbol.
    With `background`, a missing design is made on another thread. Until it is ready the nearest
    one stands in, or at first the matched filter, so results depend on timing.
    """

    def __init__(
        self,
        codes: ArrayLike,
        phase: str,
        hints: Hints,
        *,
        background: bool = False,
        rule: str = DEFAULT_RULE,
        kappa: float = DEFAULT_THRESHOLD,
        backend: str | None = None,
    ) -> None:
        super().__init__(codes, phase, hints, rule=rule, kappa=kappa, backend=backend)
        if not isinstance(background, bool):
            raise InputError(f"background is {background!r}; use True or False")
        self._background = background
        self._designing = threading.Lock()
        self._matched = CmudMatchedFilter(codes, phase, hints, backend=backend)

    def __getstate__(self) -> dict[str, Any]:
        """The designs go along, so a worker need not make them again. The lock cannot."""
        return {**vars(self), "_cache": self._cache.copy(), "_designing": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _designing=threading.Lock())

    def _tables(self, y: np.ndarray, users: float) -> Tables:
        if self._hints.given:
            variance = self._statistics.noise_variance(users, self._hints.sigma_noise)
        else:
            variance = Found(*self._matched._detect(y)).sigma_noise ** 2 / 2
        exact = margin_weights(
            self.codes.shape[1], users, self._statistics.mean, variance, DEFAULT_NU
        )
        ratio = _GAMMA_GRID.nearest(exact.gamma / exact.beta)
        if ratio in self._cache:
            return self._cache[ratio]

        weights = MarginWeights(_ALPHA_GRID.nearest(exact.alpha / exact.beta), 1.0, ratio)
        if not self._background:
            with self._designing:
                return self._store_design(weights)
        ready = self._cache.copy()
        if self._designing.acquire(blocking=False):
            threading.Thread(target=self._design_behind, args=(weights,), daemon=True).start()
        if ready:
            return ready[min(ready, key=lambda other: abs(math.log(other / ratio)))]
        return self._matched._tables(y, users)

    def _store_design(self, weights: MarginWeights) -> Tables:
        tables = _design(self.codes.astype(np.int8).tobytes(), len(self.codes), weights)
        self._cache[weights.gamma] = tables
        return tables

    def _design_behind(self, weights: MarginWeights) -> None:
        # This thread alone. With a node's real-time priority it would keep the node off its core.
        with contextlib.suppress(OSError, AttributeError):
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
        try:
            self._store_design(weights)
        finally:
            self._designing.release()
