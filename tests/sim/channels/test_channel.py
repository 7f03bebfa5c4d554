import itertools

import numpy as np
import pytest
import scipy.special
import scipy.stats

from cells import noise
from wimaxbr.sim import FadingChannel
from wimaxbr.sim.propagation import Arrival, Link
from wimaxbr.sim.radios.front_end import FrontEnd, phase_noise_trace
from wimaxbr.sim.radios.oscillator import Oscillator

RATE_HZ = 5_600_000


def test_fading_has_unit_power_and_the_classical_correlation():
    rng, lags_s = np.random.default_rng(0), np.array([0, 2e-3, 5e-3, 10e-3])
    channels = [FadingChannel.random(rng, 5, 2.3e9) for _ in range(1500)]
    gains = [channel.path_gains(1 + lags_s) for channel in channels]
    correlation = np.mean([(gain @ gain[0].conj()).real for gain in gains], axis=0)
    expected = scipy.special.j0(2 * np.pi * channels[0].doppler_hz * lags_s)
    assert correlation == pytest.approx(expected, abs=0.06)
    assert sum(channel.model == "ped-b" for channel in channels) == pytest.approx(500, abs=60)


def test_a_crystal_stays_within_5_ppm_wanders_and_inverts():
    rng = np.random.default_rng(1)
    for crystal in (Oscillator.random(rng, "free", RATE_HZ) for _ in range(50)):
        errors = [crystal.error_at(second * RATE_HZ) for second in range(60)]
        assert np.abs(errors).max() <= 5e-6
        assert np.ptp(errors) > 3e-8
        assert crystal.time_of(crystal.sample_at(3e9)) == pytest.approx(3e9, abs=1e-4)


def heard(arrival, pieces=1):
    samples = np.zeros(arrival.end_sample - arrival.first_sample, np.complex64)
    edges = np.linspace(0, len(samples), pieces + 1).astype(int)
    for low, high in itertools.pairwise(edges):
        arrival.add_to(samples[low:high], arrival.first_sample + low)
    return samples


def test_a_crystal_moves_both_the_carrier_and_the_sample_clock():
    error, cycles = 5e-6, 0.31
    link = Link(Oscillator(error=error), Oscillator(), RATE_HZ, 2.3e9, 1, flight_samples=10.5)
    tone = np.exp(2j * np.pi * cycles * np.arange(20000)).astype(np.complex64)
    arrival = Arrival.over(link, tone, 1e6)
    sent = np.arange(arrival.first_sample, arrival.end_sample) - 10.5
    turns = cycles * (sent * (1 + error) - 1e6) + 2.3e9 / RATE_HZ * error * sent
    assert heard(arrival)[50:-50] == pytest.approx(np.exp(2j * np.pi * turns)[50:-50], abs=6e-3)


def test_the_propagation_kernel_matches_its_reference_however_it_is_cut():
    rng = np.random.default_rng(2)
    ends = (Oscillator.random(rng, "free", RATE_HZ) for _ in range(2))
    link = Link(*ends, RATE_HZ, 2.3e9, 1j, 33.3, FadingChannel("ped-b", rng, 5, 2.3e9))
    burst = noise(rng, 6000)
    burst[1000:3000] = 0
    arrival = Arrival.over(link, burst, 7e6 + 0.2)
    assert heard(arrival) == pytest.approx(arrival.reference(), abs=0.01)
    assert np.array_equal(heard(arrival), heard(arrival, pieces=37))


def test_the_front_end_kernel_matches_its_reference_and_counts_clipping():
    rng = np.random.default_rng(3)
    front_end = FrontEnd(2**61 + 5, phase_noise_trace(rng, RATE_HZ), 0.01, 0.02j, 2048)
    samples = noise(rng, 3001, 0.6)
    expected = front_end.impair_reference(samples, 12345)
    clipped = front_end.impair(samples, 12345)
    assert samples == pytest.approx(expected, abs=1.5 / 2048)
    assert clipped == pytest.approx(np.sum(np.abs(samples.view(np.float32)) > 0.9994), abs=2)
    assert clipped > 20


def test_the_noise_is_white_and_gaussian():
    samples = np.zeros(100_000, np.complex64)
    FrontEnd(7, noise_rms=2**0.5).impair(samples, 0)
    assert scipy.stats.kstest(samples.view(np.float32), "norm").pvalue > 1e-3
    spectrum = np.abs(np.fft.fft(samples.reshape(-1, 100), norm="ortho")) ** 2
    assert spectrum.mean(axis=0) == pytest.approx(2, rel=0.15)
