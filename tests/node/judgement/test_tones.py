import numpy as np

from wimaxbr.node.judgement.tones import steady_tones
from wimaxbr.sim.channels.paper_model import complex_normal

RNG = np.random.default_rng(0)
CODES, NOISE = 30 * complex_normal(RNG, 144), complex_normal(RNG, 5, 144)
SKIRTS = 200 / (np.arange(144) - np.array([[20.5], [90.3]]))
TONES = np.exp(1j * np.outer(np.arange(6), [0.7, -2.0])) @ SKIRTS


def test_tones_are_predicted_to_within_the_noise_whatever_the_codes():
    error = steady_tones(CODES + TONES[0], TONES[1:] + NOISE, 1.0) - TONES[0]
    assert np.mean(np.abs(error) ** 2) < 1


def test_noise_a_late_tone_and_a_burst_are_not_subtracted():
    burst = np.outer([0, 1, 0, 0, 0], SKIRTS[0])
    for after in (NOISE, TONES[1:] + NOISE, burst + NOISE):
        assert steady_tones(CODES, after, 1.0) is None
