import numpy as np
import pytest

from wimaxbr import InputError
from wimaxbr.phy import Profile, br_positions
from wimaxbr.phy.preamble import pilot_positions, preamble_spectrum
from wimaxbr.phy.subcarriers import ranging_positions, tile_positions, used_positions


@pytest.mark.parametrize(("mhz", "scale"), [(5, 1), (10, 2)])
def test_frame_timing(mhz, scale):
    profile = Profile(mhz)
    assert (profile.frame_samples, profile.br_start_samples) == (28000 * scale, 17296 * scale)
    uplink_end = profile.uplink_start_samples + 18 * profile.symbol_samples
    assert profile.frame_samples - uplink_end == 336 * scale


@pytest.mark.parametrize(("mhz", "edge"), [(5, 204), (10, 420)])
def test_tiles_cover_each_used_carrier_once(mhz, edge):
    profile = Profile(mhz, perm_base=9)
    offsets = np.sort(tile_positions(profile), axis=None) - profile.fft_size // 2
    assert offsets.tolist() == [*range(-edge, 0), *range(1, edge + 1)]


def test_the_first_tiles_follow_the_permutation():
    # Subchannel 0 has physical tiles 11 and 17 + 15, and the band starts at position 52.
    assert tile_positions(Profile())[0, :2, 0].tolist() == [52 + 4 * 11, 52 + 4 * 32]


@pytest.mark.parametrize("subchannel", [0, 5, 6, 11])
def test_requests_and_ranging_have_carriers_of_their_own(subchannel):
    profile = Profile(br_subchannel=subchannel)
    both = {*br_positions(profile), *ranging_positions(profile)}
    assert len(both) == 288
    assert both <= set(used_positions(profile))


def test_the_preamble():
    spectrum = preamble_spectrum(Profile())
    assert spectrum[42:66:3] / np.sqrt(8) == pytest.approx([1, -1, -1, 1, 1, -1, -1, 1])
    assert len(pilot_positions(Profile())) == 143
    assert len(pilot_positions(Profile(10))) == 283  # The bit on DC is not sent.


@pytest.mark.parametrize(
    "settings",
    [
        {"bandwidth_mhz": 7},
        {"downlink_symbols": 36},
        {"perm_base": 128},
        {"segment": True},
        {"br_symbol": 10},
        {"br_subchannel": 12},
        {"br_code_count": 0},
        {"preamble_series": "XYZ"},
        {"tile_permutation": (0, 1)},
    ],
)
def test_an_impossible_profile_names_its_field(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Profile(**settings)
