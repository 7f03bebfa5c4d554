"""The statistics of the paper's mismatch term lambda, and its estimate of the number of users.

A code bit arrives times 1 - lambda = (alpha h + eta) / (h + e), with h ~ CN(0, 1). About its
centre, lambda has the density w^2 / (pi (t^2 + w^2)^2) at distance t, for a width w.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from wimaxbr.errors import check_number

PAPER_ALPHA = cmath.exp(1j * math.radians(5))


@dataclass(frozen=True)
class MismatchStatistics:
    """The mean (mu_r) and the truncated variance (sigma_r^2) of the real part of lambda."""

    mean: float
    variance: float

    @property
    def code_power(self) -> float:
        """E (1 - Re lambda)^2: what one code adds to the power of Re y."""
        return (1 - self.mean) ** 2 + self.variance

    def noise_variance(self, users: float, sigma_noise: float) -> float:
        """Of the real part of mismatch plus noise on one carrier."""
        return users * self.variance + sigma_noise**2 / 2


def estimate_users(
    y: np.ndarray, statistics: MismatchStatistics, sigma_noise: float, count: int
) -> float:
    """The paper's rough estimate of M from the energy of Re y, held between 1 and `count`.

    A complex `y` carries the mismatch and the noise twice, once in each part.
    """
    extra = y.dtype.kind == "c"
    power = float(np.vdot(y, y).real) / len(y) - (1 + extra) * sigma_noise**2 / 2
    return min(max(power / (statistics.code_power + extra * statistics.variance), 1.0), count)


def _corner_mass(x: float, y: float, width: float) -> float:
    """The probability of the rectangle from the centre to the offset (x, y), with its sign."""
    across, up = math.hypot(x, width), math.hypot(y, width)
    return (x / across * math.atan(y / across) + y / up * math.atan(x / up)) / (2 * math.pi)


def mismatch_statistics(
    sigma_e: float, sigma_eta: float, alpha: complex = PAPER_ALPHA, percentile: float = 0.95
) -> MismatchStatistics:
    """The variance is infinite unless cut off. As in the paper, the cut is the circle about the
    centre that just holds the square |Re|, |Im| <= T in which lambda lies with probability
    `percentile`.
    """
    sigma_e = check_number("sigma_e", sigma_e, 0, 10)
    sigma_eta = check_number("sigma_eta", sigma_eta, 0, 10)
    percentile = check_number("percentile", percentile, 0.5, 0.999999)
    estimate_power = 1 + sigma_e**2
    centre = 1 - alpha / estimate_power
    width = math.sqrt((abs(alpha * sigma_e) ** 2 / estimate_power + sigma_eta**2) / estimate_power)
    if width < 1e-9:
        return MismatchStatistics(centre.real, 0.0)

    def mass_in_square(half_side: float) -> float:
        return sum(
            _corner_mass(half_side + x, half_side + y, width)
            for x in (centre.real, -centre.real)
            for y in (centre.imag, -centre.imag)
        )

    half_side = brentq(lambda t: mass_in_square(t) - percentile, 0, abs(centre) + 1e4 * width)
    reach = (math.hypot(half_side + abs(centre.real), half_side + abs(centre.imag)) / width) ** 2
    variance = width**2 / 2 * (math.log1p(reach) - reach / (1 + reach))
    return MismatchStatistics(centre.real, variance)
