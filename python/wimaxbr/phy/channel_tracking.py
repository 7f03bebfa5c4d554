"""The channel on every symbol of the control burst, from that burst's own pilots.

At 20 m/s and 2.3 GHz, the preamble's estimate is useless 2 ms later, and the burst lasts up to 3.
So each pilot is smoothed over its neighbours in time, and then interpolated across the band by the
Wiener filter of a channel that is spread evenly over `_SPAN_PREFIXES` of delay:

    h = R[:, pilots] (R[pilots, pilots] + noise I)^-1 h[pilots],    R[k, l] = sinc((k - l) span / N)
"""

from functools import lru_cache

import numpy as np
import scipy.ndimage

from wimaxbr._phy_kernels import vector_times_matrix
from wimaxbr.phy.delay import (
    delay_ramp,
    mean_delay_samples,
    neighbour_correlation,
    radians_per_sample,
)
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.subcarriers import used_positions

_PILOT_SPACING = 12
# The pilots tell apart delays over 2/3 of the cyclic prefix. The span is most of that, 5.7 us, and
# its middle lies this far after the channel's mean delay, since echoes come late.
_SPAN_PREFIXES, _LATE_PREFIXES = 1 / 2, 1 / 16
# Chosen: the noise of a smoothed pilot, against the channel's power, near where decoding fails.
_NOISE_SHARE = 0.03
# Five symbols last 0.5 ms, in which a Doppler shift of 150 Hz turns a path by 0.5 rad.
_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9


def control_pilot_positions(profile: Profile) -> np.ndarray:
    return used_positions(profile)[_PILOT_SPACING // 2 :: _PILOT_SPACING]


@lru_cache(maxsize=16)
def _interpolator(profile: Profile) -> np.ndarray:
    """(pilots, positions), for a channel centred on delay 0."""
    pilots = control_pilot_positions(profile)
    span_cycles = _SPAN_PREFIXES * profile.prefix_samples / profile.fft_size
    covariance = np.sinc((pilots[:, None] - np.arange(profile.fft_size)) * span_cycles)
    among_pilots = covariance[:, pilots] + _NOISE_SHARE * np.eye(len(pilots))
    return np.ascontiguousarray(np.linalg.solve(among_pilots, covariance), np.complex64)


def track_channel(profile: Profile, seen: np.ndarray, cfr: np.ndarray) -> np.ndarray:
    """(symbols, positions), from the channel `seen` on (symbols, pilots).

    The preamble's estimate `cfr` tells where in delay the channel lies.
    """
    correlation = neighbour_correlation(cfr[used_positions(profile)])
    centre_samples = mean_delay_samples(correlation, profile.fft_size)
    centre_samples += _LATE_PREFIXES * profile.prefix_samples
    ramp = delay_ramp(radians_per_sample(profile.fft_size), centre_samples)
    centred = np.ascontiguousarray(seen * ramp[control_pilot_positions(profile)].conj())
    smooth = scipy.ndimage.correlate1d(centred.view(np.float32), _SMOOTHING, axis=0)
    interpolator = _interpolator(profile)
    return ramp * [vector_times_matrix(row, interpolator) for row in smooth.view(np.complex64)]
