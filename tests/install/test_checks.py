"""`doctor` reports what it saw, with fixes for the environment that it runs in."""

import shutil
import sys

import pytest

from wimaxbr.install import fixes, gnu_radio_checks, usrp_checks
from wimaxbr.install.trial import PACKAGE, Answer


@pytest.fixture
def conda(tmp_path, monkeypatch):
    (tmp_path / "conda-meta").mkdir()
    for name in ("prefix", "base_prefix"):
        monkeypatch.setattr(sys, name, str(tmp_path))
    return tmp_path


def test_fixes_in_conda_leave_the_system_alone(conda):
    assert fixes.system_install("libzmq3-dev", "zeromq").endswith(f"{conda} -c conda-forge zeromq")
    assert fixes.pip_install("rich").endswith("-m pip install rich")


def test_any_numpy_is_right_if_gnu_radio_works_with_it():
    check = gnu_radio_checks.check_numpy(Answer(True, "9.0.0"), Answer(True, "3.10.11.0"))
    assert check.status == "ok"


def test_a_broken_gnu_radio_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "pmt.py").write_text("raise ImportError('libvolk.so is gone')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    gnu_radio = gnu_radio_checks.try_gnu_radio()
    numpy = gnu_radio_checks.check_numpy(gnu_radio_checks.try_numpy(), gnu_radio)
    check = gnu_radio_checks.check_gnu_radio(gnu_radio, numpy)
    assert (numpy.status, check.status) == ("ok", "fail")
    assert "libvolk.so is gone" in check.found


def test_companion_without_our_blocks_is_told_where_they_are(tmp_path, monkeypatch):
    monkeypatch.setenv("GRC_BLOCKS_PATH", str(tmp_path))
    check = gnu_radio_checks.check_companion()
    assert (check.status, check.fix) == ("fail", f"export GRC_BLOCKS_PATH={PACKAGE.parents[1]}/grc")


def test_a_plug_in_that_uhd_does_not_find_is_not_called_ok(tmp_path, monkeypatch):
    """Like one that was linked to another UHD, this library loads and registers nothing here."""
    copy = shutil.copytree(PACKAGE, tmp_path / "wimaxbr")
    shutil.copy(next(PACKAGE.glob("_phy_kernels*.so")), copy / "uhd_modules/libwimaxbr_sim.so")
    monkeypatch.setattr("wimaxbr.install.trial.PACKAGE", copy)
    check = usrp_checks.check_simulated_usrp()
    assert check.status == "note"
    assert "GNU Radio's UHD does not find it" in check.found


def test_a_skipped_build_gives_its_reason_and_the_headers(conda, monkeypatch):
    (conda / "report").write_text("not built: ZeroMQ's headers or library are missing\n")
    monkeypatch.setattr(usrp_checks, "_BUILD_REPORT", conda / "report")
    monkeypatch.setattr(usrp_checks, "try_with_package", lambda _: Answer(False, "no such file"))
    check = usrp_checks.check_simulated_usrp()
    assert check.found == "not built: ZeroMQ's headers or library are missing"
    assert "conda-forge libboost-headers zeromq" in check.fix
