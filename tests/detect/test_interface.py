"""What every detector promises, in both phase modes."""

import copy
import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.linalg import hadamard

from symbols import CODES, paper_symbols, score
from wimaxbr import InputError
from wimaxbr.detect import DETECTOR_NAMES, PHASE_MODES, make_detector
from wimaxbr.phy import br_codes

pytestmark = pytest.mark.filterwarnings("error")
SENT = [3, 40]
CLEAN = CODES[:, SENT].sum(axis=1)


@pytest.fixture(
    scope="module", params=[(n, p) for n in DETECTOR_NAMES for p in PHASE_MODES], ids="-".join
)
def detector(request):
    name, phase = request.param
    return make_detector(name, CODES[:, :64] if name == "cmud-d1" else CODES, phase)


@pytest.mark.parametrize(
    "y",
    [
        CLEAN,
        list(CLEAN),
        CLEAN.astype(np.complex64),
        CLEAN.astype(np.int8),
        np.repeat(CLEAN + 0j, 2)[::2],
    ],
    ids=["real", "list", "complex64", "int8", "strided"],
)
def test_clean_symbol_in_any_form(detector, y):
    found = detector(y)
    assert found.valid
    assert found.codes.tolist() == SENT
    assert found.confidence == pytest.approx(1, abs=0.15)
    assert found.gain == pytest.approx(1, abs=0.15)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.valid = False


@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf)])
def test_non_finite_symbol_is_invalid_and_leaves_no_trace(detector, bad):
    y = CLEAN + 0j
    y[7] = bad
    found = detector(y)
    assert not found.valid
    assert len(found.codes) == len(found.gain) == len(found.confidence) == 0
    assert detector(CLEAN).codes.tolist() == SENT


@pytest.mark.parametrize("y", [CLEAN[:-1], CLEAN[None], [], 1.0, None, "abc", [[1], [1, 2]]])
def test_wrong_shape_or_type_is_refused(detector, y):
    with pytest.raises(InputError, match="the symbol"):
        detector(y)


@pytest.mark.parametrize("level", [0, 1e-300, 1e-30, 1e-4, 0.2, 1e3, 1e30, 1e300])
def test_noise_level_is_estimated_at_any_scale(detector, level):
    y, _ = paper_symbols(1, 0, 0, 1, "free")[0]
    found = detector(level * y)
    assert found.valid
    assert np.isfinite([*found.gain, *found.confidence, found.sigma_noise]).all()
    if level != 1e3:  # There the paper's detectors explain the noise as codes.
        assert len(found.codes) == 0
        assert found.sigma_noise == pytest.approx(level, rel=0.2, abs=1e-3 * (level == 1e-4))


@settings(max_examples=25)
@given(
    arrays(
        np.float64,
        288,
        elements=st.floats(allow_nan=False, allow_infinity=False) | st.floats(-9, 9),
    )
)
def test_any_finite_symbol_gives_a_well_formed_result(detector, parts):
    found = detector(parts.view(complex))
    assert found.valid
    assert (np.diff(found.codes) > 0).all()
    assert found.codes.shape == found.gain.shape == found.confidence.shape
    assert np.isfinite([*found.gain, found.sigma_noise]).all()
    assert ((found.confidence >= 0) & (found.confidence <= 1)).all()


def test_result_depends_on_the_symbol_alone_on_any_thread(detector):
    symbols = [y for y, _ in paper_symbols(12, 3, 0.1, 0.2, detector.phase, detector.codes)]
    forward = [detector(y).gain.tolist() for y in symbols]
    with ThreadPoolExecutor(3) as pool:
        backward = [found.gain.tolist() for found in pool.map(detector, symbols[::-1])]
    assert forward == backward[::-1]


def assert_batch_equals_single_calls(detector, batch):
    many = detector.detect_many(batch)
    assert many.active.shape == (len(batch), detector.codes.shape[1])
    assert many.active.dtype == bool
    for row, found in enumerate(map(detector, batch)):
        assert np.flatnonzero(many.active[row]).tolist() == found.codes.tolist()
        assert many.gain[row, found.codes].tolist() == found.gain.tolist()
        assert many.confidence[row, found.codes].tolist() == found.confidence.tolist()
        assert (many.sigma_noise[row], many.valid[row]) == (found.sigma_noise, found.valid)
    assert not many.gain[~many.active].any()
    return many


