"""Builds the simulated USRP against the UHD that this Python's GNU Radio uses, or says why not.

Usage: simulated_usrp.py WORK_FOLDER optional|required CMAKE [ITS ARGUMENTS]

A plug-in registers with the libuhd that it was linked to. A host may have several, such as Debian's
and conda's, and only the one that gr-uhd loads will ever be asked for a radio.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

_PLUGIN = "libwimaxbr_sim.so"
_ASK_GR_UHD = """
import ctypes, pathlib
from gnuradio import uhd
maps = pathlib.Path("/proc/self/maps").read_text().splitlines()
path = next(line[line.index("/"):] for line in maps if "/libuhd.so" in line)
abi = ctypes.create_string_buffer(256)
ctypes.CDLL(path).uhd_get_abi_string(abi, ctypes.c_size_t(255))
print(abi.value.decode(), path)
"""
_TRY_LOADING = "import ctypes, sys; from gnuradio import gr; ctypes.CDLL(sys.argv[1])"


class Skipped(Exception):
    """The message is the reason."""


class Uhd(NamedTuple):
    abi: str
    library: Path


def _python(program: str, *arguments: object) -> str:
    """The last line of its output. pip's build hides GNU Radio with a PYTHONPATH; -E drops that."""
    for flags in ([], ["-E"]):
        command = [sys.executable, *flags, "-c", program, *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if result.returncode == 0:
            return result.stdout.strip().rpartition("\n")[2]
    raise Skipped(result.stderr.strip().rpartition("\n")[2] or f"status {result.returncode}")


def find_uhd() -> Uhd:
    try:
        abi, path = _python(_ASK_GR_UHD).split(" ", 1)
    except Skipped as error:
        raise Skipped(f"{sys.executable} has no gr-uhd ({error})") from None
    return Uhd(abi, Path(path))


def find_headers(uhd: Uhd) -> Path:
    """The folder `uhd` of the same prefix and version as the library."""
    for prefix in uhd.library.parents:
        version = prefix / "include/uhd/version.hpp"
        if version.exists() and f'ABI_STRING "{uhd.abi}"' in re.sub(" +", " ", version.read_text()):
            return version.parent
    raise Skipped(f"the headers of UHD {uhd.abi}, for {uhd.library}, are missing")


def _step(*command: object) -> None:
    words = list(map(str, command))
    result = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if result.returncode:
        output = result.stdout.decode(errors="replace")
        print(output, file=sys.stderr)
        # A compiler's first error, or the line that follows CMake's heading.
        cause = re.search(r"[^/\n]*\berror: .*|(?<=\(message\):\n).*", output)
        raise Skipped(cause[0].strip() if cause else f"{words[0]} failed; see the build's output")


def build(work: Path, cmake: list[str]) -> str:
    uhd = find_uhd()
    headers = find_headers(uhd)
    folder, include, last = work / "build", work / "build/include", work / "build/uhd.txt"
    if not last.exists() or last.read_text() != str(uhd):
        shutil.rmtree(folder, ignore_errors=True)
        include.mkdir(parents=True)
        # A folder of its own comes before /usr/local/include, which may hold another UHD.
        (include / "uhd").symlink_to(headers)
        last.write_text(str(uhd))
    _step(
        *cmake,
        f"-B{folder}",
        f"-DUHD_LIBRARY={uhd.library}",
        f"-DUHD_INCLUDE_DIR={include}",
        f"-DCMAKE_PREFIX_PATH={headers.parents[1]}",
    )
    _step(cmake[0], "--build", folder)
    _python(_TRY_LOADING, folder / _PLUGIN)
    # UHD loads every file in a module folder, so this one holds nothing else.
    (work / "package/uhd_modules").mkdir()
    shutil.copy2(folder / _PLUGIN, work / "package/uhd_modules")
    return f"built against UHD {uhd.abi}, {uhd.library}"


def main(work: Path, is_required: bool, cmake: list[str]) -> int:
    shutil.rmtree(work / "package", ignore_errors=True)
    (work / "package").mkdir(parents=True)
    try:
        report = build(work, cmake)
    except Skipped as reason:
        report = f"not built: {reason}"
        print(f"The simulated USRP is {report}", file=sys.stderr)
        if is_required:
            return 1
        print("All else works without it. `wimaxbr doctor` gives the fix.", file=sys.stderr)
    (work / "package/simulated_usrp.txt").write_text(report + "\n", encoding="utf-8")
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2] == "required", sys.argv[3:]))
