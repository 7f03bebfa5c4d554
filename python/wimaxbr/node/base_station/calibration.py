"""Learns the level, the delay and the phase that all codes share, and detects with them removed."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr.detect import Detection, make_detector
from wimaxbr.detect.base import no_codes
from wimaxbr.errors import InputError
from wimaxbr.phy.codes import CODE_LENGTH, br_codes
from wimaxbr.phy.delay import delay_ramp, radians_per_sample, refine_delay
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import br_positions

_DELAYS_SAMPLES = np.arange(-4.5, 4.6, 0.25)
_DELAY_CANDIDATES = 4
_LEVELS_UNDER_PEAK = (0.9, 0.62, 0.43, 0.3)
_MOST_CODES = 100
_SIGNIFICANT = 15.0
_GOOD_UNEXPLAINED = 0.08
_MEMORY_CODES = 60
_FIT_EVERY = 4
# A search costs many detections, so failed ones are rationed.
_SEARCHES_IN_HAND = 12.0
_SEARCHES_PER_SYMBOL = 0.04
_SAME_POWER_RATIO = 1.5
_RETRY_SYMBOLS = 400


class _Calibration(NamedTuple):
    gain: complex
    delay_samples: float


class _Fit(NamedTuple):
    """A least-squares fit of some codes, and the calibration that it suggests.

    `evidence` is minus the log of the chance that noise would fit as well with any such codes.
    """

    calibration: _Calibration
    code_count: int = 0
    unexplained: float = 1.0
    evidence: float = 0.0


class CalibratedDetector:
    """A named detector on the request carriers as they are received, at any gain.

    It reports no code until one symbol has shown the level. After that the calibration follows the
    detected codes, and is searched for again when they stop explaining the symbol.
    """

    def __init__(
        self, profile: Profile, name: str = "amp", phase: str = "free", **options: object
    ) -> None:
        self._profile = profile
        self._codes = br_codes(profile.perm_base, profile.br_code_count)
        self._rows = np.ascontiguousarray(self._codes.T)
        self._gram = self._rows @ self._codes
        self._frequencies = radians_per_sample(profile.fft_size)[br_positions(profile)]
        self._scout = make_detector("amp", self._codes, phase="free")
        self._calibration: _Calibration | None = None
        self._weight_codes = self._symbols = 0
        self._searches_in_hand = _SEARCHES_IN_HAND
        self._failed_power, self._symbols_since_failure = 0.0, 0
        self.select(name, phase, **options)

    def select(self, name: str, phase: str, **options: object) -> None:
        """Changes the detector, and keeps what has been learned."""
        conventional = name == "correlator"
        if conventional:
            options.update(carriers=br_positions(self._profile), fft_size=self._profile.fft_size)
        detector = make_detector(name, self._codes, phase=phase, **options)  # type: ignore[arg-type]
        self._selected = detector, conventional

    @property
    def level(self) -> float | None:
        """The amplitude of one code on one carrier."""
        return abs(self._calibration.gain) if self._calibration else None

    @property
    def delay_samples(self) -> float | None:
        return self._calibration.delay_samples if self._calibration else None

    def __call__(self, chips: ArrayLike) -> Detection:
        detector, conventional = self._selected
        if conventional:  # It needs no level, and searches each code's delay itself.
            return detector(chips)
        y = np.asarray(chips, dtype=complex)
        if y.shape != (CODE_LENGTH,):
            raise InputError(f"the symbol has shape {y.shape}; give {CODE_LENGTH} carriers")
        power = float(np.vdot(y, y).real) / CODE_LENGTH
        if not 0 < power < math.inf:
            return no_codes(0.0, valid=power == 0)

        detection, fit = no_codes(1.0), None
        if self._calibration:
            aligned = self._aligned(y, self._calibration)
            detection = detector(aligned)
            if self._is_settled(detection, power / abs(self._calibration.gain) ** 2):
                return detection
            fit = self._fit(aligned, detection.codes, self._calibration)
        if fit is None or fit.unexplained > _GOOD_UNEXPLAINED:
            better = self._rationed_search(y, power, fit.evidence if fit else 0.0)
            if better is not None:
                self._calibration, self._weight_codes = better.calibration, better.code_count
                return detector(self._aligned(y, better.calibration))
        if fit is not None and fit.evidence > _SIGNIFICANT:
            self._follow(fit)
        return detection

    def _aligned(self, y: np.ndarray, calibration: _Calibration) -> np.ndarray:
        return y * delay_ramp(self._frequencies, -calibration.delay_samples) / calibration.gain

    def _is_settled(self, detection: Detection, power: float) -> bool:
        """Whether this symbol can go without a fit, which costs more than its detection."""
        self._symbols += 1
        explained = (
            len(detection.codes) > 0 and detection.sigma_noise**2 < _GOOD_UNEXPLAINED / 2 * power
        )
        return explained and self._weight_codes > _MEMORY_CODES and self._symbols % _FIT_EVERY > 0

    def _scouted(self, y: np.ndarray, calibration: _Calibration) -> _Fit:
        aligned = self._aligned(y, calibration)
        return self._fit(aligned, self._scout(aligned).codes, calibration)

    def _fit(self, aligned: np.ndarray, codes: np.ndarray, calibration: _Calibration) -> _Fit:
        count = len(codes)
        if not 0 < count <= _MOST_CODES:
            return _Fit(calibration)
        rows = self._rows[codes]
        gram = self._gram[codes][:, codes]
        gram.flat[:: count + 1] += 1e-6
        rails = np.linalg.solve(gram, rows @ aligned.view(float).reshape(-1, 2))
        gains = np.ascontiguousarray(rails).view(complex)[:, 0]
        model = (rows.T @ rails).view(complex)[:, 0]
        share = max(1 - np.vdot(model, model).real / np.vdot(aligned, aligned).real, 1e-12)
        spare = CODE_LENGTH - count

        sizes = np.sort(np.abs(gains))
        level = max(float(sizes[(count - 1) // 2] + sizes[count // 2]) / 2, 1e-6)
        phase_rad = cmath.phase(gains.sum()) if self._selected[0].phase == "locked" else 0.0
        late_samples = refine_delay(aligned * model.conj(), self._frequencies, 0.0, steps=1)
        suggested = _Calibration(
            calibration.gain * cmath.rect(level, phase_rad),
            # The fitted gains have absorbed a part of any delay.
            calibration.delay_samples + late_samples * CODE_LENGTH / spare,
        )
        evidence = (
            -spare * math.log(share)
            - _log_choose(CODE_LENGTH - 1, count - 1)
            - _log_choose(len(self._rows), count)
        )
        return _Fit(suggested, count, share * CODE_LENGTH / spare, evidence)

    def _follow(self, fit: _Fit) -> None:
        assert self._calibration is not None
        self._weight_codes = min(self._weight_codes, _MEMORY_CODES) + fit.code_count
        share = fit.code_count / self._weight_codes
        (gain, delay_samples), (new_gain, new_delay_samples) = self._calibration, fit.calibration
        self._calibration = _Calibration(
            gain * (new_gain / gain) ** share,
            delay_samples + share * (new_delay_samples - delay_samples),
        )

    def _rationed_search(self, y: np.ndarray, power: float, evidence: float) -> _Fit | None:
        """A fit that clearly beats `evidence`. Skips symbols like the last hopeless one."""
        self._symbols_since_failure += 1
        self._searches_in_hand = min(
            self._searches_in_hand + _SEARCHES_PER_SYMBOL, _SEARCHES_IN_HAND
        )
        familiar = 1 / _SAME_POWER_RATIO < self._failed_power / power < _SAME_POWER_RATIO
        if self._searches_in_hand < 1 or (
            familiar and self._symbols_since_failure < _RETRY_SYMBOLS
        ):
            return None
        best = self._search(y)
        if best.evidence > max(evidence, 0) + _SIGNIFICANT:
            return best
        self._searches_in_hand -= 1
        self._symbols_since_failure = 0
        # One crowded symbol may fail where the next does not, so only repeated failures count.
        spent = self._searches_in_hand < _SEARCHES_IN_HAND - 2
        self._failed_power = power if spent else 0.0
        return None

    def _search(self, y: np.ndarray) -> _Fit:
        """Tries the delays at which the correlations are most peaked, each at a few levels."""
        shifted = y[:, None] * np.exp(1j * np.outer(self._frequencies, _DELAYS_SAMPLES))
        correlations = np.abs((self._rows @ shifted.view(float)).view(complex)) / CODE_LENGTH
        relative = correlations / correlations.max()
        peakedness = (relative**4).sum(axis=0)
        padded = np.pad(peakedness, 1)
        peaks = np.flatnonzero((peakedness >= padded[:-2]) & (peakedness >= padded[2:]))

        best = _Fit(_Calibration(1, 0))
        for column in peaks[np.argsort(-peakedness[peaks])][:_DELAY_CANDIDATES]:
            for share in _LEVELS_UNDER_PEAK:
                guess = _Calibration(share * correlations[:, column].max(), _DELAYS_SAMPLES[column])
                fit = self._polished(y, self._scouted(y, guess))
                if fit.evidence > best.evidence:
                    best = fit
                if best.evidence > _SIGNIFICANT and best.unexplained < _GOOD_UNEXPLAINED / 2:
                    return best
        return best

    def _polished(self, y: np.ndarray, fit: _Fit) -> _Fit:
        for _ in range(3):
            if fit.evidence <= 0:
                break
            again = self._scouted(y, fit.calibration)
            if again.evidence < fit.evidence + 1:
                return again if again.evidence > fit.evidence else fit
            fit = again
        return fit


def _log_choose(total: int, chosen: int) -> float:
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)
