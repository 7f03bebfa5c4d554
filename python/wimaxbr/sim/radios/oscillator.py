"""A radio's crystal. True time is counted in nominal samples from the start of the air."""

import math
from dataclasses import dataclass

import numpy as np

MAX_ERROR = 5e-6
WANDER = 2e-8
_WANDER_PERIODS_S = (20.0, 60.0)


@dataclass(frozen=True)
class Oscillator:
    """Its error is a constant plus a slow sine. It drives the carrier and the sample clock."""

    origin_samples: float = 0.0
    error: float = 0.0
    wander: float = 0.0
    wander_rad_per_sample: float = 1.0
    wander_phase_rad: float = 0.0

    @classmethod
    def random(cls, rng: np.random.Generator, clocks: str, sample_rate_hz: int) -> "Oscillator":
        if clocks == "ideal":
            return cls()
        origin_samples = rng.uniform(0, sample_rate_hz)
        error = rng.uniform(-1, 1) * (MAX_ERROR - WANDER)
        rate = math.tau / (rng.uniform(*_WANDER_PERIODS_S) * sample_rate_hz)
        phase_rad = rng.uniform(0, math.tau)
        if clocks == "shared":
            return cls(origin_samples)
        return cls(origin_samples, error, WANDER, rate, phase_rad)

    def error_at(self, time: float) -> float:
        angle = self.wander_rad_per_sample * time + self.wander_phase_rad
        return self.error + self.wander * math.cos(angle)

    def lead_samples(self, time: float) -> float:
        """The integral of the error."""
        angle = self.wander_rad_per_sample * time + self.wander_phase_rad
        swing = math.sin(angle) - math.sin(self.wander_phase_rad)
        return self.error * time + self.wander * swing / self.wander_rad_per_sample

    def sample_at(self, time: float) -> float:
        return self.origin_samples + time + self.lead_samples(time)

    def time_of(self, sample: float) -> float:
        elapsed = sample - self.origin_samples
        return elapsed - self.lead_samples(elapsed - self.lead_samples(elapsed / (1 + self.error)))
