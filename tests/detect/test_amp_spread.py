import numpy as np
import pytest

from symbols import paper_symbols, score
from wimaxbr.detect import PHASE_MODES, make_detector
from wimaxbr.detect.amp import reference
from wimaxbr.detect.amp_spread.screen import leaves_codes
from wimaxbr.detect.factory import carrier_options
from wimaxbr.detect.kernels import BACKENDS
from wimaxbr.evaluate.sweep.stations import Conditions, station_gains
from wimaxbr.phy import Profile, br_codes
from wimaxbr.sim.channels.paper_model import receive_symbol

CODES = br_codes()


def symbols(count, flat, equalised=0, profile=None, phase="free", seed=0):
    """Of still stations on the ITU channels. Power control evens out their mean power."""
    kinds = [
        station_gains(Conditions(profile or Profile(), mode, 30, 0, 0), (seed, index), users, count)
        for index, (mode, users) in enumerate([("none", flat), ("regularised", equalised)])
    ]
    rng = np.random.default_rng(seed)
    gains = map(np.concatenate, zip(*kinds, strict=True))
    return [receive_symbol(rng, CODES, each, 0.2, phase) for each in gains]


def detector(profile=None, phase="free", **options):
    options.update(carrier_options("amp-spread", profile or Profile()))
    return make_detector("amp-spread", CODES, phase, **options)


@pytest.mark.parametrize("phase", PHASE_MODES)
@pytest.mark.parametrize(
    ("profile", "flat", "equalised"), [(Profile(), 10, 0), (Profile(), 0, 30), (Profile(10), 3, 9)]
)
def test_the_kernel_matches_its_reference(profile, flat, equalised, phase):
    some = [y for y, _ in symbols(3, flat, equalised, profile, phase)]
    wanted = list(map(detector(profile, phase, backend="numpy"), some))
    for backend in BACKENDS[1:]:
        found = map(detector(profile, phase, backend=backend), some)
        for ours, theirs in zip(found, wanted, strict=True):
            assert ours.codes.tolist() == theirs.codes.tolist()
            assert ours.gain == pytest.approx(theirs.gain, abs=0.03)
            assert ours.sigma_noise == pytest.approx(theirs.sigma_noise, rel=0.03)


@pytest.mark.parametrize(
    ("profile", "flat", "equalised"),
    [
        (Profile(), 1, 0),
        (Profile(), 16, 0),
        (Profile(), 1, 39),
        (Profile(), 8, 24),
        (Profile(10), 8, 8),
    ],
)
def test_flat_stations_are_heard_alone_and_among_others(profile, flat, equalised):
    some = symbols(100, flat, equalised, profile)
    ours, plain = score(detector(profile), some), score(make_detector("amp", CODES, "free"), some)
    assert ours.missed <= 0.015 * ours.sent
    assert ours.false <= 0.15 * ours.draws
    assert plain.missed + plain.false > 3 * (ours.missed + ours.false)


@pytest.mark.parametrize("phase", PHASE_MODES)
def test_pre_equalised_stations_seldom_need_the_search(phase):
    ours, plain = detector(phase=phase), make_detector("amp", CODES, phase)
    for some in (paper_symbols(60, 20, 0.15, 0.2, phase, CODES), symbols(60, 0, 40, phase=phase)):
        estimates = [reference.iterate(CODES, y, phase == "locked", 80) for y, _ in some]
        assert sum(leaves_codes(CODES, ours._pairs, each) for each in estimates) < 10
        assert score(ours, some).errors <= score(plain, some).errors + 2


def test_its_confidences_predict_its_false_codes():
    find, false, expected = detector(), 0, 0.0
    for y, sent in symbols(200, 22):
        found = find(y)
        false += len(np.setdiff1d(found.codes, sent))
        expected += np.sum(1 - found.confidence)
    assert false > 15
    assert false / 2 < expected < false * 2


@pytest.mark.parametrize("rms", [0.05, 0.2, 1, 5])
def test_noise_alone_gives_no_more_codes_than_amp(rms):
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((600, 288)).view(complex) * rms / np.sqrt(2)
    ours, plain = (
        find.detect_many(noise).active.sum()
        for find in (detector(), make_detector("amp", CODES, "free"))
    )
    assert ours <= plain <= 1
