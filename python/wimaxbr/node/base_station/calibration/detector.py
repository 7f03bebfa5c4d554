"""A detector for carriers as a radio gives them: at any gain, a little late, and with spurs."""

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from wimaxbr._node_kernels import median_size
from wimaxbr._phy_kernels import moments
from wimaxbr.detect import Detection, Detector, make_detector
from wimaxbr.detect.base import no_codes
from wimaxbr.detect.factory import carrier_options
from wimaxbr.errors import InputError
from wimaxbr.node.base_station.calibration.fit import (
    CROWD_CODES,
    GOOD_UNEXPLAINED_SHARE,
    MOST_CODES,
    SIGNIFICANT_EVIDENCE,
    Calibration,
    CodeFitter,
    Fit,
    common_turn,
)
from wimaxbr.node.base_station.calibration.search import LevelSearch, SearchRation
from wimaxbr.node.base_station.calibration.spurs import SpurRemover
from wimaxbr.node.base_station.calibration.tracker import CalibrationTracker
from wimaxbr.phy import Profile, br_positions
from wimaxbr.phy.codes import CODE_LENGTH

# A fit costs more than a detection, so while all is well only one symbol in so many has one.
# A crowd with free phases shows the calibration well, and has no common phase to follow.
_FIT_EVERY, _CROWD_FIT_EVERY, _CROWD_CODES = 4, 16, 16
# Chosen: `amp-spread` has explained a symbol if it leaves under this share, as it does of one code
# that has faded by 9 dB.
_SPREAD_UNEXPLAINED_SHARE = 0.25
# Chosen: codes that are spread over delays say less about the common delay.
_SPREAD_DELAY_WEIGHT = 0.25
# Chosen: a delay this far off spoils a crowd's codes, and so many codes make a crowd with echoes.
_FAR_SAMPLES, _ECHOING_CODES = 0.3, 8
# With no level to go on, `amp-spread` is tried as if the symbol held so many codes.
_GUESSED_CODE_COUNTS = (12, 2)


