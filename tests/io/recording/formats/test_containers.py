import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile

import numpy as np
import pytest

from recording_forms import RATE_HZ, noise_samples, read, write_sigmf
from wimaxbr import InputError
from wimaxbr.io.recording.formats import packing
from wimaxbr.io.recording.formats.file_names import settings_in_name

SAMPLES = noise_samples(3000)
RAW = {"sample_format": "cf32", "rate_hz": RATE_HZ}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("gqrx_20260104_120000_2300000000_5600000_fc.raw.xz", ("cf32", 5.6e6, 2.3e9)),
        ("sigdigger_20260104_120000Z_5600000_2300000000_float32_iq.raw", ("float", 5.6e6, 2.3e9)),
        ("name-f2.300000e+09-s5.600000e+06-t20260104120000.cfile", ("cfile", 5.6e6, 2.3e9)),
        ("g001_2300M_5600k.cs16", ("cs16", 5.6e6, 2.3e9)),
        ("HackRF-20260104_120000-2_3GHz-5_6MSps-5MHz.complex16s", ("complex16s", 5.6e6, 2.3e9)),
        ("2026-01-04_12-00-00_5600000SPS_2300000000Hz.s16", ("ci16", 5.6e6, 2.3e9)),
        ("HDSDR_20260104_120000Z_2300000kHz_RF.wav", (None, None, 2.3e9)),
        ("cell_5MHz_run_20260104.CF32", ("cf32", None, None)),
        ("short", (None, None, None)),
    ],
)
def test_names_that_state_the_settings(name, settings):
    assert settings_in_name(name) == settings


@pytest.mark.parametrize(
    "stem", ["run\u00a01", "a\nb", "\x1b[2J", "\udcff", "-x", "a\\b:c*", "x" * 244]
)
def test_any_name_that_the_file_system_allows(tmp_path, stem):
    write_sigmf(tmp_path, SAMPLES)
    for suffix in (".sigmf-meta", ".sigmf-data"):
        path = (tmp_path / f"cell{suffix}").rename(tmp_path / f"{stem}{suffix}")
    np.testing.assert_array_equal(read(path)[0], SAMPLES)


@pytest.mark.parametrize("name", ["a.zip", "a.tar", "a.gz", "x" * 255, "~"])
def test_the_content_tells_the_kind_and_not_the_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    SAMPLES.tofile(name)
    np.testing.assert_array_equal(read(name, **RAW)[0], SAMPLES)


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        (b"\x28\xb5\x2f\xfd" + bytes(99), "packed with Zstandard"),
        (b"7z\xbc\xaf\x27\x1c" + bytes(99), "packed with 7-Zip"),
        (gzip.compress(lzma.compress(b"")), "packed twice, with xz and gzip"),
        (gzip.compress(bytes(99))[:10] + b"\xff" * 99, "cannot be unpacked as gzip"),
        (b"\x5d\0\0\0\x80" + b"\xff" * 8 + bytes(99), "packed with LZMA"),
    ],
    ids=range(5),
)
def test_other_packings_are_named(tmp_path, data, phrase):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=phrase):
        read(tmp_path / "a", **RAW)


@pytest.mark.parametrize("module", [gzip, lzma])
def test_a_cut_stream_gives_what_it_has(tmp_path, module):
    (tmp_path / "a").write_bytes(module.compress(SAMPLES.tobytes())[:-3000])
    samples, warnings = read(tmp_path / "a", **RAW)
    np.testing.assert_array_equal(samples, SAMPLES[: max(len(samples), 2000)])
    assert "truncated" in warnings[0]


def test_expansion_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "FREE_EXPANSION_BYTES", 2**20)
    (tmp_path / "a").write_bytes(bz2.compress(bytes(2**22)))
    with pytest.raises(InputError, match="expands beyond the limit of 10000"):
        read(tmp_path / "a", **RAW)


def members(folder, stem="cell"):
    write_sigmf(folder, SAMPLES)
    parts = ("meta", "data")
    return {f"{stem}.sigmf-{p}": (folder / f"cell.sigmf-{p}").read_bytes() for p in parts}


def write_tar(path, contents, **options):
    with tarfile.open(path, "w", **options) as archive:
        for name, data in contents.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return path


def write_zip(path, contents, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return path


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (write_tar, {"format": tarfile.GNU_FORMAT}),
        (write_tar, {"format": tarfile.PAX_FORMAT}),
        (write_zip, {"method": zipfile.ZIP_BZIP2}),
        (write_zip, {"method": zipfile.ZIP_LZMA}),
    ],
)
def test_archives_with_long_names(tmp_path, write, options):
    path = write(tmp_path / "a", members(tmp_path, "d/" + "é" * 200), **options)
    np.testing.assert_array_equal(read(path)[0], SAMPLES)


@pytest.mark.parametrize("write", [write_tar, write_zip])
def test_members_have_a_limit(tmp_path, write):
    contents = dict.fromkeys(map(str, range(9999)), b"") | members(tmp_path)
    with pytest.raises(InputError, match="limit of 10000 files"):
        read(write(tmp_path / "a", contents))


def test_a_members_name_is_escaped_and_its_stated_size_is_checked_first(tmp_path):
    member = tarfile.TarInfo("\x1b[2J.sigmf-meta")
    member.size = 2**31 + 1
    (tmp_path / "a").write_bytes(gzip.compress(member.tobuf()))
    with pytest.raises(InputError, match=r"^\\x1b\[2J.sigmf-meta in .* limit of 2 GiB"):
        read(tmp_path / "a")


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setitem(os.environ, "HOME", str(tmp_path))
    write_sigmf(tmp_path, SAMPLES)
    np.testing.assert_array_equal(read("~/cell")[0], SAMPLES)
