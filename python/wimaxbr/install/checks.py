"""The checks of ``wimaxbr doctor``. Each import runs in a child, as a broken one can crash."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_PACKAGES = Path(__file__).resolve().parents[2]
_SYSTEM_PYTHON = "/usr/bin/python3"
_BLOCK_FILE = "wimaxbr_amp_detector.block.yml"
_LIBRARIES = {
    "scipy": "scipy",
    "matplotlib": "matplotlib",
    "rich": "rich",
    "zmq": "pyzmq",
    "threadpoolctl": "threadpoolctl",
}
_NUMPY = "import numpy; print(numpy.__version__)"
_GNU_RADIO = "from gnuradio import gr, blocks; import pmt; print(gr.version())"
_KERNELS = "import wimaxbr.sim, wimaxbr.detect as d; print(d.instruction_set())"
_BLOCK_PATHS = """
import os
from gnuradio import gr
from gnuradio.grc.core.Config import Config
print(os.pathsep.join(Config(version=gr.version(), prefs=gr.prefs()).block_paths))
"""
_RADIOS = """
from wimaxbr.blocks.radios.usrp import find_radios
print("; ".join(find_radios({!r})) or "none")
"""


class Check(NamedTuple):
    """`status` is `ok`, `note` (something optional is missing) or `fail`."""

    name: str
    status: str
    found: str
    fix: str = ""


class _Answer(NamedTuple):
    ok: bool
    text: str


def _ask(code: str, python: str = sys.executable) -> _Answer:
    """The last line that `code` prints, or the last line of its error."""
    try:
        result = subprocess.run(
            [python, "-c", code], capture_output=True, text=True, timeout=120, cwd="/"
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return _Answer(False, str(error))
    lines = (result.stderr if result.returncode else result.stdout).strip().splitlines()
    return _Answer(result.returncode == 0, lines[-1] if lines else f"status {result.returncode}")


def _ask_with_package(code: str) -> _Answer:
    return _ask(f"import sys; sys.path.insert(0, {str(_PACKAGES)!r})\n{code}")


def _pip(*arguments: str) -> str:
    return shlex.join([sys.executable, "-m", "pip", "install", *arguments])


def all_checks(radio: str | None = None) -> Iterator[Check]:
    """UHD is left alone unless `radio` gives its device arguments."""
    yield Check("Python", "ok", f"{sys.version.split()[0]} at {sys.executable}")
    numpy, gnu_radio = _ask(_NUMPY), _ask(_GNU_RADIO)
    yield _check_numpy(numpy, gnu_radio)
    yield _check_libraries(numpy)
    yield _check_package()
    yield _check_kernels()
    yield _check_gnu_radio(gnu_radio)
    if gnu_radio.ok:
        yield _check_block_path()
        yield _check_simulated_usrp()
    if radio is not None:
        yield _check_radio(radio)


def _check_numpy(numpy: _Answer, gnu_radio: _Answer) -> Check:
    if not numpy.ok:
        return Check("NumPy", "fail", numpy.text, _pip("numpy"))
    if "No module named" not in gnu_radio.text and "cannot import name 'gr'" not in gnu_radio.text:
        built_with = _ask(f"import gnuradio.gr; {_NUMPY}", _SYSTEM_PYTHON)
        if built_with.ok and built_with.text.split(".")[0] != numpy.text.split(".")[0]:
            found = f"{numpy.text}, but GNU Radio was built for {built_with.text}"
            return Check("NumPy", "fail", found, _pip(f"numpy=={built_with.text}"))
    return Check("NumPy", "ok", numpy.text)


def _check_libraries(numpy: _Answer) -> Check:
    missing = [package for module, package in _LIBRARIES.items() if not _ask(f"import {module}").ok]
    if not missing:
        return Check("libraries", "ok", ", ".join(_LIBRARIES.values()))
    fix = _pip(*missing, *[f"numpy=={numpy.text}"] if numpy.ok else [])
    if sys.prefix == sys.base_prefix:
        fix += " --user --break-system-packages  # or install into a venv"
    return Check("libraries", "fail", f"cannot import {', '.join(missing)}", fix)


def _check_package() -> Check:
    imported = _ask("import wimaxbr; print(wimaxbr.__path__[0])")
    if imported.ok and Path(imported.text).resolve() == _PACKAGES / "wimaxbr":
        return Check("wimaxbr", "ok", imported.text)
    found = f"import another copy, {imported.text}" if imported.ok else "cannot import it"
    fix = f'export PYTHONPATH={shlex.quote(str(_PACKAGES))}"${{PYTHONPATH:+:$PYTHONPATH}}"'
    return Check("wimaxbr", "fail", f"other programs {found}", fix)


def _check_kernels() -> Check:
    kernels = _ask_with_package(_KERNELS)
    if kernels.ok:
        return Check("kernels", "ok", f"compiled, running on {kernels.text}")
    fix = f"in the source folder, ./run doctor, or {_pip('--force-reinstall', '--no-deps', '.')}"
    return Check("kernels", "fail", kernels.text, fix)


def _check_gnu_radio(gnu_radio: _Answer) -> Check:
    if gnu_radio.ok:
        if gnu_radio.text.lstrip("v").startswith("3.10"):
            return Check("GNU Radio", "ok", gnu_radio.text)
        return Check("GNU Radio", "fail", gnu_radio.text, "install GNU Radio 3.10")
    fix = f"{_SYSTEM_PYTHON} -m venv --system-site-packages VENV, and install gr-wimaxbr there"
    if _ask(_GNU_RADIO, _SYSTEM_PYTHON).ok:
        found = f"{_SYSTEM_PYTHON} has it, but this Python does not ({gnu_radio.text})"
        return Check("GNU Radio", "fail", found, fix)
    found = "not installed: only the detectors, sweep, reproduce and bench will work"
    return Check("GNU Radio", "note", found, f"sudo apt install gnuradio; {fix}")


def _check_block_path() -> Check:
    searched = _ask(_BLOCK_PATHS)
    if not searched.ok or shutil.which("gnuradio-companion") is None:
        return Check("Companion", "note", "not installed", "sudo apt install gnuradio")
    listed = [path for path in searched.text.split(os.pathsep) if Path(path, _BLOCK_FILE).exists()]
    if listed:
        return Check("Companion", "ok", f"finds the blocks in {listed[0]}")
    places = [
        _PACKAGES.parent / "grc",
        *(top / "share/gnuradio/grc/blocks" for top in _PACKAGES.parents),
    ]
    ours = next((place for place in places if (place / _BLOCK_FILE).exists()), None)
    fix = f"export GRC_BLOCKS_PATH={shlex.quote(str(ours))}" if ours else "install gr-wimaxbr again"
    return Check("Companion", "fail", "does not find the blocks", fix)


def _check_simulated_usrp() -> Check:
    built = _ask_with_package(
        "from wimaxbr.blocks.radios.usrp import PLUGIN_PATH as p; print(p.exists())"
    )
    if built.text == "True":
        return Check("simulated USRP", "ok", "built")
    fix = "sudo apt install libuhd-dev libboost-dev libzmq3-dev, and install gr-wimaxbr again"
    return Check("simulated USRP", "note", "not built", fix)


def _check_radio(arguments: str) -> Check:
    radios = _ask_with_package(_RADIOS.format(arguments))
    if not radios.ok:
        return Check("radio", "fail", radios.text.split("Error: ", 1)[-1])
    if radios.text != "none":
        return Check("radio", "ok", radios.text)
    fix = "check its cable, power and address, and run uhd_images_downloader once"
    return Check("radio", "fail", f"UHD finds no {arguments}", fix)
