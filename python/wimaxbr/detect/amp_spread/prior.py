"""The prior of a code that may arrive spread over delays. The kernel is detect/amp_spread/prior.h.

Code k arrives times a channel g_k (L,), which is written in a fixed delay basis Q (L, D):

    g_k = Q x_k,    Q^H Q = L I,    Q[:, 0] = 1.

So x_k[0] is the gain that `amp` estimates, and |x_k|^2 is the code's mean power. The other columns
are the Karhunen-Loeve basis of the channels that the prior expects.

A code is idle, or belongs to class c, where the x_k[d] are independent CN(0, v[c, d]). In the ring
classes, x_k[0] also has a term exp(i phi) of uniform phase: they are the pre-equalised stations.
The other classes are stations that sent flat. Their power delay profiles are exponentials of
several widths and strengths, and no particular channel model's. Each class's share is learned.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import i0e, i1e

from wimaxbr.detect.amp.prior import MIN_EXPONENT, MIN_MAGNITUDE
from wimaxbr.phy import Profile


class _Ring(NamedTuple):
    gain_variance: float
    echo_power: float  # What an imperfect pre-equaliser leaves at other delays.
    share: float


class _Shape(NamedTuple):
    """A profile that rises to `peak_us` and falls from it, with these time constants."""

    peak_us: float
    rise_us: float
    fall_us: float
    share: float


# Fitted on cells of ITU channels at the paper's speeds. The error rates are flat about them.
_RINGS = (_Ring(0.02, 0.003, 0.25), _Ring(0.06, 0.08, 0.1))
_ECHO_US = 0.7
# Chosen: from a nearly flat channel to one with paths 2.5 us before or after its strongest.
_SHAPES = (
    _Shape(0.0, 0.05, 0.05, 0.2),
    _Shape(-0.1, 0.1, 0.32, 0.2),
    _Shape(-0.2, 0.18, 0.8, 0.18),
    _Shape(-0.8, 1.0, 1.0, 0.06),
)
# Chosen: each shape comes faded, at the ranged level and 5 dB over it, as (power, share).
_STRENGTHS = ((0.35, 0.25), (1.0, 0.6), (3.0, 0.15))
# Chosen: the first shape also comes deeply faded, and a wide one very strong.
_EXTREMES = ((0, 0.04, 0.015), (2, 30.0, 0.003))
# Chosen: the share of each profile that is spread thinly, so that a stray path is no surprise.
_STRAY_SHARE, _STRAY_US = 0.01, 1.2
_DELAYS_US = np.arange(-200, 280) * 0.02
# Chosen: the first shares count as this many codes, and as this many are always thought active.
SHARE_PRIOR_CODES, ACTIVE_PSEUDO_COUNT = 5.0, 0.3
RING_CLASSES = len(_RINGS)


class DelayModel(NamedTuple):
    basis: np.ndarray  # (L, D) Q. Columns beyond the carriers' rank are zero.
    variances: np.ndarray  # (classes, D) v
    shares: np.ndarray  # (classes,) among the active codes, before the symbol is seen

    @property
    def mean_power(self) -> float:
        return float(self.shares @ self.variances.sum(axis=1) + self.shares[:RING_CLASSES].sum())


def _exponential(peak_us: float, rise_us: float, fall_us: float) -> np.ndarray:
    late_us = _DELAYS_US - peak_us
    profile = np.exp(-np.abs(late_us) / np.where(late_us < 0, rise_us, fall_us))
    return profile / profile.sum()


def _classes() -> tuple[np.ndarray, np.ndarray]:
    """Each class's power delay profile over `_DELAYS_US`, without the ring, and its share."""
    echo, stray = (_exponential(0, width_us, width_us) for width_us in (_ECHO_US, _STRAY_US))
    shapes = [(1 - _STRAY_SHARE) * _exponential(*s[:3]) + _STRAY_SHARE * stray for s in _SHAPES]
    classes = [(r.gain_variance * (_DELAYS_US == 0) + r.echo_power * echo, r.share) for r in _RINGS]
    for profile, shape in zip(shapes, _SHAPES, strict=True):
        classes += [(power * profile, shape.share * share) for power, share in _STRENGTHS]
    classes += [(power * shapes[index], share) for index, power, share in _EXTREMES]
    profiles, shares = map(np.array, zip(*classes, strict=True))
    return profiles, shares / shares.sum()


