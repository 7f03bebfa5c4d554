"""Measured channels as frequency responses over time, for simulations of single symbols."""

import math

import numpy as np
import scipy.fft
from scipy.sparse import csr_array

from wimaxbr.errors import InputError
from wimaxbr.phy import Profile
from wimaxbr.phy.subcarriers import used_positions

# As a subscriber judges it: a path 15 dB under the strongest counts as the first.
_FIRST_PATH_SHARE = 0.03
_DELAY_OVERSAMPLING = 4
_PROFILE_SNAPSHOTS = 32
_POINTS = 6  # Of each interpolating polynomial.


class MeasuredChannels:
    """`response` is (track, snapshot, carrier). Polynomials join its snapshots and its carriers.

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
        self._to_positions = self._resampling(spacing)
        self._alignments: dict[int, np.ndarray] = {}

    def responses(self, rng: np.random.Generator, times_s: np.ndarray) -> np.ndarray:
        """A random track at those times after a random moment, as (times, positions)."""
        track = int(rng.integers(len(self._response)))
        start_s = rng.uniform(0, max(self.duration_s - times_s.max(), 0))
        if track not in self._alignments:
            self._alignments[track] = self._alignment(self._response[track])
        rows, weights = _polynomial((start_s + times_s) / self._interval_s, self._response.shape[1])
        snapshots = np.einsum("tp,tpc->ct", weights, self._response[track][rows])
        return (self._to_positions @ (snapshots * self._alignments[track][:, None])).T

    def _resampling(self, spacing: float) -> csr_array:
        """From the measured carriers to the positions.

        The preamble is wider than the uplink. Past an edge, the response keeps its slope.
        """
        count = len(self._measured)

        def at(carriers: np.ndarray) -> csr_array:
            columns, weights = _polynomial(carriers, count)
            rows = np.arange(len(carriers)).repeat(columns.shape[1])
            return csr_array((weights.ravel(), (rows, columns.ravel())), (len(carriers), count))

        carriers = self._positions / spacing + count // 2
        edge = np.clip(carriers, 0, count - 1)
        return 2 * at(edge) - at(np.clip(2 * edge - carriers, 0, count - 1))

    def _alignment(self, track: np.ndarray) -> np.ndarray:
        """What scales each carrier of the track, and takes off the delay of its first path."""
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
        turns = self._measured * first * bin_samples / profile.fft_size
        return np.exp(1j * math.tau * turns) / math.sqrt(power or 1)


def _polynomial(places: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """For each place among `count` samples: the nearest ones, and their Lagrange weights."""
    points = np.arange(min(_POINTS, count))
    first = np.clip(places.astype(int) + 1 - len(points) // 2, 0, count - len(points))
    itself = np.eye(len(points), dtype=bool)
    factors = ((places - first)[:, None, None] - points) / (points[:, None] - points + itself)
    return first[:, None] + points, np.where(itself, 1, factors).prod(axis=2)
