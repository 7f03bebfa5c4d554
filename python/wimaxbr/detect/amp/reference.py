"""The `amp` detector in NumPy: the statement of what gr-wimaxbr/detect/amp/detector.h computes.

Generalised approximate message passing on y = C x + w. Every entry of C squares to 1, so all
carriers share one prediction variance and all codes share one estimate variance.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import i0e, i1e

from wimaxbr.detect.base import Found

_NOISE_SCALES = np.array([1.0, 2.0, 6.0, 30.0, 500.0])
_NOISE_SHARES = np.array([0.7, 0.23, 0.055, 0.013, 0.002])
_NOISE_SHARE_PRIOR_CARRIERS = 15.0
_DAMPING = 0.9
_SETTLED = 3e-3
# Nothing is reported unless noise would reach the strongest code in under exp(-this) of symbols.
_LOCKED_SIGNIFICANCE, _FREE_SIGNIFICANCE = 11, 13
# How far from 1 the level is expected to be.
_LOCKED_LEEWAY, _FREE_LEEWAY = 0.02, 0.12
_LOWEST_VARIANCE = 1e-7


def _typical_power(y: np.ndarray) -> float:
    """The mean power of the carriers, with outliers cut down to size."""
    power = np.abs(y) ** 2
    typical = float(power.mean())
    for _ in range(30):
        previous, typical = typical, float(np.minimum(power, 8 * typical).mean())
        if typical > 0.95 * previous:
            break
    return max(typical, _LOWEST_VARIANCE)


@dataclass
class _Noise:
    """Each carrier's noise is CN(0, floor * scale), with a scale drawn by `shares`."""

    floor: float
    shares: np.ndarray
    power: float = 0.0

    def largest_error(self, doubt: float) -> float:
        """Where an error is cut off, as even the widest noise would not explain more."""
        return math.sqrt(6 * (self.floor * _NOISE_SCALES[-1] + doubt))

    def weigh(
        self, error: np.ndarray, doubt: float, locked: bool
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Takes y less its prediction, whose variance is `doubt`, and learns from it.

        Returns each carrier's weight, that of its imaginary part, and the total precision.
        """
        noise = self.floor * _NOISE_SCALES[:, None] / 2
        real = 1 / (noise + (doubt if locked else doubt / 2))
        imag = 1 / noise if locked else real
        real_error, imag_error = error.real**2, error.imag**2
        exponent = -(real_error * real + imag_error * imag) / 2
        belief = self.shares[:, None] * np.sqrt(real * imag) * np.exp(exponent - exponent[-1])
        belief /= belief.sum(axis=0)

        weight = (belief * real).sum(axis=0)
        unsure = (belief * real**2).sum(axis=0) - weight**2
        bend = unsure * (real_error if locked else (real_error + imag_error) / 2)
        precision = max((weight - bend).sum(), 0.3 * weight.sum())

        seen = belief * (real_error * real**2 + imag_error * imag**2)
        expected = belief * (real + imag)
        self.power = float((noise**2 * (seen - expected) + 2 * noise * belief).sum()) / len(error)
        growth = (noise * seen).sum() / (noise * expected).sum()
        self.floor = max(self.floor * min(max(growth, 0.3), 3.0), _LOWEST_VARIANCE)
        counts = belief.sum(axis=1) + _NOISE_SHARE_PRIOR_CARRIERS * _NOISE_SHARES
        self.shares = counts / counts.sum()
        return weight, (belief * imag).sum(axis=0), float(precision)


@dataclass
class _Prior:
    """A code is idle, sent by one station at `level` give or take sqrt(spread), or shared."""

    single: float
    shared: float
    spread: float
    level: float = 1.0

    def denoise_locked(
        self, r: np.ndarray, variance: float
    ) -> tuple[np.ndarray, float, np.ndarray]:
        """From r = x + N(0, variance): the mean of x, its total variance, and P(x = 0)."""
        stations = np.arange(3.0)[:, None]
        own = self.spread * stations + np.array([[0], [0], [0.1]])
        total, offset = variance + own, r - self.level * stations
        belief = self._beliefs(-(offset**2) / (2 * total), total**-0.5)
        means = r - offset * variance / total
        mean = (belief * means).sum(axis=0)
        doubt = (belief * (own * variance / total + (means - mean) ** 2)).sum()
        self._learn(belief, offset[1], float(total[1, 0]), _LOCKED_LEEWAY)
        return mean, float(doubt), belief[0]

    def denoise_free(self, r: np.ndarray, variance: float) -> tuple[np.ndarray, float, np.ndarray]:
        """The same for r = x + CN(0, variance): one station is on a ring, two are Gaussian."""
        size = np.abs(r) + 1e-12
        own = np.array([[0], [2 * self.spread], [2 * self.level**2]])
        total = variance + own
        sharpness = 2 * self.level * size / total[1]
        alignment = i1e(sharpness) / i0e(sharpness)
        exponent = -(np.stack([size, size - self.level, size]) ** 2) / total
        belief = self._beliefs(exponent, np.stack([size**0, i0e(sharpness), size**0]) / total)
        trust = variance / total[1]
        means = size * own / total
        means[1] += trust * self.level * alignment
        mean = (belief * means).sum(axis=0)
        doubt = (belief * (own * variance / total + (means - mean) ** 2)).sum()
        doubt += (belief[1] * (trust * self.level) ** 2 * (1 - alignment**2)).sum()
        self._learn(belief, size * alignment - self.level, float(total[1, 0]) / 2, _FREE_LEEWAY)
        return mean * r / size, float(doubt), belief[0]

    def _beliefs(self, exponent: np.ndarray, scale: np.ndarray) -> np.ndarray:
        odds = np.array([[1 - self.single - self.shared], [self.single], [self.shared]])
        belief = odds * scale * np.exp(np.maximum(exponent - exponent.max(axis=0), -40))
        return belief / belief.sum(axis=0)

    def _learn(self, belief: np.ndarray, offset: np.ndarray, total: float, leeway: float) -> None:
        count = belief.shape[1]
        _, singles, shareds = belief.sum(axis=1)
        self.single = (singles + 0.3) / (count + 1)
        self.shared = (shareds + 0.01 + 0.03 * singles * self.single) / (1.1 * count + 1)
        pull = total / leeway**2
        shift = (belief[1] @ offset + pull * (1 - self.level)) / (singles + pull)
        self.level = min(max(self.level + shift, 0.6), 1.6)
        growth = (belief[1] @ offset**2 / total + 1) / (singles + 1)
        self.spread = min(max(self.spread * min(growth, 3.0), 1e-4), 0.04)


def _phase_step(turned: np.ndarray, weight: np.ndarray, angle: float) -> float:
    """One step of weighted least squares on the common phase, which is expected near 0."""
    slope = weight @ (turned.real * turned.imag) - 10 * angle
    return float(slope / (weight @ np.abs(turned) ** 2 + 10))


def _calibrate(idle: np.ndarray, length: int) -> np.ndarray:
    """The probability that each code was sent.

    The theory holds for large matrices; at this size its odds are too sure, more so at high load.
    The power that tempers them was fitted on simulated symbols.
    """
    temper = max(0.9 - np.count_nonzero(idle < 0.5) / length, 0.4)
    return 1 / (1 + (idle / np.maximum(1 - idle, 1e-12)) ** temper)


def _select(confidence: np.ndarray, false_budget: float) -> np.ndarray:
    """The likely codes, best first, while the expected number of false ones is within budget."""
    order = np.argsort(-confidence, kind="stable")
    keep = (confidence[order] > 0.5) & (np.cumsum(1 - confidence[order]) <= false_budget)
    return np.sort(order[keep])


def detect(
    codes: np.ndarray, y: np.ndarray, locked: bool, max_iterations: int, false_budget: float
) -> Found:
    count = codes.shape[1]
    power = _typical_power(y)
    load = min(0.9 * power / count, 0.5)
    noise = _Noise(0.12 * power, _NOISE_SHARES)
    prior = _Prior(load, 0.1 * load**2, 0.001 if locked else 0.01)
    denoise = prior.denoise_locked if locked else prior.denoise_free
    x = np.full(count, load) if locked else np.zeros(count, complex)
    doubt = count * load * (1 - load if locked else 1)
    score = np.zeros(len(y), x.dtype)
    angle = 0.0

    for iteration in range(max_iterations):
        turn = np.exp(1j * angle)
        prediction = codes @ x - doubt * score
        error, limit = y / turn - prediction, noise.largest_error(doubt)
        error *= limit / np.maximum(np.abs(error), limit)
        weight, imag_weight, precision = noise.weigh(error, doubt, locked)
        if locked:
            score, variance = weight * error.real, 1 / precision
            angle += _phase_step(prediction + error, imag_weight, angle)
        else:
            score, variance = weight * error / 2, 2 / precision
        r = x + variance * (codes.T @ score)
        mean, new_doubt, idle = denoise(r, variance)
        step = mean - x
        x = x + _DAMPING * step
        doubt += _DAMPING * (new_doubt - doubt)
        if iteration >= 3 and np.vdot(step, step).real < _SETTLED * variance * count**0.5:
            break

    peak = np.max(r) if locked else np.abs(r).max()
    significance = max(peak, 0) ** 2 / variance / (2 if locked else 1)
    gate = math.log(count) + (_LOCKED_SIGNIFICANCE if locked else _FREE_SIGNIFICANCE)
    confidence = _calibrate(idle, len(y)) * (significance >= gate)
    found = _select(confidence, false_budget)
    return found, confidence[found], r[found] * turn, math.sqrt(max(noise.power, 0))
