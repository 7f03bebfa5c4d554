"""The statistics of the paper's mismatch term lambda, and its estimate of the number of users.

Numbers in brackets are the paper's equations. A station divides its code by the estimate h + e of
its channel h ~ CN(0, 1), and sends it through alpha h + eta. So a code bit arrives times (7)

    1 - lambda = (alpha h + eta) / (h + e),    e ~ CN(0, sigma_e^2),    eta ~ CN(0, sigma_eta^2).

The density (13) of this ratio of Gaussians is circular. At a distance t from its centre c it is

    w^2 / (pi (t^2 + w^2)^2),
    c = 1 - alpha / v,    w^2 = (|alpha sigma_e|^2 / v + sigma_eta^2) / v

where v = 1 + sigma_e^2 is the power of the estimate.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from wimaxbr.errors import check_number

# The paper's choices: the channel's common turn, and where the variance is cut off.
PAPER_ALPHA = cmath.exp(1j * math.radians(5))
_PAPER_PERCENTILE = 0.95
# Guards: a narrower density counts as a point, and T is sought within this many widths.
_MIN_WIDTH, _SEARCH_WIDTHS = 1e-9, 1e4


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
        """Of the real part of mismatch (15) plus noise on one carrier: sigma_w^2."""
        return users * self.variance + sigma_noise**2 / 2


def estimate_users(
    y: np.ndarray, statistics: MismatchStatistics, sigma_noise: float, count: int
) -> float:
    """The paper's rough estimate of M, held between 1 and `count`. It solves (34):

        |Re y|^2 / L = M E(1 - Re lambda)^2 + sigma_noise^2 / 2.

    A complex `y` carries the mismatch and the noise twice, once in each part.
    """
    power = float(np.vdot(y, y).real) / len(y)
    return _users_at(power, y.dtype.kind == "c", statistics, sigma_noise, count)


def estimate_users_in_rows(
    symbols: np.ndarray, statistics: MismatchStatistics, sigma_noise: float, count: int
) -> list[float]:
    """The same for each row of `symbols`."""
    free = symbols.dtype.kind == "c"
    parts = symbols.view(float) if free else symbols
    powers = np.einsum("ij,ij->i", parts, parts) / symbols.shape[1]
    return [_users_at(power, free, statistics, sigma_noise, count) for power in powers.tolist()]


def _users_at(
    power: float, free: bool, statistics: MismatchStatistics, sigma_noise: float, count: int
) -> float:
    signal_power = power - (1 + free) * sigma_noise**2 / 2
    return min(max(signal_power / (statistics.code_power + free * statistics.variance), 1.0), count)


def _corner_mass(x: float, y: float, width: float) -> float:
    """The probability of the rectangle from the centre to the offset (x, y), with its sign."""
    across, up = math.hypot(x, width), math.hypot(y, width)
    return (x / across * math.atan(y / across) + y / up * math.atan(x / up)) / (2 * math.pi)


def mismatch_statistics(
    sigma_e: float,
    sigma_eta: float,
    alpha: complex = PAPER_ALPHA,
    percentile: float = _PAPER_PERCENTILE,
) -> MismatchStatistics:
    """The variance is infinite unless cut off. As in the paper, the cut is the circle about the
    centre that just holds the square |Re|, |Im| <= T in which lambda lies with probability
    `percentile` (60). Within a radius of w sqrt(r), the variance of Re lambda is

        (w^2 / 2) (log(1 + r) - r / (1 + r)).
    """
    sigma_e = check_number("sigma_e", sigma_e, 0, 10)
    sigma_eta = check_number("sigma_eta", sigma_eta, 0, 10)
    percentile = check_number("percentile", percentile, 0.5, 0.999999)
    estimate_power = 1 + sigma_e**2
    centre = 1 - alpha / estimate_power
    width = math.sqrt((abs(alpha * sigma_e) ** 2 / estimate_power + sigma_eta**2) / estimate_power)
    if width < _MIN_WIDTH:
        return MismatchStatistics(centre.real, 0.0)

    def mass_in_square(half_side: float) -> float:
        return sum(
            _corner_mass(half_side + x, half_side + y, width)
            for x in (centre.real, -centre.real)
            for y in (centre.imag, -centre.imag)
        )

    half_side = brentq(
        lambda t: mass_in_square(t) - percentile, 0, abs(centre) + _SEARCH_WIDTHS * width
    )
    radius = math.hypot(half_side + abs(centre.real), half_side + abs(centre.imag))
    r = (radius / width) ** 2
    variance = width**2 / 2 * (math.log1p(r) - r / (1 + r))
    return MismatchStatistics(centre.real, variance)
