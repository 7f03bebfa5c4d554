import numpy as np
import pytest

from recording_forms import FORMS, other_rate, write_sigmf
from wimaxbr import InputError
from wimaxbr.io import open_recording
from wimaxbr.io.recording.diagnosis import find_mistake
from wimaxbr.io.recording.replay import Replay
from wimaxbr.phy import Profile
from wimaxbr.phy.ofdm import modulate
from wimaxbr.phy.preamble import preamble_spectrum

PROFILE = Profile()


def noise(count):
    return 0.01 * np.random.default_rng(0).standard_normal(2 * count).view(complex)


def preambles(profile):
    frame = np.zeros(profile.frame_samples, complex)
    frame[5000 : 5000 + profile.symbol_samples] = (
        modulate(profile, [preamble_spectrum(profile)]) / 9
    )
    return np.tile(frame, 4) + noise(4 * len(frame))


def mistake(path, thorough=True, **options):
    with open_recording(path, **options) as recording:
        list(recording.chunks())
        return find_mistake(recording, thorough)


@pytest.mark.parametrize(
    ("form", "wrong", "fix", "thorough"),
    [
        ("swapped", {"swap_iq": False}, "use --swap-iq", False),
        ("cf32_le", {"swap_iq": True}, "leave out --swap-iq", False),
        ("5.5556MHz", {"rate_hz": 5.6e6}, "--rate 5.5555556M", False),
        ("10MHz", {"rate_hz": 5.6e6}, "--rate 10M", True),
        ("uhd", {"sample_format": "cf32"}, "--format ci16", True),
        ("hackrf", {"sample_format": "ci16"}, "--format ci8", True),
        ("channel", {"channel": 2}, "--channel 1", True),
        ("offset", {"offset_hz": 0}, "--offset 1500k", True),
    ],
)
def test_each_mistake_names_its_flag(tmp_path, form, wrong, fix, thorough):
    path, right = FORMS[form](preambles(PROFILE), tmp_path)
    assert mistake(path, **right) is None
    assert fix in mistake(path, thorough, **{**right, **wrong})


def test_the_other_bandwidth_after_a_long_silence(tmp_path):
    samples = np.r_[noise(500_000), np.tile(preambles(Profile(bandwidth_mhz=10)), 2)]
    assert "--bandwidth 10" in mistake(write_sigmf(tmp_path, samples, sample_rate=11.2e6))


def test_an_odd_rate_is_measured(tmp_path):
    path, _ = other_rate(preambles(PROFILE), tmp_path, 5.59e6)
    assert "about 5.59 MS/s" in mistake(path, thorough=False, rate_hz=5.6e6)


def test_signed_bytes_read_as_unsigned(tmp_path):
    path, options = FORMS["hackrf"](preambles(PROFILE), tmp_path)
    with pytest.raises(InputError, match="--format ci8"):
        mistake(path, **{**options, "sample_format": "cu8"})


def test_noise_suggests_nothing(tmp_path):
    assert mistake(write_sigmf(tmp_path, noise(60_000))) is None


def test_a_mistake_is_reported_without_waiting_for_the_end(tmp_path):
    path, options = FORMS["uhd"](preambles(PROFILE), tmp_path)
    path.write_bytes(path.read_bytes() * 30)
    with open_recording(path, **{**options, "sample_format": "ci8"}) as recording:
        chunks = Replay(recording, warn=pytest.fail).chunks()
        with pytest.raises(InputError, match="--format ci16"):
            sum(1 for _ in chunks)
