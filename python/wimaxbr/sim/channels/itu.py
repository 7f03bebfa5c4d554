"""The ITU channels as frequency responses over time, for simulations of single symbols."""

import math

import numpy as np

from wimaxbr.phy import Profile
from wimaxbr.phy.delay import radians_per_sample
from wimaxbr.sim.channels.fading import ITU_MODELS, FadingChannel

PULSES = ("ideal", "rrc")
_CARRIER_HZ = 2.3e9
# The paper's pulse: a root-raised cosine of this roll-off, 10 samples long.
_ROLL_OFF, _PULSE_SAMPLES = 0.22, 10


def root_raised_cosine(times_samples: np.ndarray) -> np.ndarray:
    """The paper's pulse, with unit gain at DC. This form has no removable poles."""
    t, quarter = times_samples, math.pi / 4
    skirts = np.sinc(_ROLL_OFF * t + 0.25) * np.cos(math.pi * t + quarter)
    skirts += np.sinc(_ROLL_OFF * t - 0.25) * np.cos(math.pi * t - quarter)
    pulse = (1 - _ROLL_OFF) * np.sinc((1 - _ROLL_OFF) * t) + _ROLL_OFF * skirts
    return np.where(np.abs(t) <= _PULSE_SAMPLES / 2, pulse, 0)


def path_responses(profile: Profile, delays_s: np.ndarray, pulse: str) -> np.ndarray:
    """(paths, positions). With `rrc`, a path at delay d gives the taps h[n] = pulse(n - d)."""
    delays = delays_s * profile.sample_rate_hz
    frequencies = radians_per_sample(profile.fft_size)
    if pulse == "ideal":
        return np.exp(-1j * np.outer(delays, frequencies))
    taps = np.arange(-_PULSE_SAMPLES, math.ceil(delays.max()) + _PULSE_SAMPLES)
    return root_raised_cosine(taps - delays[:, None]) @ np.exp(-1j * np.outer(taps, frequencies))


class ItuChannels:
    """At 2.3 GHz. With no speed given, each station has one from the paper's ranges."""

    duration_s = math.inf

    def __init__(self, profile: Profile, speed_m_per_s: float | None, pulse: str) -> None:
        self._speed_m_per_s = speed_m_per_s
        self._paths = {
            name: path_responses(profile, np.array(model.delays_ns) * 1e-9, pulse)
            for name, model in ITU_MODELS.items()
        }

    def responses(self, rng: np.random.Generator, times_s: np.ndarray) -> np.ndarray:
        """A new station's channel at those times, as (times, positions)."""
        if self._speed_m_per_s is None:
            channel = FadingChannel.at_paper_speeds(rng, _CARRIER_HZ)
        else:
            channel = FadingChannel.random(rng, self._speed_m_per_s, _CARRIER_HZ)
        return channel.path_gains(times_s) @ self._paths[channel.model]