class CalibratedDetector:
    """A named detector on the request carriers as they are received, at any gain.

    The level is the amplitude of one code on one carrier. Until one symbol has shown it, no code is
    reported. After that the calibration follows the detected codes, and is searched for again when
    they stop explaining the symbol.

    Of the last symbol, `spur_positions` has the FFT positions of the tones that were taken out, and
    `unexplained_share` the share of the remaining power that the codes leave.
    """

    def __init__(
        self, profile: Profile, name: str = "amp", phase: str = "free", **options: object
    ) -> None:
        self._profile = profile
        self._fitter = CodeFitter(profile)
        self._search, self._ration = LevelSearch(self._fitter), SearchRation()
        self._remove_spurs = SpurRemover(br_positions(profile), profile.fft_size)
        self._tracker: CalibrationTracker | None = None
        self._symbols = 0
        self._cleaned: np.ndarray | None = None
        self.spur_positions: tuple[float, ...] = ()
        self.unexplained_share = 1.0
        self.select(name, phase, **options)

    def select(self, name: str, phase: str, **options: object) -> None:
        """Changes the detector, and keeps what has been learned."""
        settings = {**options, **carrier_options(name, self._profile)}
        self._selected = name, make_detector(name, self._fitter.codes, phase=phase, **settings)
        has_twin = phase == "free" and name in ("amp", "amp-spread")
        self._locked_twin = make_detector("amp", self._fitter.codes) if has_twin else None

    @property
    def level(self) -> float | None:
        """The amplitude of one code on one carrier."""
        return abs(self._tracker.calibration.gain) if self._tracker else None

    @property
    def delay_samples(self) -> float | None:
        return self._tracker.calibration.delay_samples if self._tracker else None

    @property
    def calibrated_symbol(self) -> np.ndarray | None:
        """The last symbol less its spurs, level and delay. None until there is a level."""
        if self._tracker is None or self._cleaned is None:
            return None
        return self._fitter.aligned(self._cleaned, self._tracker.calibration)

    def __call__(self, chips: ArrayLike) -> Detection:
        name, detector = self._selected
        y = np.asarray(chips, dtype=complex)
        if y.shape != (CODE_LENGTH,):
            raise InputError(f"the symbol has shape {y.shape}; give {CODE_LENGTH} carriers")
        self.spur_positions, self.unexplained_share, self._cleaned = (), 1.0, y
        power = _power(y)
        if name == "correlator":  # It needs no level, and searches each code's delay itself.
            detection = detector(y)
            self.unexplained_share = _unexplained_share(detection, power)
            return detection
        if 0 < power < math.inf:
            y, self.spur_positions = self._remove_spurs(y)
            if self.spur_positions:
                power, self._cleaned = _power(y), y
        if not 0 < power < math.inf:
            return no_codes(0.0, valid=power == 0)
        self._symbols += 1
        self._ration.note_symbol()

        if self._tracker is None:
            detection, evidence = no_codes(1.0), 0.0
        else:
            detection = self._detect(detector, y, self._tracker.calibration)
            calibration = self._tracker.calibration
            fit = self._track(self._tracker, y, detection, name == "amp-spread")
            if fit is None:
                moved = _is_far(calibration, self._tracker.calibration)
                return self._detect(detector, y, self._tracker.calibration) if moved else detection
            evidence = max(fit.evidence, 0)
        if self._ration.allows(power):
            share = self.unexplained_share
            if found := self._find(y, detector, evidence, name == "amp-spread"):
                self._tracker = found
                self._ration.note_success()
                return self._detect(detector, y, found.calibration)
            self._ration.note_failure(power)
            self.unexplained_share = share
        if self._tracker and evidence > SIGNIFICANT_EVIDENCE and fit:
            self._tracker.follow(fit.calibration, fit.code_count)
        return detection

    def _detect(self, detector: Detector, y: np.ndarray, calibration: Calibration) -> Detection:
        aligned = self._fitter.aligned(y, calibration)
        energy, square = moments(aligned)
        power = energy / CODE_LENGTH
        turn = common_turn(energy, square) if power > CROWD_CODES else None
        detection = (turn and self._detect_in_phase(aligned, turn, power)) or detector(aligned)
        self.unexplained_share = _unexplained_share(detection, power)
        return detection

    def _detect_in_phase(
        self, aligned: np.ndarray, turn: complex, power: float
    ) -> Detection | None:
        """Free phase looks for as many unknowns again in the imaginary part. If a crowd shares one
        phase, as from a signal generator, that part is empty, and half of the capacity is lost.
        """
        if self._locked_twin is None:
            return None
        for signed_turn in (turn, -turn):
            found = self._locked_twin(aligned / signed_turn)
            is_close = _unexplained_share(found, power) < GOOD_UNEXPLAINED_SHARE / 2
            # With the wrong sign, only far more codes than the power tells of could fit.
            if is_close and len(found.codes) < min(1.5 * power, MOST_CODES + 1):
                return dataclasses.replace(found, gain=found.gain * signed_turn)
        return None

    def _track(
        self, tracker: CalibrationTracker, y: np.ndarray, detection: Detection, spread: bool
    ) -> Fit | None:
        """Follows a symbol that the codes explain. Otherwise it gives their fit."""
        count, calibration = len(detection.codes), tracker.calibration
        if not count:
            return Fit(calibration)
        explained = self.unexplained_share < (
            _SPREAD_UNEXPLAINED_SHARE if spread else GOOD_UNEXPLAINED_SHARE / 2
        )
        if explained and tracker.follow_step(detection.gain):
            return None
        locked = self._selected[1].phase == "locked"
        fit_every = _FIT_EVERY if locked or count < _CROWD_CODES else _CROWD_FIT_EVERY
        if explained and tracker.is_settled and self._symbols % fit_every:
            return None
        aligned = self._fitter.aligned(y, calibration)
        fit = self._fitter.fit(aligned, detection.codes, calibration, locked)
        if fit.unexplained <= GOOD_UNEXPLAINED_SHARE:
            stepped = not explained and tracker.follow_step(
                np.full(count, abs(fit.calibration.gain / calibration.gain))
            )
            if not stepped and fit.evidence > SIGNIFICANT_EVIDENCE:
                tracker.follow(fit.calibration, count)
        elif not (spread and explained):
            return fit
        elif not tracker.follow_delay_profile(self._fitter.correlations(y, detection.codes)):
            late_samples = fit.calibration.delay_samples - calibration.delay_samples
            turn = fit.calibration.gain / abs(fit.calibration.gain)
            delay_samples = calibration.delay_samples + _SPREAD_DELAY_WEIGHT * late_samples
            level = abs(calibration.gain) * median_size(detection.gain)
            tracker.follow(Calibration(level * turn, delay_samples), count)
        return None

    def _find(
        self, y: np.ndarray, detector: Detector, evidence: float, spread: bool
    ) -> CalibrationTracker | None:
        """A calibration that clearly beats `evidence`, or at which spread codes explain `y`."""
        best = self._search(y, detector.phase == "locked")
        if best.evidence > evidence + SIGNIFICANT_EVIDENCE and not self._is_an_echo(best, y):
            return CalibrationTracker(best.calibration, best.code_count)
        for count in _GUESSED_CODE_COUNTS if spread else ():
            guess = Calibration(math.sqrt(_power(y) / count), self.delay_samples or 0.0)
            detection = self._detect(detector, y, guess)
            if self.unexplained_share < _SPREAD_UNEXPLAINED_SHARE:
                level = guess.gain * median_size(detection.gain)
                return CalibrationTracker(guess._replace(gain=level), len(detection.codes))
        return None

    def _is_an_echo(self, found: Fit, y: np.ndarray) -> bool:
        """In a crowd that is too much for the detector, one strong echo can fit better than noise.

        Taking its delay for the cell's would lose every code, long after that symbol. A move
        towards 0, where ranging puts the stations, is always allowed.
        """
        if self._tracker is None or found.unexplained < _SPREAD_UNEXPLAINED_SHARE:
            return False
        gain, delay_samples = self._tracker.calibration
        is_crowd = _power(y) > _ECHOING_CODES * abs(gain) ** 2
        return is_crowd and abs(found.calibration.delay_samples) > abs(delay_samples) + _FAR_SAMPLES


def _power(y: np.ndarray) -> float:
    return float(moments(y)[0]) / CODE_LENGTH


def _unexplained_share(detection: Detection, power: float) -> float:
    return min(detection.sigma_noise**2 / power, 1.0) if len(detection.codes) and power else 1.0


def _is_far(before: Calibration, after: Calibration) -> bool:
    """Whether the change is a step, after which the symbol is worth detecting again."""
    if after is before:
        return False
    late_samples = abs(after.delay_samples - before.delay_samples)
    return abs(after.gain / before.gain - 1) > 0.2 or late_samples > _FAR_SAMPLES
