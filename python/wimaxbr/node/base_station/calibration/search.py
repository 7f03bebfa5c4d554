"""Finds the level and the common delay from one symbol, and rations the cost of failing to."""

from collections import deque

import numpy as np

from wimaxbr.detect import make_detector
from wimaxbr.node.base_station.calibration.fit import (
    CROWD_CODES,
    DELAYS_SAMPLES,
    GOOD_UNEXPLAINED_SHARE,
    SIGNIFICANT_EVIDENCE,
    Calibration,
    CodeFitter,
    Fit,
)

_DELAY_CANDIDATES = 4
# The highest correlation is one code plus the others' interference: near the level with few codes,
# and up to three times it with many. These are 3 dB apart, which `amp` can bridge.
_LEVELS_UNDER_PEAK = (0.9, 0.62, 0.43, 0.3)
_POLISHING_ROUNDS = 3
# With locked phase `amp` needs the level within a few percent. These span the error of a rough one,
# nearest first.
_LOCKED_LEVELS = 1.06 ** np.array(sorted(range(-16, 9), key=abs))
# Chosen: what such a crowd leaves, at the default SNR, is well under this.
_IN_PHASE_UNEXPLAINED = 0.02
# Chosen: a search costs tens of detections, so one symbol in 25 may have a search that fails.
_SEARCHES_IN_HAND, _SEARCHES_PER_SYMBOL = 12.0, 0.04
# Chosen: so many more are kept for a symbol whose power is unlike that of the recent failures.
_RESERVED_SEARCHES, _REMEMBERED_FAILURES = 4.0, 8
# Chosen: a power within this factor of three failures is tried again only every 2 s.
_SAME_POWER_RATIO, _HOPELESS_FAILURES, _RETRY_SYMBOLS = 1.5, 3, 400


class LevelSearch:
    """Runs `amp` at the likeliest delays and levels, and keeps the fit with the most evidence."""

    def __init__(self, fitter: CodeFitter) -> None:
        self._fitter = fitter
        self._scout = make_detector("amp", fitter.codes, phase="free")
        self._locked_scout = make_detector("amp", fitter.codes, phase="locked")

    def __call__(self, y: np.ndarray, locked: bool) -> Fit:
        if crowd := self._in_phase(y):
            return crowd
        correlations = self._fitter.correlations(y)
        # At the right delay a few codes stand out, which a fourth moment rewards.
        kurtosis = ((correlations / correlations.max()) ** 4).sum(axis=0)
        padded = np.pad(kurtosis, 1)
        peaks = np.flatnonzero((kurtosis >= padded[:-2]) & (kurtosis >= padded[2:]))

        best = Fit(Calibration(1, 0))
        for column in peaks[np.argsort(-kurtosis[peaks])][:_DELAY_CANDIDATES]:
            for share in _LEVELS_UNDER_PEAK:
                guess = Calibration(share * correlations[:, column].max(), DELAYS_SAMPLES[column])
                fit = self._polished(y, self._scouted(y, guess, locked), locked)
                if fit.evidence > best.evidence:
                    best = fit
                sure = best.unexplained < GOOD_UNEXPLAINED_SHARE / 2
                if sure and best.evidence > SIGNIFICANT_EVIDENCE:
                    return best
        return best

    def _in_phase(self, y: np.ndarray) -> Fit | None:
        """Beyond about 35 codes of one phase, only a detector that knows of it can part them."""
        rough = self._fitter.in_phase(y)
        if rough is None:
            return None
        for share in _LOCKED_LEVELS:
            guess = rough._replace(gain=share * rough.gain)
            aligned = self._fitter.aligned(y, guess)
            fit = self._fitter.fit(aligned, self._locked_scout(aligned).codes, guess, locked=True)
            if fit.evidence > SIGNIFICANT_EVIDENCE and fit.unexplained < _IN_PHASE_UNEXPLAINED:
                return fit if fit.code_count >= CROWD_CODES else None
        return None

    def _scouted(self, y: np.ndarray, calibration: Calibration, locked: bool) -> Fit:
        aligned = self._fitter.aligned(y, calibration)
        return self._fitter.fit(aligned, self._scout(aligned).codes, calibration, locked)

    def _polished(self, y: np.ndarray, fit: Fit, locked: bool) -> Fit:
        """Detects again with what the fit suggests, for as long as that helps."""
        for _ in range(_POLISHING_ROUNDS):
            if fit.evidence <= 0:
                break
            again = self._scouted(y, fit.calibration, locked)
            if again.evidence < fit.evidence + 1:
                return again if again.evidence > fit.evidence else fit
            fit = again
        return fit


class SearchRation:
    """Bounds the work on noise and in overload, where every search fails.

    Both keep to a range of power. So a symbol of a new power, as when an overload ends, is searched
    at once.
    """

    def __init__(self) -> None:
        self._in_hand = _SEARCHES_IN_HAND
        self._failed_powers: deque[float] = deque(maxlen=_REMEMBERED_FAILURES)
        self._symbols_since_failure = 0

    def note_symbol(self) -> None:
        self._symbols_since_failure += 1
        self._in_hand = min(self._in_hand + _SEARCHES_PER_SYMBOL, _SEARCHES_IN_HAND)

    def allows(self, power: float) -> bool:
        alike = sum(
            1 / _SAME_POWER_RATIO < failed / power < _SAME_POWER_RATIO
            for failed in self._failed_powers
        )
        if alike >= _HOPELESS_FAILURES and self._symbols_since_failure < _RETRY_SYMBOLS:
            return False
        return self._in_hand >= 1 - (0 if alike else _RESERVED_SEARCHES)

    def note_failure(self, power: float) -> None:
        self._in_hand -= 1
        self._symbols_since_failure = 0
        self._failed_powers.append(power)

    def note_success(self) -> None:
        """The gain may have changed, and then the failed powers say nothing."""
        self._failed_powers.clear()