@lru_cache(maxsize=16)
def delay_model(carriers: tuple[int, ...], fft_size: int) -> DelayModel:
    """For codes on these FFT positions. A band twice as wide resolves twice as many delays."""
    length, dimensions = len(carriers), 16 if fft_size <= 512 else 32
    frequencies_mhz = (np.array(carriers) - fft_size // 2) * Profile().carrier_spacing_hz / 1e6
    paths = np.exp(-2j * np.pi * np.outer(frequencies_mhz, _DELAYS_US))
    profiles, shares = _classes()
    mean_profile = shares @ (profiles / profiles.sum(axis=1, keepdims=True))
    ripple = (paths - paths.mean(axis=0)) * np.sqrt(mean_profile)
    strengths, vectors = np.linalg.eigh(ripple @ ripple.conj().T)
    rank = min(np.count_nonzero(strengths > 1e-9 * strengths[-1]), dimensions - 1)
    basis = np.zeros((length, dimensions), complex)
    basis[:, 0], basis[:, 1 : rank + 1] = 1, vectors[:, ::-1][:, :rank] * np.sqrt(length)
    variances = profiles @ np.abs(paths.T @ basis.conj() / length) ** 2
    return DelayModel(basis, variances, shares)


class Posterior(NamedTuple):
    mean: np.ndarray  # (K, D) E[x | r]
    total_variance: float  # Var[x | r], summed over codes and delays
    idle: np.ndarray  # (K,) P(idle | r)
    rates: np.ndarray  # (classes,) the share of all codes in each class, learned anew


def denoise(model: DelayModel, rates: np.ndarray, r: np.ndarray, r_variance: float) -> Posterior:
    """GAMP's input nonlinear step for r = x + CN(0, tau_r), of shape (K, D).

    With the Wiener gains w = v / (v + tau_r), a code's odds of class c against idle are

        rates[c] / rates[idle] * prod_d (1 - w[c, d]) exp(w[c, d] |r[d]|^2 / tau_r),

    and its mean in that class is w[c] r. A ring class adds the Rician terms of `GainPrior`.
    """
    power, rings = np.abs(r) ** 2, slice(RING_CLASSES)
    wiener = model.variances / (model.variances + r_variance)
    log_odds = np.log(rates / (1 - rates.sum())) - np.log1p(model.variances / r_variance).sum(1)
    exponent = log_odds + power @ wiener.T / r_variance

    magnitude = np.abs(r[:, :1]) + MIN_MAGNITUDE
    ring_variance = model.variances[rings, 0] + r_variance
    concentration = 2 * magnitude / ring_variance
    exponent[:, rings] += concentration - 1 / ring_variance
    highest = np.maximum(exponent.max(axis=1, keepdims=True), 0)
    joint = np.exp(np.maximum(np.c_[exponent, np.zeros(len(r))] - highest, MIN_EXPONENT))
    joint[:, rings] *= i0e(concentration)
    joint /= joint.sum(axis=1, keepdims=True)
    posterior, idle = joint[:, :-1], joint[:, -1]

    pull = r_variance / ring_variance
    ring_mean = pull * i1e(concentration) / i0e(concentration)
    shrinkage = posterior @ wiener
    shrinkage[:, 0] += (posterior[:, rings] * ring_mean / magnitude).sum(axis=1)
    mean = shrinkage * r
    # E|x|^2 in each class, less the square of the mean.
    energy = r_variance * wiener.sum(axis=1) + power @ (wiener**2).T
    energy[:, rings] += pull**2 + 2 * ring_mean * wiener[rings, 0] * magnitude
    variance = max(float((posterior * energy).sum() - np.vdot(mean, mean).real), 0.0)

    counts = posterior.sum(axis=0)
    shares = (counts + SHARE_PRIOR_CODES * model.shares) / (counts.sum() + SHARE_PRIOR_CODES)
    activity = (counts.sum() + ACTIVE_PSEUDO_COUNT) / (len(r) + 1)
    return Posterior(mean, variance, idle, activity * shares)
