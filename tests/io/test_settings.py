import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wimaxbr import InputError
from wimaxbr.io import load_profile
from wimaxbr.io.units import parse_frequency_hz
from wimaxbr.phy import Profile

TEXT = "# Zelle Süd\nversion = 1\nbandwidth_mhz = 10\nperm_base = 7\n"


@pytest.mark.parametrize(
    "text",
    [
        "2.3e9",
        "2.3G",
        "2300MHz",
        " 2.3 ghz ",
        "2_300_000k",
        "2\u00a0300\u00a0MHz",
        "2,300,000,000",
        2.3e9,
    ],
)
def test_frequencies(text):
    assert parse_frequency_hz(text) == 2.3e9


@pytest.mark.parametrize("text", ["", "2,3G", "2.3T", "nan", "1e999", float("inf"), True, None])
def test_bad_frequencies_show_the_right_forms(text):
    with pytest.raises(InputError, match="2300MHz"):
        parse_frequency_hz(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("text", [TEXT, "[profile]\n" + TEXT, TEXT.replace("\n", "\r\n")])
def test_profiles_as_editors_save_them(tmp_path, encoding, text):
    (tmp_path / "cell.toml").write_bytes(text.encode(encoding))
    assert load_profile(tmp_path / "cell.toml") == Profile(bandwidth_mhz=10, perm_base=7)


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        (b"permbase = 1", "did you mean 'perm_base'"),
        (b"[profil]\nperm_base = 1", "'profil' is unknown"),
        (b"segment = 1\n[profile]\nperm_base = 1", "outside the .profile. table"),
        (b"", "no settings"),
        (b"version = 2", "version is 2.*upgrade"),
        (b"version = 'one'", "version is 'one'.*write that"),
        (b"perm_base = 1,5", "a comma may mark decimals or thousands"),
        (b"perm_base = 1\nPerm-Base = 2", "the same setting"),
        (b"perm_base = 1\nperm_base = 2", "each setting and each table once"),
        pytest.param(b"a" + b".a" * 100_000 + b" = 1", "limit of 32 levels", id="dotted"),
        pytest.param(b"perm_base = 0x" + b"f" * 9000, "too long", id="long"),
        (b"\nperm_base: 1", "line 2"),
        (b"perm_base = 300", "0 to 127"),
        (b"preamble_series = 'S\xfcd'", "UTF-8"),
        pytest.param(b"a = " + b"[" * 5000, "not valid TOML", id="deep"),
        pytest.param(b"#" * (2**20 + 1), "limit of 1 MiB", id="large"),
    ],
)
def test_bad_profiles_name_the_file_and_the_cause(tmp_path, data, phrase):
    (tmp_path / "cell.toml").write_bytes(data)
    with pytest.raises(InputError, match=rf"cell\.toml.*{phrase}"):
        load_profile(tmp_path / "cell.toml")


@given(st.sampled_from(["", *(f"{key} = " for key in Profile().to_dict())]), st.binary(max_size=9))
def test_arbitrary_bytes_are_a_profile_or_bad_input(tmp_path_factory, key, data):
    path = tmp_path_factory.getbasetemp() / "arbitrary.toml"
    path.write_bytes(key.encode() + data)
    with contextlib.suppress(InputError):
        assert load_profile(path).bandwidth_mhz in (5, 10)


@pytest.mark.parametrize(
    "text",
    [
        'version = "1"\nbandwidth_mhz = "10"\nperm_base = " 7 "',
        "Version = 1.0\nBANDWIDTH_MHZ = 10 MHz # wide\nperm-base = 07",
        "```toml\nbandwidth_mhz = 10\nperm_base = 7\n```\n",
        "[Profile]\n\u00a0bandwidth_mhz\u00a0=\u202f1e1\nperm_base = \u201c7\u201d\u200b",
    ],
)
def test_profiles_as_people_type_them(tmp_path, text):
    (tmp_path / "cell.toml").write_text(text)
    assert load_profile(tmp_path / "cell.toml") == Profile(bandwidth_mhz=10, perm_base=7)


def test_a_series_and_a_permutation_as_they_are_pasted(tmp_path):
    order = ", ".join(map(str, range(17)))
    (tmp_path / "a").write_text(f"preamble_series = '0x{'ab ' * 18}'\ntile_permutation = {order}")
    expected = Profile(preamble_series="AB" * 18, tile_permutation=tuple(range(17)))
    assert load_profile(tmp_path / "a") == expected
