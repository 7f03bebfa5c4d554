"""The checks of ``wimaxbr doctor``, in order. Each tries the thing that it reports on."""

import sys
from collections.abc import Iterator

from wimaxbr.install import gnu_radio_checks, python_checks, usrp_checks
from wimaxbr.install.trial import Check


def all_checks(radio: str | None = None) -> Iterator[Check]:
    """UHD looks for no real radio unless `radio` gives its device arguments."""
    yield Check("Python", "ok", f"{sys.version.split()[0]} at {sys.executable}")
    numpy, gnu_radio = gnu_radio_checks.try_numpy(), gnu_radio_checks.try_gnu_radio()
    yield (numpy_check := gnu_radio_checks.check_numpy(numpy, gnu_radio))
    yield python_checks.check_libraries(numpy)
    yield python_checks.check_package()
    yield python_checks.check_kernels()
    yield gnu_radio_checks.check_gnu_radio(gnu_radio, numpy_check)
    if gnu_radio.ok:
        yield gnu_radio_checks.check_companion()
        yield gnu_radio_checks.check_displays()
        yield usrp_checks.check_simulated_usrp()
    if radio is not None:
        yield from usrp_checks.radio_checks(radio)
