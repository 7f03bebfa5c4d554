"""A B2xx's needs, on a host that is made of files. UHD is never asked for a radio."""

import sys
from unittest import mock

import pytest

from wimaxbr.install import b2xx, usrp_checks
from wimaxbr.install.trial import Answer

RULE = 'SUBSYSTEMS=="usb", ATTRS{idVendor}=="2500", MODE:="0666"\n'


def write(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture
def host(tmp_path, monkeypatch):
    """It is also UHD's prefix."""
    monkeypatch.setattr(b2xx, "USB_DEVICES", tmp_path / "sys")
    monkeypatch.setattr(b2xx, "USB_NODES", tmp_path / "dev")
    monkeypatch.setattr(b2xx, "UDEV_RULES", (tmp_path / "rules.d",))
    monkeypatch.delenv("UHD_IMAGES_DIR", raising=False)
    write(tmp_path / "sys/2-1:1.0/bInterfaceClass", "ff\n")
    return tmp_path


def plug_in(host, product="0020", may_open=True):
    for name, value in {"idVendor": 2500, "idProduct": product, "busnum": 2, "devnum": 14}.items():
        write(host / "sys/2-1" / name, f"{value}\n")
    if may_open:  # Root may open any file, so a missing one stands for one that is barred.
        write(host / "dev/002/014")


def add_images(folder, *models):
    for name in ("usrp_b200_fw.hex", *(f"usrp_{model}_fpga.bin" for model in models)):
        write(folder / name)


@pytest.mark.parametrize("arguments", ["type=wimaxbr_sim", "type=x300", "addr=192.0.2.1"])
def test_other_radios_need_none_of_it(host, arguments):
    plug_in(host)
    assert b2xx.checks(arguments, host) == []


def test_a_serial_number_means_a_b2xx_only_if_one_is_plugged_in(host):
    assert b2xx.checks("serial=31A5C2F", host) == []
    plug_in(host)
    add_images(host / "share/uhd/images", "b210")
    assert [check.status for check in b2xx.checks("serial=31A5C2F", host)] == ["ok", "ok"]


def test_a_bare_host_is_told_of_the_images_and_the_rule(host):
    images, usb = b2xx.checks("type=b200", host)
    assert (images.status, usb.status) == ("fail", "fail")
    assert f"uhd_images_downloader -t b2xx -i {host}/share/uhd/images" in images.fix
    assert usb.found == "none is plugged in, and udev has no rule"


def test_the_image_must_suit_the_model(host, monkeypatch):
    monkeypatch.setenv("UHD_IMAGES_DIR", str(host / "mine"))
    add_images(host / "mine", "b210")
    plug_in(host, product="0022")
    assert b2xx.checks("type=b200", host)[0].found == f"{host}/mine has no usrp_b205mini_fpga.bin"


def test_uhds_own_tool_says_where_the_images_are(host):
    add_images(host / "elsewhere", "b200")
    tool = f"#!/bin/sh\necho Images directory: {host}/elsewhere\n"
    write(host / "bin/uhd_config_info", tool).chmod(0o755)
    assert b2xx.checks("type=b200", host)[0].found == f"in {host}/elsewhere"


def test_a_barred_device_gets_the_fix_that_suits_the_system(host, monkeypatch):
    plug_in(host, may_open=False)
    usb = b2xx.checks("type=b200", host)[1]
    assert f"may not open {host}/dev/002/014" in usb.found
    assert "uhd-host" in usb.fix

    monkeypatch.setattr(sys, "base_prefix", str(host))
    (host / "conda-meta").mkdir()
    own_rule = write(host / "lib/uhd/utils/uhd-usrp.rules", RULE)
    assert b2xx.checks("type=b200", host)[1].fix.startswith(f"sudo cp {own_rule} ")

    rule = write(host / "rules.d/60-uhd-host.rules", RULE)
    assert f"group that {rule} names" in b2xx.checks("type=b200", host)[1].fix


def test_a_radio_that_is_not_found_points_to_what_it_lacks(host, monkeypatch):
    monkeypatch.setattr(usrp_checks, "try_python", mock.Mock(return_value=Answer(True, str(host))))
    monkeypatch.setattr(usrp_checks, "try_with_package", lambda _: Answer(True, "none"))
    *needs, radio = usrp_checks.radio_checks("type=b200")
    assert [check.name for check in needs] == ["B2xx images", "B2xx on USB"]
    assert (radio.status, radio.fix) == ("fail", "fix what is listed above")
