"""Test waveforms: frames that hold the base station's preamble and request codes, with the truth.

There is no control burst, which would number the frames, so a signal generator can loop the file.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wimaxbr.errors import InputError, check_integer, check_number
from wimaxbr.evaluate.sweep.stations import Conditions, Stations
from wimaxbr.io import RecordingWriter
from wimaxbr.io.recording.sigmf.names import SENT_CODES_KEY
from wimaxbr.node.bursts import downlink_burst
from wimaxbr.phy import Profile, br_codes, br_positions
from wimaxbr.phy.levels import NOMINAL_AMPLITUDE
from wimaxbr.phy.ofdm import modulate
from wimaxbr.sim.channels.paper_model import complex_normal

MAX_FRAMES = 100_000
_MAX_MAGNITUDE = 0.999
# The stations' gains are drawn for so many frames at once.
_BATCH_FRAMES = 50


class Frame(NamedTuple):
    samples: np.ndarray
    sent: list[int]


@dataclass(frozen=True)
class Waveform:
    """`codes` are those of every frame, or else how many to draw for each.

    With no `conditions` it is clean: every code has gain +1, and there is no noise. Otherwise each
    code has its own channel and phase, and `snr_db` is that of one code on one carrier.
    """

    profile: Profile
    codes: Sequence[int] | int
    frames: int
    conditions: Conditions | None = None
    snr_db: float = 14.0
    seed: int = 0

    def __post_init__(self) -> None:
        check_integer("the number of frames", self.frames, 1, MAX_FRAMES)
        check_integer("the seed", self.seed, 0, 2**63 - 1)
        check_number("the SNR in dB", self.snr_db, -10, 100)
        count = self.profile.br_code_count
        if isinstance(self.codes, int):
            check_integer("the number of stations, each with its own code,", self.codes, 0, count)
            return
        for code, times in Counter(self.codes).items():
            check_integer("a code", code, 0, count - 1)
            if times > 1:
                raise InputError(f"the code {code} is given {times} times; give each once")

    def __iter__(self) -> Iterator[Frame]:
        profile, rng = self.profile, np.random.default_rng(self.seed)
        matrix = br_codes(profile.perm_base, profile.br_code_count)
        preamble = downlink_burst(profile, 0).samples
        noise_rms = NOMINAL_AMPLITUDE * 10 ** (-self.snr_db / 20)
        spectrum = np.zeros((1, profile.fft_size), np.complex64)
        for gains in self._gains(rng):
            if isinstance(self.codes, int):
                codes = rng.choice(profile.br_code_count, self.codes, replace=False)
            else:
                codes = np.array(self.codes, int)
            spectrum[0, br_positions(profile)] = (matrix.T[codes] * gains).sum(axis=0)
            samples = np.zeros(profile.frame_samples, np.complex64)
            samples[: len(preamble)] = preamble
            requests = modulate(profile, NOMINAL_AMPLITUDE * spectrum)
            samples[profile.br_start_samples :][: len(requests)] = requests
            if self.conditions is not None:
                samples += noise_rms * complex_normal(rng, len(samples))
            samples /= np.maximum(np.abs(samples) / _MAX_MAGNITUDE, 1)
            yield Frame(samples, sorted(codes[gains.any(axis=1)].tolist()))

    def _gains(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """For each frame, a row for each station. It is 0 if the station holds its code back."""
        users = self.codes if isinstance(self.codes, int) else len(self.codes)
        stations = Stations(self.conditions) if self.conditions and users else None
        for first in range(0, self.frames, _BATCH_FRAMES):
            draws = min(_BATCH_FRAMES, self.frames - first)
            if stations is None:
                yield from np.ones((draws, users, 1))
            else:
                phases = np.exp(2j * np.pi * rng.random((draws, users, 1)))
                yield from stations.gains(rng, draws, users) * phases


def write_waveform(
    writer: RecordingWriter, waveform: Waveform, on_frame: Callable[[int, list[int]], None]
) -> None:
    """`on_frame` is told each frame's number and codes, once it is written."""
    profile = waveform.profile
    for number, (samples, sent) in enumerate(waveform):
        start = number * profile.frame_samples
        writer.write(samples, start)
        truth = {"core:label": f"BR codes sent: {len(sent)}", "wimaxbr:frame": number}
        writer.annotate(
            start + profile.br_start_samples, profile.symbol_samples, truth | {SENT_CODES_KEY: sent}
        )
        on_frame(number, sent)
