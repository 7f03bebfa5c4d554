import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wimaxbr import InputError
from wimaxbr.phy.resample import Resampler

RATE_HZ = 5.6e6
OTHER_RATES_HZ = [4.8e6, 5e6, 5.5556e6, 1e8 / 18, 5.6003e6, 6.25e6, 7.68e6, 11.2e6, 20e6, 61.44e6]


def tones(positions, cycles_per_sample):
    return np.exp(2j * np.pi * np.outer(positions, cycles_per_sample)).sum(axis=1)


def noise(count):
    return np.random.default_rng(1).standard_normal(2 * count).view(complex)


@pytest.mark.parametrize("upward", [False, True])
@pytest.mark.parametrize("other_hz", OTHER_RATES_HZ)
def test_the_occupied_band_comes_through_with_no_delay(other_hz, upward):
    rates_hz = (RATE_HZ, other_hz) if upward else (other_hz, RATE_HZ)
    resampler = Resampler(*rates_hz, RATE_HZ)
    assert float(resampler.ratio) == pytest.approx(rates_hz[1] / rates_hz[0], rel=1e-6)
    start = 10**7 + 3
    for fraction in (-0.42, 0.013, 0.3, 0.42):
        tone = [fraction * RATE_HZ / rates_hz[0]]
        first, outputs = resampler.process(tones(start + np.arange(8000), tone), start)
        positions = (first + np.arange(len(outputs))) / float(resampler.ratio)
        settled = positions > start + resampler.lookahead_samples
        assert abs(outputs - tones(positions, tone))[settled].max() < 1e-3


def test_a_neighbouring_channel_is_rejected():
    for frequency_hz in (3.25e6, -5e6, 9e6):
        _, outputs = Resampler(20e6, RATE_HZ).process(tones(range(8000), [frequency_hz / 20e6]), 0)
        assert abs(outputs[50:]).max() < 1e-3


def test_usrp_rates_are_exact():
    assert Resampler(6.25e6, RATE_HZ).ratio == Fraction(112, 125)
    assert Resampler(RATE_HZ, 1e8 / 18).ratio == Fraction(125, 126)


@given(
    st.sampled_from([(6.25e6, RATE_HZ), (RATE_HZ, 6.25e6), (20e6, RATE_HZ), (RATE_HZ, RATE_HZ)]),
    st.lists(st.integers(0, 900), max_size=8),
    st.integers(-(2**50), 2**50),
)
def test_any_chunking_gives_the_middle_of_the_burst(rates_hz, cuts, start):
    resampler, samples = Resampler(*rates_hz), noise(900)
    resampler.process(noise(77), start - 100)  # A jump leaves no trace of what came before.
    edges = itertools.pairwise([0, *sorted(cuts), len(samples)])
    pieces = [resampler.process(samples[a:b], start + a) for a, b in edges] + [resampler.flush()]
    for (first, outputs), (following, _) in itertools.pairwise(pieces):
        assert first + len(outputs) == following
    streamed = np.concatenate([outputs for _, outputs in pieces])
    assert abs(len(streamed) - len(samples) * resampler.ratio) < 1
    burst_start, burst = resampler.burst(samples, start)
    middle = burst[pieces[0][0] - burst_start :][: len(streamed)]
    np.testing.assert_allclose(streamed, middle, atol=1e-5)


def test_a_nan_stays_local():
    samples = noise(5000)
    samples[2500] = np.nan
    _, outputs = Resampler(6.25e6, RATE_HZ).process(samples, 0)
    assert 0 < np.isnan(outputs).sum() <= 64


@pytest.mark.parametrize("rate_hz", [4e6, 1e9, 0, float("nan")])
def test_impossible_rates_are_refused(rate_hz):
    with pytest.raises(InputError, match="sample rate"):
        Resampler(rate_hz, RATE_HZ, RATE_HZ)
