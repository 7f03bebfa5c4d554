import numpy as np
import pytest

from wimaxbr.sim.radios.direct_conversion import Upconverter, tone


def levels(samples):
    """The amplitude of each tone, by its frequency in thousandths of the rate."""
    spectrum = np.abs(np.fft.fftshift(np.fft.fft(samples))) / len(samples)
    return {int(k) - 500: round(float(spectrum[k]), 4) for k in np.flatnonzero(spectrum > 1e-4)}


@pytest.mark.parametrize(
    ("lo_cycles", "expected"),
    [
        (0.0, {100: 1, 0: 0.01, -100: 0.03}),
        (0.2, {100: 1, 200: 0.01, 300: 0.03}),
        (-0.4, {100: 1, -400: 0.01}),
        (1.0, {100: 1}),
    ],
)
def test_the_leakage_is_at_the_lo_and_the_image_mirrored_about_it(lo_cycles, expected):
    samples = tone(0.1, 0, 1000).astype(np.complex64)
    assert levels(Upconverter(lo_cycles, 0.01, 0.03).send(samples, 77, 77)) == expected


def test_a_burst_may_come_in_pieces():
    radio, samples = Upconverter(0.123, 0.1, 0, 50.5), np.ones(100, np.complex64)
    whole = radio.send(samples, 1000, 1000)
    pieces = [radio.send(samples[:20], start, 1000) for start in range(1000, 1100, 20)]
    assert np.concatenate(pieces) == pytest.approx(whole, abs=1e-6)
    assert whole[0] == 0
    assert abs(whole[51:]).min() > 0.89
