"""What a B2xx needs of the host: its firmware and FPGA images, and access to its USB device."""

import os
import shlex
from pathlib import Path
from typing import NamedTuple

from wimaxbr.install.fixes import conda_prefix, system_install
from wimaxbr.install.trial import Check, try_command

USB_DEVICES = Path("/sys/bus/usb/devices")
USB_NODES = Path("/dev/bus/usb")
UDEV_RULES = (Path("/etc/udev/rules.d"), Path("/usr/lib/udev/rules.d"), Path("/lib/udev/rules.d"))

_FIRMWARE = "usrp_b200_fw.hex"
_ETTUS = "2500"
_FULL_SIZE = ("usrp_b200_fpga.bin", "usrp_b210_fpga.bin")
# The USB vendor and product of each model, as in UHD's udev rules, and the images that may suit it.
_FPGA_IMAGES = {
    (_ETTUS, "0020"): _FULL_SIZE,
    (_ETTUS, "0021"): ("usrp_b200mini_fpga.bin",),
    (_ETTUS, "0022"): ("usrp_b205mini_fpga.bin",),
    ("3923", "7813"): _FULL_SIZE,
    ("3923", "7814"): _FULL_SIZE,
}


class _Plugged(NamedTuple):
    node: Path
    fpga_images: tuple[str, ...]


def _plugged_in() -> list[_Plugged]:
    """By the kernel's own list, which needs no access to a device."""
    found = []
    for device in sorted(USB_DEVICES.glob("*")):
        try:
            vendor, product, bus, number = (
                (device / name).read_text().strip()
                for name in ("idVendor", "idProduct", "busnum", "devnum")
            )
        except OSError:
            continue  # An interface, or a device that has just left.
        if images := _FPGA_IMAGES.get((vendor, product)):
            found.append(_Plugged(USB_NODES / bus.zfill(3) / number.zfill(3), images))
    return found


def _images_folder(prefix: Path) -> Path | None:
    """Where UHD looks. Builds differ, so its own tool is asked if it is installed."""
    told = try_command([prefix / "bin/uhd_config_info", "--images-dir"])
    if told.ok:
        places = [told.text.partition(":")[2].strip()]
    else:
        places = [*os.getenv("UHD_IMAGES_DIR", "").split(":"), str(prefix / "share/uhd/images")]
    return next((Path(place) for place in places if place and Path(place).is_dir()), None)


def _download(prefix: Path, folder: Path | None) -> str:
    """The folder is named, as the downloader's default is not always where UHD looks."""
    target = folder or prefix / "share/uhd/images"
    sudo = "" if os.access(folder or prefix, os.W_OK) else "sudo "
    download = f"{sudo}uhd_images_downloader -t b2xx -i {shlex.quote(str(target))}"
    if folder is None and not conda_prefix():
        download += f"; export UHD_IMAGES_DIR={shlex.quote(str(target))}"
    if (prefix / "bin/uhd_images_downloader").exists():
        return download
    return f"{system_install('uhd-host', 'uhd')}; {download}"


def _check_images(prefix: Path, plugged: list[_Plugged]) -> Check:
    folder = _images_folder(prefix)
    if folder is None:
        return Check("B2xx images", "fail", "UHD has no folder of images", _download(prefix, None))
    any_model = tuple(sorted({name for names in _FPGA_IMAGES.values() for name in names}))
    for names in [(_FIRMWARE,), *([radio.fpga_images for radio in plugged] or [any_model])]:
        if not any((folder / name).is_file() for name in names):
            found = f"{folder} has no {' or '.join(names)}"
            return Check("B2xx images", "fail", found, _download(prefix, folder))
    return Check("B2xx images", "ok", f"in {folder}")


def _udev_rule() -> Path | None:
    for path in (path for folder in UDEV_RULES for path in sorted(folder.glob("*.rules"))):
        if os.access(path, os.R_OK) and f'"{_ETTUS}"' in path.read_text(errors="replace"):
            return path
    return None


def _check_access(prefix: Path, plugged: list[_Plugged]) -> Check:
    closed = [str(radio.node) for radio in plugged if not os.access(radio.node, os.R_OK | os.W_OK)]
    if plugged and not closed:
        return Check("B2xx on USB", "ok", ", ".join(str(radio.node) for radio in plugged))
    found = f"this user may not open {', '.join(closed)}" if closed else "none is plugged in"
    replug = "sudo udevadm control --reload-rules, and plug the radio in again"
    if rule := _udev_rule():
        fix = f"join any group that {rule} names; {replug}" if closed else "check its USB cable"
        return Check("B2xx on USB", "fail", found, fix)
    own_rule = prefix / "lib/uhd/utils/uhd-usrp.rules"
    if own_rule.exists():
        install = f"sudo cp {shlex.quote(str(own_rule))} {UDEV_RULES[0]}/"
    else:
        install = system_install("uhd-host", "uhd")
    return Check("B2xx on USB", "fail", f"{found}, and udev has no rule", f"{install}; {replug}")


def checks(arguments: str, prefix: Path) -> list[Check]:
    """None, unless UHD's `arguments` name a B2xx, or could mean one that is plugged in.

    `prefix` is where GNU Radio is installed, and its UHD with it.
    """
    pairs = (pair.partition("=") for pair in arguments.split(","))
    fields = {key.strip(): value.strip() for key, _, value in pairs}
    if fields.get("type", "b200") != "b200" or fields.keys() & {"addr", "mgmt_addr", "resource"}:
        return []
    plugged = _plugged_in()
    if not plugged and "type" not in fields:
        return []
    return [_check_images(prefix, plugged), _check_access(prefix, plugged)]
