"""A radio's sample rate: the true one for time stamps, and a simple one for resampling."""

from fractions import Fraction
from typing import NamedTuple

from wimaxbr.errors import InputError
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.resample import Resampler

# The PLL of a B2xx or E3xx steps by 19.1 Hz at 672 MHz or more, so it errs by at most 0.0143 ppm.
RATE_TOLERANCE_PPM = 0.02
# Radios with a fixed clock make one of these, by a decimation that keeps the band flat: the
# profile's own rate, and at 5 MHz 6.25 MS/s (from 100 or 200 MHz) and 7.68 MS/s (from 184.32).
_RATE_FACTORS = (1, Fraction(125, 112), Fraction(48, 35))
_LARGEST_DECIMATION = 1024  # Of any USRP.


class RadioRate(NamedTuple):
    """`true_hz` is the rate that UHD reads back, and counts its time stamps at.

    `simple_hz` is the simple multiple of the profile's rate that lies within the tolerance of it.
    Resampling by that one is like having a crystal that is off by the difference. Reading time
    stamps by it would not be: they would slip from the samples, on a B2xx by 1.2 a minute.
    """

    true_hz: Fraction
    simple_hz: Fraction

    @classmethod
    def of(cls, rate_hz: float, profile: Profile) -> "RadioRate":
        # A float blurs a clock over a small integer, such as 100 MHz / 18.
        divided_hz = Fraction(rate_hz).limit_denominator(_LARGEST_DECIMATION)
        true_hz = divided_hz if float(divided_hz) == rate_hz else Fraction(rate_hz)
        own_hz = profile.sample_rate_hz
        simple_hz = own_hz * Resampler(own_hz, rate_hz, own_hz).ratio
        if abs(true_hz / simple_hz - 1) > RATE_TOLERANCE_PPM / 1e6:
            raise InputError(
                f"{rate_hz:.10g} Hz is no simple multiple of {own_hz} Hz, to within "
                f"{RATE_TOLERANCE_PPM} ppm, so frames would slip; set the radio to a round rate, "
                "such as 6.25 or 12.5 MS/s"
            )
        return cls(true_hz, simple_hz)

    def sample_at(self, whole_s: int, fraction_s: float) -> int:
        """The sample that has one of UHD's time stamps."""
        return round((whole_s + Fraction(fraction_s)) * self.true_hz)

    def time_of(self, sample: int) -> tuple[int, float]:
        """A sample's time stamp: whole seconds, and the fraction of a second."""
        samples, seconds = self.true_hz.as_integer_ratio()
        whole_s, rest = divmod(int(sample) * seconds, samples)
        return whole_s, rest / samples


def preferred_rates_hz(profile: Profile) -> list[float]:
    """The rates to ask a radio for, best first."""
    return [float(profile.sample_rate_hz * factor) for factor in _RATE_FACTORS]
