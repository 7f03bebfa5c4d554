"""Measured channels as frequency responses over time, for simulations of single symbols."""

import math

import numpy as np
import scipy.fft
from scipy.interpolate import CubicSpline

from wimaxbr.errors import InputError
from wimaxbr.phy import Profile
from wimaxbr.phy.subcarriers import used_positions

# As a subscriber judges it: a path 15 dB under the strongest counts as the first.
_FIRST_PATH_SHARE = 0.03
_DELAY_OVERSAMPLING = 4
_PROFILE_SNAPSHOTS = 32
_SPLINE_MARGIN_SNAPSHOTS = 3


class MeasuredChannels:
    """`response` is (track, snapshot, carrier). Splines join its snapshots and its carriers.

    Each track is scaled to a mean power of 1, and moved so that its first path has no delay, as
    power control and synchronisation would do.
    """

    def __init__(
        self, profile: Profile, response: np.ndarray, interval_s: float, spacing_hz: float
    ) -> None:
        _, snapshots, carriers = response.shape
        self._profile, self._response, self._interval_s = profile, response, interval_s
        self.duration_s = (snapshots - 1) * interval_s
        # In the profile's carriers, from DC.
        spacing = spacing_hz / profile.carrier_spacing_hz
        self._measured = (np.arange(carriers) - carriers // 2) * spacing
        self._positions = np.arange(profile.fft_size) - profile.fft_size // 2
        needed = self._positions[used_positions(profile)].max()
        if self._measured[-1] + max(spacing, 1) < needed:
            raise InputError(
                f"the channels span {carriers * spacing_hz / 1e6:.4g} MHz; give at least the "
                f"{2 * needed * profile.carrier_spacing_hz / 1e6:.3g} MHz that the uplink uses, "
                "and check that spacing_hz is in Hz"
            )
        self._alignments: dict[int, tuple[float, float]] = {}

    def responses(self, rng: np.random.Generator, times_s: np.ndarray) -> np.ndarray:
        """A random track at those times after a random moment, as (times, positions)."""
        track = int(rng.integers(len(self._response)))
        start_s = rng.uniform(0, max(self.duration_s - times_s.max(), 0))
        if track not in self._alignments:
            self._alignments[track] = self._alignment(self._response[track])
        scale, delay_samples = self._alignments[track]
        snapshots = _at_times(self._response[track], (start_s + times_s) / self._interval_s)
        turns = self._measured * delay_samples / self._profile.fft_size
        return self._on_positions(snapshots * (scale * np.exp(1j * math.tau * turns)))

    def _on_positions(self, snapshots: np.ndarray) -> np.ndarray:
        """The preamble is wider than the uplink. Past an edge, the response keeps its slope."""
        spline = CubicSpline(self._measured, snapshots, axis=1)
        low, high = self._measured[[0, -1]]
        edge = np.clip(self._positions, low, high)
        result = spline(np.clip(2 * edge - self._positions, low, high))
        outside = edge != self._positions
        result[:, outside] = 2 * spline(edge[outside]) - result[:, outside]
        return result

    def _alignment(self, track: np.ndarray) -> tuple[float, float]:
        """The track's scale, and the delay of its first path."""
        profile = self._profile
        some = track[:: math.ceil(len(track) / _PROFILE_SNAPSHOTS)].astype(complex)
        size = _DELAY_OVERSAMPLING * track.shape[1]
        taper = np.hanning(track.shape[1] + 2)[1:-1]
        powers = np.sum(np.abs(scipy.fft.ifft(some * taper, size)) ** 2, axis=0)
        bin_samples = profile.fft_size / (size * (self._measured[1] - self._measured[0]))
        strongest = int(powers.argmax())
        reach = min(round(profile.prefix_samples / 2 / bin_samples), size // 4)
        earlier = powers.take(np.arange(strongest - reach, strongest + 2), mode="wrap")
        peaks = (earlier[:-1] >= earlier[1:]) & (earlier[:-1] >= _FIRST_PATH_SHARE * powers.max())
        first = (strongest - reach + int(peaks.argmax()) + size // 2) % size - size // 2

        band = np.abs(self._measured) <= profile.fft_size / 2
        power = np.mean(np.square(np.abs(track[:, band]), dtype=float))
        return (1 / math.sqrt(power) if power else 0.0), first * bin_samples


def _at_times(track: np.ndarray, snapshots: np.ndarray) -> np.ndarray:
    """Fits only the snapshots near those times, however finely the track was sampled."""
    around = np.arange(1 - _SPLINE_MARGIN_SNAPSHOTS, 1 + _SPLINE_MARGIN_SNAPSHOTS)
    near = np.unique(np.clip(snapshots.astype(int)[:, None] + around, 0, len(track) - 1))
    return CubicSpline(near, track[near])(snapshots)
