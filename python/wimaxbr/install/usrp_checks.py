"""Checks of UHD: the simulated USRP, and a radio that the user names."""

from collections.abc import Iterator
from pathlib import Path

from wimaxbr.install import b2xx
from wimaxbr.install.fixes import rebuild, system_install
from wimaxbr.install.trial import PACKAGE, Answer, Check, try_python, try_with_package

_BUILD_REPORT = PACKAGE / "simulated_usrp.txt"
_SIMULATED = "type=wimaxbr_sim"
_ASK_GR_UHD = "from gnuradio import gr, uhd; print(gr.prefix())"
_FIND_RADIOS = """
from wimaxbr.blocks.radios.usrp import find_radios
print("; ".join(find_radios({!r})) or "none")
"""


def _find_radios(arguments: str) -> Answer:
    radios = try_with_package(_FIND_RADIOS.format(arguments))
    return radios if radios.ok else radios._replace(text=radios.text.split("Error: ", 1)[-1])


def _without_gr_uhd(name: str, status: str, error: Answer) -> Check:
    fix = system_install("gnuradio", "gnuradio-uhd")
    return Check(name, status, f"this Python has no gr-uhd ({error.text})", fix)


def check_simulated_usrp() -> Check:
    """Asks GNU Radio's UHD for it. With that type, UHD looks for nothing else."""
    name = "simulated USRP"
    if not (gr_uhd := try_python(_ASK_GR_UHD)).ok:
        return _without_gr_uhd(name, "note", gr_uhd)
    report = _BUILD_REPORT.read_text("utf-8").strip() if _BUILD_REPORT.exists() else "not built"
    radios = _find_radios(_SIMULATED)
    if radios.ok and radios.text != "none":
        return Check(name, "ok", f"UHD finds it; {report}" if _BUILD_REPORT.exists() else "found")
    if not report.startswith("not built"):
        cause = "GNU Radio's UHD does not find it" if radios.ok else radios.text
        return Check(name, "note", f"{report}, but {cause}", rebuild())
    if "error: " in report:
        return Check(name, "note", report, "use --air in its place; real radios are not affected")
    headers = system_install("libuhd-dev libboost-dev libzmq3-dev", "libboost-headers zeromq")
    return Check(name, "note", report, f"{headers}; then {rebuild()}")


def radio_checks(arguments: str) -> Iterator[Check]:
    """What a B2xx needs comes first, as UHD cannot even list one without it."""
    if not (gr_uhd := try_python(_ASK_GR_UHD)).ok:
        yield _without_gr_uhd("radio", "fail", gr_uhd)
        return
    needs = b2xx.checks(arguments, Path(gr_uhd.text))
    yield from needs
    radios = _find_radios(arguments)
    if not radios.ok:
        yield Check("radio", "fail", radios.text)
    elif radios.text != "none":
        yield Check("radio", "ok", radios.text)
    else:
        is_explained = any(check.status == "fail" for check in needs)
        fix = "fix what is listed above" if is_explained else "check its cable, power and address"
        yield Check("radio", "fail", f"UHD finds no {arguments}", fix)
