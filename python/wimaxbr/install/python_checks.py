"""Checks of the libraries and of this package. They hold with or without GNU Radio."""

import shlex
from pathlib import Path

from wimaxbr.install.fixes import pip_install, rebuild
from wimaxbr.install.trial import PACKAGE, Answer, Check, try_python, try_with_package

# Each module, and the name by which pip knows it.
_LIBRARIES = {
    "scipy": "scipy",
    "matplotlib": "matplotlib",
    "rich": "rich",
    "zmq": "pyzmq",
    "threadpoolctl": "threadpoolctl",
}
_DETECT_TWO_CODES = """
import wimaxbr.sim
from wimaxbr.detect import instruction_set, make_detector
from wimaxbr.phy import br_codes
codes = br_codes()
found = make_detector("amp", codes)(codes[:, 3] + codes[:, 17]).codes.tolist()
assert found == [3, 17], f"codes 3 and 17 were detected as {found}"
print(instruction_set())
"""


def check_libraries(numpy: Answer) -> Check:
    missing = [name for module, name in _LIBRARIES.items() if not try_python(f"import {module}").ok]
    if not missing:
        return Check("libraries", "ok", ", ".join(_LIBRARIES.values()))
    fix = pip_install(*missing, *[f"numpy=={numpy.text}"] if numpy.ok else [])
    return Check("libraries", "fail", f"cannot import {', '.join(missing)}", fix)


def check_package() -> Check:
    imported = try_python("import wimaxbr; print(wimaxbr.__path__[0])")
    if imported.ok and Path(imported.text).resolve() == PACKAGE:
        return Check("wimaxbr", "ok", imported.text)
    found = f"import another copy, {imported.text}" if imported.ok else "cannot import it"
    fix = f'export PYTHONPATH={shlex.quote(str(PACKAGE.parent))}"${{PYTHONPATH:+:$PYTHONPATH}}"'
    return Check("wimaxbr", "fail", f"other programs {found}", fix)


def check_kernels() -> Check:
    kernels = try_with_package(_DETECT_TWO_CODES)
    if kernels.ok:
        return Check("kernels", "ok", f"compiled, running on {kernels.text}")
    return Check("kernels", "fail", kernels.text, rebuild())