def test_a_batch_equals_single_calls_whatever_its_rows_hold(detector):
    loads = (paper_symbols(3, n, 0.1, 0.2, detector.phase, detector.codes) for n in (0, 2, 3))
    batch = np.array([y for symbols in loads for y, _ in symbols] * 2)
    batch[1, 5], batch[4, 9], batch[6] = np.nan, 1e30, 0
    batch[7] *= 1e-200
    batch[8] *= 1e200
    many = assert_batch_equals_single_calls(detector, batch)
    assert np.flatnonzero(~many.valid).tolist() == [1]
    assert many.active[12:].any(axis=1).all()
    for form in (batch[:0], batch[1:2], batch[:8:-2].real.astype(np.float32), [list(CLEAN)]):
        assert_batch_equals_single_calls(detector, form)


@pytest.mark.parametrize(
    ("name", "options", "count"),
    [
        ("amp-spread", {}, 1100),
        ("tls", {"backend": "numpy"}, 2),
        ("cmud-d2", {"rule": "printed"}, 9),
    ],
)
def test_long_batches_and_the_references(name, options, count):
    batch = np.asfortranarray([y for y, _ in paper_symbols(count, 2, 0.1, 0.2, "locked")])
    many = assert_batch_equals_single_calls(make_detector(name, CODES, **options), batch)
    assert many.active.sum() == pytest.approx(2 * count, rel=0.3)


@pytest.mark.parametrize("batch", [CLEAN, CODES, CLEAN[None, None], "abc"])
def test_a_batch_of_the_wrong_shape_is_refused(detector, batch):
    with pytest.raises(InputError, match="the batch"):
        detector.detect_many(batch)


def test_a_pickled_or_copied_detector_gives_the_same(detector):
    ((y, _),) = paper_symbols(1, 3, 0.1, 0.2, detector.phase, detector.codes)
    expected = detector(y).gain.tolist()
    for twin in (pickle.loads(pickle.dumps(detector)), copy.deepcopy(detector)):
        assert twin(y).gain.tolist() == expected != []
    assert pickle.loads(pickle.dumps(detector.detect_many([y]))).gain.any()


def test_free_mode_returns_each_codes_phase(detector):
    gains = np.exp(1j * np.array([2.0, -1.0])) if detector.phase == "free" else np.exp([0.1j, 0.1j])
    found = detector(CODES[:, SENT] @ gains)
    assert found.codes.tolist() == SENT
    assert found.gain == pytest.approx(gains, abs=0.2)


def test_two_stations_on_one_code(detector):
    assert detector(CODES[:, SENT] @ [2, 1.3]).codes.tolist() == SENT


MATRICES = {
    "one": br_codes(1, 1),
    "two": br_codes(1, 2),
    "odd": br_codes(1, 37),
    "most": br_codes(1, 1024),
    "hadamard": hadamard(64),
    "own": np.random.default_rng(0).choice([-1, 1], (101, 130)),
    "long": np.random.default_rng(0).choice([-1, 1], (500, 20)),
}


@pytest.mark.parametrize("phase", PHASE_MODES)
@pytest.mark.parametrize(
    ("name", "matrix"),
    [
        (name, matrix)
        for name in DETECTOR_NAMES
        for matrix in MATRICES
        # The first takes a minute to design. A delay turns one Hadamard code into others.
        if (name, matrix) not in (("cmud-d1", "most"), ("correlator", "hadamard"))
    ],
)
def test_other_code_matrices(name, matrix, phase):
    codes = MATRICES[matrix]
    detector = make_detector(name, codes, phase, sigma_e=0.02, sigma_noise=0.2)
    users = min(codes.shape[1], 2)
    assert score(detector, paper_symbols(20, users, 0.02, 0.2, phase, codes)).errors <= 3
    assert score(detector, paper_symbols(20, 0, 0.02, 0.2, phase, codes)).errors <= 1


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("ampp", CODES), {}, "did you mean 'amp'"),
        (("amp", CODES, "loose"), {}, "locked, free"),
        (("amp", CODES > 0), {}, "real or complex"),
        (("amp", (CODES + 1) / 2), {}, "other than"),
        (("amp", CODES[0]), {}, "one code a column"),
        (("amp", np.ones((144, 1025))), {}, "1024 columns"),
        (("amp", CODES), {"kappa": 1}, "no option 'kappa'"),
        (("amp", CODES), {"backend": "gpu"}, "portable"),
        (("amp", CODES), {"max_iterations": 0}, "max_iterations"),
        (("lasso", CODES), {"sigma_e": -1}, "sigma_e"),
        (("tls", CODES), {"sigma_noise": np.nan}, "sigma_noise"),
        (("cmud-d2", CODES), {"rule": "fast"}, "printed"),
        (("cmud-d1", CODES), {"background": "no"}, "True or False"),
        (("correlator", CODES), {"carriers": [0] * 144}, "different FFT positions"),
    ],
)
def test_bad_settings_are_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        make_detector(*arguments, **options)
