"""A radio's rate and its LO offset, as arithmetic."""

from fractions import Fraction

import pmt
import pytest

from wimaxbr.blocks.radios.radio_input import radio_sample_of
from wimaxbr.errors import InputError
from wimaxbr.live.lo_offset import TuningLimits, checked_lo_offset, tune_lo
from wimaxbr.live.radio_path import RadioPath
from wimaxbr.live.radio_rate import RadioRate
from wimaxbr.phy import Profile

B2XX_CLOCK_HZ = 44800000.15956903


@pytest.mark.parametrize("seconds", [3600, 86_400])
@pytest.mark.parametrize(
    ("clock_hz", "decimation", "bandwidth_mhz"),
    [(B2XX_CLOCK_HZ, 8, 5), (B2XX_CLOCK_HZ, 4, 10), (30720000.023935355, 4, 5), (100e6, 18, 5)],
)
def test_stamps_fall_on_the_right_sample_an_hour_and_a_day_in(
    clock_hz, decimation, bandwidth_mhz, seconds
):
    """UHD stamps a sample with its count of master clock ticks, over the true clock."""
    path = RadioPath(Profile(bandwidth_mhz), print)
    path.set_rate(clock_hz / decimation)
    first = round(seconds * clock_hz / decimation)
    for sample in range(first, first + 10**7, 999_983):
        whole_s, fraction_s = divmod(sample * decimation / Fraction(clock_hz), 1)
        stamp = pmt.make_tuple(pmt.from_uint64(whole_s), pmt.from_double(float(fraction_s)))
        assert radio_sample_of(stamp, path) == sample
        sent_s = sum(map(Fraction, path.rate.time_of(sample)))
        assert round(sent_s * Fraction(clock_hz)) == sample * decimation


def test_a_rate_is_simple_only_within_the_tolerance():
    assert RadioRate.of(5.6e6 * (1 + 1.9e-8), Profile()).simple_hz == 5_600_000
    with pytest.raises(InputError, match=r"within 0\.02 ppm"):
        RadioRate.of(5.6e6 * (1 + 2.1e-8), Profile())


def tuned(wanted, clock_hz=44.8e6, bandwidth_hz=56e6, highest_hz=1e9):
    tried = []

    def tune(offset_hz):
        tried.append(offset_hz)
        return offset_hz <= highest_hz

    limits = TuningLimits(5.6e6, clock_hz, bandwidth_hz)
    assert tune_lo(checked_lo_offset(wanted), limits, Profile(), tune) == tried[-1]
    return tried[-1]


@pytest.mark.parametrize(
    ("wanted", "radio", "offset_hz"),
    [
        ("auto", {}, 5.6e6),
        ("auto", {"highest_hz": 0}, -5.6e6),
        ("auto", {"clock_hz": 16.8e6}, 4.2e6),
        ("auto", {"bandwidth_hz": 14e6}, 4.2e6),
        ("auto", {"clock_hz": 5.6e6}, 0),
        ("-3.1M", {}, -3.1e6),
        (0, {"clock_hz": 5.6e6}, 0),
    ],
)
def test_the_lo_goes_where_the_radio_allows(wanted, radio, offset_hz):
    assert tuned(wanted, **radio) == offset_hz


def test_an_offset_that_the_radio_does_not_allow_is_refused():
    with pytest.raises(InputError, match=r"at most 15\.56M"):
        tuned("16M")
    with pytest.raises(InputError, match="the other sign"):
        tuned("4M", highest_hz=0)
