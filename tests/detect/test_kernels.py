"""Each compiled kernel, on each instruction set of this processor, against its NumPy reference."""

import numpy as np
import pytest

from symbols import CODES, paper_symbols
from wimaxbr.detect import PHASE_MODES, instruction_set, make_detector
from wimaxbr.detect.kernels import BACKENDS, load_kernels


def test_the_default_is_the_best_instruction_set():
    assert BACKENDS[:2] == ("numpy", "portable")
    assert instruction_set() == BACKENDS[-1]


@pytest.mark.parametrize("codes", [CODES, CODES[:101, :75]], ids=["standard", "ragged"])
@pytest.mark.parametrize("phase", PHASE_MODES)
@pytest.mark.parametrize("name", ["amp", "tls", "cmud-d2", "lasso"])
def test_kernel_matches_its_reference(name, phase, codes):
    symbols = [y for y, _ in paper_symbols(6, 14, 0.12, 0.3, phase, codes)]
    reference = list(map(make_detector(name, codes, phase, backend="numpy"), symbols))
    for backend in BACKENDS[1:]:
        found = map(make_detector(name, codes, phase, backend=backend), symbols)
        for ours, theirs in zip(found, reference, strict=True):
            assert ours.codes.tolist() == theirs.codes.tolist()
            assert ours.gain == pytest.approx(theirs.gain, abs=0.01)
            assert ours.confidence == pytest.approx(theirs.confidence, abs=0.01)
            assert ours.sigma_noise == pytest.approx(theirs.sigma_noise, rel=0.01)


def test_amp_spends_its_false_budget_as_its_reference_does():
    reference, kernel = (
        make_detector("amp", CODES, backend=b, false_budget=1e-4) for b in ("numpy", None)
    )
    for y, _ in paper_symbols(5, 32, 0.15, 0.2, "locked"):
        assert 0 < len(kernel(y).codes) < 32
        assert len(np.setxor1d(reference(y).codes, kernel(y).codes)) <= 1


def test_kernels_check_their_arrays():
    kernels = load_kernels(CODES, True, None)
    with pytest.raises(ValueError, match="symbol"):
        kernels.amp(np.zeros(3, complex), 5, 1)
    with pytest.raises(ValueError, match="matrix"):
        kernels.tls(np.zeros(144, complex), np.zeros((2, 2), np.float32), 1, 0, 0.5, 1)
