"""What is done to stored samples before they are resampled."""

import functools
import math

import numpy as np

from wimaxbr.errors import InputError
from wimaxbr.io.recording.stored.sample_format import SampleFormat, real_valued

BLOCK_SAMPLES = 2**16
_CHANGES_TO_JUDGE = 256
_MAX_PLAUSIBLE_RMS = 0.7  # Of full scale. Random bytes give 0.58.


def check_plausible(samples: np.ndarray, sample_format: SampleFormat) -> bool:
    """Raises for mistakes that leave a preamble but spoil the codes. False if it cannot tell."""
    samples = samples[np.isfinite(samples)]
    changes = [np.count_nonzero(part[1:] != part[:-1]) for part in (samples.real, samples.imag)]
    if max(changes) < _CHANGES_TO_JUDGE:
        return False
    if min(changes) == 0:
        raise real_valued(f"{'IQ'[changes.index(0)]} never changes")
    if np.array_equal(samples.real, samples.imag):
        raise real_valued("I and Q are equal")
    kind = sample_format.component.kind
    if kind != "f" and min(samples.real.std(), samples.imag.std()) > _MAX_PLAUSIBLE_RMS:
        other = ("cu" if kind == "i" else "ci") + sample_format.name[2:]
        raise InputError(
            f"read as {sample_format.name}, most samples are near full scale; use --format {other} "
            "if the sign is the mistake, or else record with less gain"
        )
    return True


def safe_gain(samples: np.ndarray) -> float:
    """1, unless the level is so extreme that its square would not fit a float32."""
    finite = samples[np.isfinite(samples)]
    level = float(np.median(np.abs(finite[finite != 0].astype(complex))))
    return 1.0 if 1e-10 < level < 1e10 else 2.0 ** -min(max(math.frexp(level)[1], -120), 120)


@functools.lru_cache(maxsize=1)
def _tone(cycles_per_sample: float) -> np.ndarray:
    return np.exp(2j * np.pi * cycles_per_sample * np.arange(BLOCK_SAMPLES)).astype(np.complex64)


def shift(samples: np.ndarray, position: int, cycles_per_sample: float) -> np.ndarray:
    """Moves the spectrum. The radio's DC offset goes first, or it would land among the carriers."""
    with np.errstate(all="ignore"):
        mean = samples.mean()
        if not np.isfinite(mean):
            mean = np.nan_to_num(samples, posinf=0, neginf=0).mean()
        shifted = samples - mean
        shifted *= _tone(cycles_per_sample)[: len(samples)]
        shifted *= np.complex64(np.exp(1j * math.tau * (position * cycles_per_sample % 1)))
    return shifted
