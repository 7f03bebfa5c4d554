"""The flaws of a direct-conversion radio that depend on where its local oscillator (LO) is."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from wimaxbr.phy.delay import phasors


def tone(cycles_per_sample: float, first_sample: int, count: int) -> np.ndarray:
    """exp(2 pi j f n), for `count` samples from n = `first_sample`."""
    first_cycles = cycles_per_sample * first_sample % 1
    cycles = first_cycles + cycles_per_sample * np.arange(count)
    return phasors(math.tau * (cycles - np.rint(cycles)))


def is_in_band(cycles_per_sample: float) -> bool:
    """What is not is taken to be stopped whole by the receivers' filters."""
    return abs(cycles_per_sample) < 0.5


@dataclass(frozen=True)
class Upconverter:
    """A USRP's transmit chain, seen from the carrier, with its LO `lo_cycles` per sample above it.

    A digital mixer moves the samples x down by that f, and the LO moves them up again. The LO runs
    on, but the mixer starts from phase zero at each burst's first sample n0. With the LO's
    `leakage` L and the I/Q `image` g, both amplitudes, the radio sends

        y[n] = x[n] exp(2 pi j f n0) + g conj(x[n]) exp(2 pi j f (2n - n0)) + L exp(2 pi j f n).

    Its gain rises from 0 to 1 as a raised cosine, over the burst's first `settling_samples`.
    """

    lo_cycles: float = 0.0
    leakage: float = 0.0
    image: float = 0.0
    settling_samples: float = 0.0

    def send(self, samples: np.ndarray, first_sample: int, burst_start_sample: int) -> np.ndarray:
        """A piece of a burst."""
        mixer_phasor = cmath.rect(1, math.tau * (self.lo_cycles * burst_start_sample % 1))
        sent = samples * np.complex64(mixer_phasor)
        if self.image and is_in_band(self.lo_cycles):
            sent += self.image * _moved(sent.conj(), 2 * self.lo_cycles, first_sample)
        if self.leakage and is_in_band(self.lo_cycles):
            sent += self.leakage * tone(self.lo_cycles, first_sample, len(sent))
        ages = np.arange(first_sample - burst_start_sample, self.settling_samples)[: len(sent)]
        if len(ages):
            sent[: len(ages)] *= np.sin(math.pi / 2 * ages / self.settling_samples) ** 2
        return sent


def _moved(samples: np.ndarray, cycles_per_sample: float, first_sample: int) -> np.ndarray:
    """Moved up in frequency, without the part that would leave the band and alias."""
    if not cycles_per_sample:
        return samples
    stays = abs(np.fft.fftfreq(len(samples), 1) + cycles_per_sample) < 0.5
    kept = np.fft.ifft(np.fft.fft(samples) * stays)
    return kept * tone(cycles_per_sample, first_sample, len(samples))
