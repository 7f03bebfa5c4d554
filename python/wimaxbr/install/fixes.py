"""The commands that install something, in the form that suits this Python's environment."""

import shlex
import shutil
import sys
from pathlib import Path

from wimaxbr.install.trial import PACKAGE


def conda_prefix() -> Path | None:
    """The conda environment of this Python, or the one beneath its venv."""
    prefix = Path(sys.base_prefix)
    return prefix if (prefix / "conda-meta").is_dir() else None


def system_install(debian: str, conda: str) -> str:
    """Each argument names the same packages, as that system knows them."""
    if prefix := conda_prefix():
        tool = next(filter(shutil.which, ("conda", "mamba", "micromamba")), "conda")
        return f"{tool} install -p {shlex.quote(str(prefix))} -c conda-forge {conda}"
    if shutil.which("apt"):
        return f"sudo apt install {debian}"
    return f"install your system's packages for Debian's {debian}"


def pip_install(*arguments: str) -> str:
    command = shlex.join([sys.executable, "-m", "pip", "install", *arguments])
    if sys.prefix == sys.base_prefix and not conda_prefix():
        return f"{command} --user --break-system-packages  # or install into a venv"
    return command


def rebuild() -> str:
    """How to compile this copy again."""
    checkout = PACKAGE.parents[1]
    if (checkout / "run").exists():
        return f"remove {checkout / 'build'}, and run ./run doctor"
    if any(PACKAGE.parent.glob("gr_wimaxbr-*.dist-info")):
        again = pip_install("--force-reinstall", "--no-deps", "--no-cache-dir", ".")
        return f"in the source folder, run {again}"
    return "run cmake and make install again"
