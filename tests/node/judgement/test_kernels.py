import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cells import noise
from wimaxbr import _node_kernels
from wimaxbr.node.judgement import references


def assert_agree(name, *arguments):
    wanted = getattr(references, name)(*arguments)
    assert getattr(_node_kernels, name)(*arguments) == pytest.approx(wanted, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("dc_position", [256, 240, 258])
def test_the_measures_of_a_spectrum(dc_position):
    rng = np.random.default_rng(dc_position)
    spectrum, pilots = noise(rng, 512), np.arange(40, 470, 3)
    spectrum[[43, 255, dc_position + 2]] = 0, 50, 50
    assert_agree("symbol_powers", spectrum, rng.integers(2, size=512).astype("f4"), dc_position)
    assert_agree("noise_view", spectrum, pilots, dc_position)
    assert_agree("median_size", spectrum[: dc_position // 8].astype(complex))
    assert_agree("pilot_view", spectrum, pilots, rng.random((3, len(pilots)), "f4"))


@pytest.mark.parametrize(("spur", "silent", "wanted"), [(1, 0, None), (9, 72, 100), (9, 73, None)])
def test_the_outlier_among_carriers(spur, silent, wanted):
    carriers = noise(np.random.default_rng(0), 144).astype(complex)
    carriers[100], carriers[:silent] = spur, 0
    assert _node_kernels.outlier(carriers, 20) == references.outlier(carriers, 20) == wanted


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(1, 11)), min_size=1, max_size=9))
def test_the_measures_of_still_samples(runs):
    samples = np.repeat(*np.transpose(runs)).astype(np.complex64)
    assert _node_kernels.stillness(samples, 1.5) == references.stillness(samples, 1.5)
    assert _node_kernels.equal_span(samples) == references.equal_span(samples)
