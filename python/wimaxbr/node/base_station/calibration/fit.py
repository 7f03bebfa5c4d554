"""How well some codes explain a symbol, and the calibration that they suggest.

The model of the received carriers y (L,), at angular frequencies w (L,), is

    y = gain exp(-j w delay) (C x + noise),

where the x of most codes that were sent have size 1.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from wimaxbr._node_kernels import median_size
from wimaxbr._phy_kernels import moments
from wimaxbr.phy import Profile, br_codes, br_positions
from wimaxbr.phy.codes import CODE_LENGTH
from wimaxbr.phy.delay import delay_ramp, radians_per_sample, refine_delay

# Chosen: ranging holds stations far closer than this, and a recording's timing nearly as close.
DELAYS_SAMPLES = np.arange(-4.5, 4.6, 0.25)
# Noise fits this well, in `Fit.evidence`, once in three million symbols.
SIGNIFICANT_EVIDENCE = 15.0
# Chosen: twice what the noise leaves of one code at the default SNR.
GOOD_UNEXPLAINED_SHARE = 0.08
# With more codes than this, too few of the 144 carriers are left to judge a fit.
MOST_CODES = 100
# Chosen: M codes of random phases give about 1 / sqrt(M) of this measure, and of one phase 1.
_IN_PHASE_SHARE = 0.8
# Chosen: fewer codes than this are parted just as well with free phase, though they share one.
CROWD_CODES = 24


class Calibration(NamedTuple):
    """`gain` has the size of the level. Its phase is the codes' common phase, if they have one."""

    gain: complex
    delay_samples: float


class Fit(NamedTuple):
    """`evidence` is minus the log of the chance that noise would fit as well with any such codes.

    `unexplained` is the share of the symbol's power that is left, allowing for what a fit of so
    many codes takes from noise.
    """

    calibration: Calibration
    code_count: int = 0
    unexplained: float = 1.0
    evidence: float = 0.0


def common_turn(energy: float, square: complex) -> complex | None:
    """exp(j phase) up to its sign, from a symbol's `moments`. Codes of one phase square alike."""
    if abs(square) > _IN_PHASE_SHARE * energy:
        return cmath.sqrt(square / abs(square))
    return None


class CodeFitter:
    def __init__(self, profile: Profile) -> None:
        self.codes = br_codes(profile.perm_base, profile.br_code_count)
        self._rows = np.ascontiguousarray(self.codes.T)
        self._gram = self._rows @ self.codes
        self._frequencies = radians_per_sample(profile.fft_size)[br_positions(profile)]
        self._advances = np.exp(1j * np.outer(self._frequencies, DELAYS_SAMPLES))
        self._correction = Calibration(1, 0.0), np.ones(CODE_LENGTH, complex)  # The last one used.

    def aligned(self, y: np.ndarray, calibration: Calibration) -> np.ndarray:
        if calibration != self._correction[0]:
            ramp = delay_ramp(self._frequencies, -calibration.delay_samples).astype(complex)
            self._correction = calibration, ramp / calibration.gain
        return y * self._correction[1]

    def correlations(self, y: np.ndarray, codes: np.ndarray | None = None) -> np.ndarray:
        """The amplitude of each code, or of these, at each of `DELAYS_SAMPLES`."""
        shifted = y[:, None] * self._advances
        rows = self._rows if codes is None else self._rows[codes]
        return np.abs((rows @ shifted.view(float)).view(complex)) / CODE_LENGTH

    def in_phase(self, y: np.ndarray) -> Calibration | None:
        """If the codes share one phase: that phase, their delay, and roughly their level.

        M codes of level A give the power M A^2, and a summed correlation with all codes of M A.
        """
        squares = y**2
        coarse = DELAYS_SAMPLES[np.abs(squares @ self._advances**2).argmax()]
        delay_samples = refine_delay(squares, self._frequencies, 2 * coarse) / 2
        timely = self.aligned(y, Calibration(1, delay_samples))
        if (turn := common_turn(*moments(timely))) is None:
            return None
        total = float((self._rows @ (timely / turn).real).sum()) or 1.0
        return Calibration(turn * np.vdot(y, y).real / total, delay_samples)

    def fit(
        self, aligned: np.ndarray, codes: np.ndarray, calibration: Calibration, locked: bool
    ) -> Fit:
        """Least squares of M codes, each on one path, to a symbol that `calibration` has aligned.

        The level is the median gain, which collisions do not move. White noise leaves a share
        that is Beta(L - M, M), so it leaves u or less with a chance of at most
        choose(L - 1, M - 1) u^(L - M). There are choose(K, M) sets of codes to try that with.
        """
        count = len(codes)
        if not 0 < count <= MOST_CODES:
            return Fit(calibration)
        rows = self._rows[codes]
        gram = self._gram.take(codes[:, None] * len(self._rows) + codes)
        gram.flat[:: count + 1] += 1e-6
        # OpenBLAS wakes its threads for an LU of any size, which can take a frame's time.
        rails = dposv(gram, rows @ aligned.view(float).reshape(-1, 2))[1]
        gains = np.ascontiguousarray(rails).view(complex)[:, 0]
        model = (rows.T @ rails).view(complex)[:, 0]
        share = max(1 - moments(model)[0] / moments(aligned)[0], 1e-12)
        spare = CODE_LENGTH - count

        level = max(median_size(gains), 1e-6)
        phase_rad = cmath.phase(gains.sum()) if locked else 0.0
        late_samples = refine_delay(aligned * model.conj(), self._frequencies, 0.0, steps=1)
        suggested = Calibration(
            calibration.gain * cmath.rect(level, phase_rad),
            # The fitted gains have absorbed a part of any delay.
            calibration.delay_samples + late_samples * CODE_LENGTH / spare,
        )
        evidence = (
            -spare * math.log(share)
            - _log_choose(CODE_LENGTH - 1, count - 1)
            - _log_choose(len(self._rows), count)
        )
        return Fit(suggested, count, share * CODE_LENGTH / spare, evidence)


def _log_choose(total: int, chosen: int) -> float:
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)
