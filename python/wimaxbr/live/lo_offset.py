"""Where to put a radio's local oscillator (LO), so that its leakage falls outside the channel.

A direct-conversion transmitter leaks a tone at its LO. UHD can tune the LO away from the carrier,
and make up the difference in a digital mixer. The signal then passes the converters and the
analogue filters that far from their centre, so they limit the offset.
"""

from collections.abc import Callable
from typing import NamedTuple

from wimaxbr.errors import InputError, check_number
from wimaxbr.io.typed import typed_choice
from wimaxbr.io.units import parse_frequency_hz
from wimaxbr.phy.profile import Profile
from wimaxbr.phy.resample import OCCUPIED_FRACTION

AUTO = "auto"
_LARGEST_OFFSET_HZ = 250e6  # Half of the fastest USRP's master clock.
# Chosen: converters' filters are flat over about 80% of their rate, so to 0.4 of it on either side.
_FLAT_SHARE_OF_CLOCK = 0.4
# Of the profile's rate. Chosen: well beyond 0.58, from where a tone could alias into the channel.
_NEAR_OFFSET_SHARE = 0.75


class TuningLimits(NamedTuple):
    """What a radio reads back. `bandwidth_hz` is the analogue one, from edge to edge."""

    rate_hz: float
    master_clock_hz: float
    bandwidth_hz: float

    def largest_offset_hz(self, profile: Profile) -> float:
        reach_hz = min(_FLAT_SHARE_OF_CLOCK * self.master_clock_hz, self.bandwidth_hz / 2)
        return max(reach_hz - OCCUPIED_FRACTION * profile.sample_rate_hz, 0)


def checked_lo_offset(value: object) -> float | str:
    """`auto`, or the LO's distance above the carrier in Hz, from a number or text such as -4.2M."""
    if typed_choice(value, [AUTO]) == AUTO:
        return AUTO
    try:
        offset_hz = parse_frequency_hz(value)
    except InputError:
        raise InputError(f"lo_offset is {value!r}; give auto, or Hz such as 5.6M or 0") from None
    return check_number("lo_offset", offset_hz, -_LARGEST_OFFSET_HZ, _LARGEST_OFFSET_HZ)


def tune_lo(
    wanted: float | str, limits: TuningLimits, profile: Profile, tune: Callable[[float], bool]
) -> float:
    """Tunes with the best offset that the radio allows, and returns it.

    `tune` tunes with an offset, and tells whether the LO could go there. The best offset is the
    radio's own sample rate. A like radio's decimator has a null there, and the mixer makes whole
    turns from sample to sample, so that its phase is the same whenever a burst starts.
    """
    largest_hz = limits.largest_offset_hz(profile)
    if isinstance(wanted, str):
        sizes_hz = limits.rate_hz, _NEAR_OFFSET_SHARE * profile.sample_rate_hz
        offsets_hz = [sign * hz for hz in sizes_hz if hz <= largest_hz for sign in (1, -1)]
    elif abs(wanted) > largest_hz:
        raise InputError(
            f"an LO offset of {wanted / 1e6:g} MHz puts the signal beyond the radio's filters; "
            f"give an --lo-offset of at most {largest_hz // 1e4 / 100:g}M either way, or raise "
            "master_clock_rate in the device arguments"
        )
    else:
        offsets_hz = [wanted] if wanted else []
    for offset_hz in offsets_hz:
        if tune(offset_hz):
            return offset_hz
    if wanted and wanted != AUTO:
        raise InputError(
            f"an LO offset of {offsets_hz[0] / 1e6:g} MHz puts the LO beyond the radio's range; "
            "give a frequency within its range, or an --lo-offset of the other sign"
        )
    tune(0.0)
    return 0.0


def leaks_in_channel(offset_hz: float, profile: Profile) -> bool:
    return abs(offset_hz) < profile.sample_rate_hz / 2
