"""Request symbols through physical channels, with the subscriber's own estimator and weights.

The radios are perfect and have no power limit. What is left is the noise on the preambles, and
the channel's change between the newest preamble and the request.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wimaxbr.errors import InputError
from wimaxbr.io.channel_file import ChannelFile, read_channel_file
from wimaxbr.node.subscriber.mac import preamble_age_frames
from wimaxbr.phy import Profile, br_positions
from wimaxbr.phy.channel_estimate import CfrEstimator
from wimaxbr.phy.pre_equaliser import PREDICTIVE, PreEqualiser
from wimaxbr.phy.preamble import PREAMBLE_AMPLITUDE, preamble_spectrum
from wimaxbr.sim.channels.itu import ItuChannels
from wimaxbr.sim.channels.measured import MeasuredChannels
from wimaxbr.sim.channels.paper_model import complex_normal

_GROUP_STATIONS = 4
# A predicting station hears this many preambles before it first sends, if its track is so long.
_HISTORY_FRAMES = 48
# Chosen: it then sends in this many frames, since the history is most of its cost.
_SENDING_FRAMES = 10


class Conditions(NamedTuple):
    """All that a station's gains depend on, beside the seed. `channels` names a channel file."""

    profile: Profile
    pre_equaliser: str
    preamble_snr_db: float
    latency_ms: float = 0.0
    speed_m_per_s: float | None = None
    pulse: str = "ideal"
    channels: str | None = None
    channels_checksum: str | None = None


@lru_cache(maxsize=1)
def _channel_file(path: str, checksum: str | None) -> ChannelFile:
    file = read_channel_file(path)
    if checksum not in (None, file.checksum):
        raise InputError(f"{path} is not the file that the sweep began with; run the sweep again")
    return file


class Stations:
    def __init__(self, conditions: Conditions) -> None:
        self._conditions, profile = conditions, conditions.profile
        self._channels: ItuChannels | MeasuredChannels
        if conditions.channels is None:
            self._channels = ItuChannels(profile, conditions.speed_m_per_s, conditions.pulse)
        else:
            file = _channel_file(conditions.channels, conditions.channels_checksum)
            self._channels = MeasuredChannels(profile, *file)
        self._estimator = CfrEstimator(profile)
        self._preamble = preamble_spectrum(profile)
        self._noise_rms = PREAMBLE_AMPLITUDE * 10 ** (-conditions.preamble_snr_db / 20)
        self._requests = br_positions(profile)

        self._frames_ahead = preamble_age_frames(profile, conditions.latency_ms / 1000)
        self._frame_s = profile.frame_samples / profile.sample_rate_hz
        self._age_s = profile.br_start_samples / profile.sample_rate_hz
        self._age_s += self._frames_ahead * self._frame_s
        if self._channels.duration_s < self._age_s:
            raise InputError(
                f"the tracks last {self._channels.duration_s * 1e3:.3g} ms, but a request is sent "
                f"{self._age_s * 1e3:.3g} ms after its preamble; give longer tracks or less latency"
            )

    def gains(self, rng: np.random.Generator, draws: int, users: int) -> np.ndarray:
        """What the code bits arrive times, as (draws, users, bits): 0 for a station that defers."""
        if self._conditions.pre_equaliser != PREDICTIVE:
            return self._single_frames(rng, draws * users).reshape(draws, users, -1)
        columns = []
        for _ in range(users):
            rows: list[np.ndarray] = []
            while len(rows) < draws:
                rows += self._predicted_frames(rng)
            columns.append(rng.permutation(np.array(rows[:draws])))
        return np.stack(columns, axis=1)

    def _pre_equaliser(self) -> PreEqualiser:
        conditions = self._conditions
        return PreEqualiser(conditions.profile, conditions.pre_equaliser, self._frames_ahead)

    def _single_frames(self, rng: np.random.Generator, stations: int) -> np.ndarray:
        pre_equaliser, times_s = self._pre_equaliser(), np.array([0, self._age_s])
        gains = np.empty((stations, len(self._requests)), np.complex64)
        noises = self._noise_rms * complex_normal(rng, stations, len(self._preamble))
        for row, noise in zip(gains, noises, strict=True):
            at_preamble, at_request = self._channels.responses(rng, times_s)
            weights = pre_equaliser(self._estimator(self._preamble * at_preamble + noise))
            row[:] = (weights * at_request)[self._requests]
        return gains

    def _predicted_frames(self, rng: np.random.Generator) -> list[np.ndarray]:
        """The gains of one new station, in successive frames."""
        possible = (self._channels.duration_s - self._age_s) / self._frame_s + 1
        frames = int(min(_HISTORY_FRAMES + _SENDING_FRAMES, possible))
        silent = min(_HISTORY_FRAMES, frames - 1)
        times_s = np.arange(frames) * self._frame_s
        responses = self._channels.responses(
            rng, np.append(times_s, times_s[silent:] + self._age_s)
        )
        noises = self._noise_rms * complex_normal(rng, frames, len(self._preamble))
        estimates = [self._estimator(y) for y in self._preamble * responses[:frames] + noises]
        pre_equaliser = self._pre_equaliser()
        for estimate in estimates[:silent]:
            pre_equaliser.observe(estimate)
        return [
            (pre_equaliser(estimate) * at_request)[self._requests].astype(np.complex64)
            for estimate, at_request in zip(estimates[silent:], responses[frames:], strict=True)
        ]


# A station costs more than detecting a whole symbol, so points that differ only in load, noise or
# detector share their stations. This keeps at most 236 MB of them.
@lru_cache(maxsize=512)
def _group(conditions: Conditions, seed: tuple[int, ...], draws: int) -> np.ndarray:
    return Stations(conditions).gains(np.random.default_rng(seed), draws, _GROUP_STATIONS)


def station_gains(
    conditions: Conditions, seed: tuple[int, ...], users: int, draws: int
) -> Iterator[np.ndarray]:
    """For each draw, a row for each station that sends."""
    count = max(-(-users // _GROUP_STATIONS), 1)
    groups = [_group(conditions, (*seed, index), draws) for index in range(count)]
    for draw in range(draws):
        gains = np.concatenate([group[draw] for group in groups])[:users]
        yield gains[gains.any(axis=1)]
