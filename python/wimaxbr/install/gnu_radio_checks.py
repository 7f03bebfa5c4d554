"""Checks of GNU Radio: a flowgraph with this NumPy, Companion's compiler, and the displays."""

import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from wimaxbr.install.fixes import conda_prefix, pip_install, rebuild, system_install
from wimaxbr.install.trial import PACKAGE, Answer, Check, try_command, try_python

_SYSTEM_PYTHON = "/usr/bin/python3"
_BLOCK_FILE = "wimaxbr_profile.block.yml"
_NUMPY_VERSION = "import numpy; print(numpy.__version__)"
# It imports nothing compiled, so it answers even where the bindings crash.
_FIND_GNU_RADIO = "import importlib.util as u; print(u.find_spec('gnuradio.gr').origin)"
# Arrays cross the bindings in each way that our blocks use.
_RUN_FLOWGRAPH = """
import numpy, pmt
from gnuradio import blocks, gr
class double(gr.sync_block):
    def work(self, inputs, outputs):
        outputs[0][:] = 2 * inputs[0]
        return len(outputs[0])
samples = pmt.to_python(pmt.to_pmt(numpy.arange(3, dtype=numpy.complex64)))
graph, sink = gr.top_block(), blocks.vector_sink_c()
block = double("double", [numpy.complex64], [numpy.complex64])
graph.connect(blocks.vector_source_c(samples), block, sink)
graph.run()
assert list(sink.data()) == [0, 2, 4], "a flowgraph gave wrong samples"
print(gr.version())
"""
_FLOWGRAPH_FILE = """
options:
  parameters: {id: doctor, generate_options: no_gui, output_language: python}
  states: {coordinate: [0, 0], rotation: 0, state: enabled}
blocks:
- name: profile
  id: wimaxbr_profile
  parameters: {}
  states: {coordinate: [0, 0], rotation: 0, state: enabled}
connections: []
metadata: {file_format: 1}
"""


def try_numpy() -> Answer:
    return try_python(_NUMPY_VERSION)


def try_gnu_radio() -> Answer:
    return try_python(_RUN_FLOWGRAPH)


def check_numpy(numpy: Answer, gnu_radio: Answer) -> Check:
    """NumPy is blamed only if GNU Radio fails with it, and works with the one beside it."""
    if not numpy.ok:
        return Check("NumPy", "fail", numpy.text, pip_install("numpy"))
    if not gnu_radio.ok and (found := try_python(_FIND_GNU_RADIO)).ok:
        packages = Path(found.text).parents[2]
        own = try_python(_RUN_FLOWGRAPH + _NUMPY_VERSION, first_path=packages)
        if own.ok and own.text != numpy.text:
            cause = f"GNU Radio fails with {numpy.text}, and works with its own {own.text}"
            return Check("NumPy", "fail", cause, pip_install(f"numpy=={own.text}"))
    return Check("NumPy", "ok", numpy.text)


def check_gnu_radio(gnu_radio: Answer, numpy: Check) -> Check:
    install = system_install("gnuradio", "gnuradio=3.10")
    if gnu_radio.ok:
        if gnu_radio.text.lstrip("v").startswith("3.10"):
            return Check("GNU Radio", "ok", gnu_radio.text)
        return Check("GNU Radio", "fail", gnu_radio.text, "install GNU Radio 3.10")
    if try_python(_FIND_GNU_RADIO).ok:
        fix = "fix NumPy, as above" if numpy.status == "fail" else f"remove it, then {install}"
        return Check("GNU Radio", "fail", f"cannot run a flowgraph ({gnu_radio.text})", fix)
    found = "not installed: only the detectors, sweep, reproduce and bench will work"
    if conda_prefix():
        return Check("GNU Radio", "note", found, install)
    venv = f"{_SYSTEM_PYTHON} -m venv --system-site-packages VENV, and install gr-wimaxbr there"
    if try_command([_SYSTEM_PYTHON, "-c", _RUN_FLOWGRAPH]).ok:
        return Check(
            "GNU Radio", "fail", f"{_SYSTEM_PYTHON} has it, but this Python does not", venv
        )
    return Check("GNU Radio", "note", found, f"{install}; {venv}")


def _block_path_fix() -> str:
    places = [
        PACKAGE.parents[1] / "grc",
        *(top / "share/gnuradio/grc/blocks" for top in PACKAGE.parents),
    ]
    ours = next((place for place in places if (place / _BLOCK_FILE).exists()), None)
    return f"export GRC_BLOCKS_PATH={shlex.quote(str(ours))}" if ours else rebuild()


def check_companion() -> Check:
    """Compiles a flowgraph of one block, with the `grcc` of this Python's GNU Radio."""
    prefix = try_python("from gnuradio import gr, grc; print(gr.prefix())")
    grcc = shutil.which("grcc", path=Path(prefix.text, "bin")) or shutil.which("grcc")
    install = system_install("gnuradio gir1.2-gtk-3.0", "gnuradio-grc")
    if not prefix.ok or grcc is None:
        return Check("Companion", "note", "not installed", install)
    with tempfile.TemporaryDirectory() as folder:
        flowgraph = Path(folder, "doctor.grc")
        flowgraph.write_text(_FLOWGRAPH_FILE)
        compiled = try_command([sys.executable, grcc, "-o", folder, flowgraph], PACKAGE.parent)
        # grcc leaves out a block that it does not know, and still succeeds.
        has_block = any("wimaxbr.Profile(" in p.read_text() for p in Path(folder).glob("*.py"))
    _, started, listing = compiled.output.partition("Block paths:")
    if not started:
        return Check("Companion", "note", f"does not start ({compiled.text})", install)
    paths = [line.strip() for line in listing.split("\n\n")[0].splitlines() if line.strip()]
    ours = next((path for path in paths if Path(path, _BLOCK_FILE).exists()), None)
    if compiled.ok and has_block:
        return Check("Companion", "ok", f"finds the blocks in {ours or 'its search path'}")
    if ours is None:
        return Check("Companion", "fail", "does not find the blocks", _block_path_fix())
    found = f"cannot compile the blocks in {ours} ({compiled.text})"
    return Check("Companion", "fail", found, "fix what is listed above, or " + rebuild())


def check_displays() -> Check:
    qt = try_python(
        "from gnuradio import qtgui; from PyQt5.QtCore import qVersion as v; print(v())"
    )
    if qt.ok:
        return Check("displays", "ok", f"Qt {qt.text}")
    fix = system_install("gnuradio python3-pyqt5", "gnuradio-qtgui")
    return Check("displays", "note", f"--gui will not work ({qt.text})", fix)
