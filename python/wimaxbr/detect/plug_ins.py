"""Detectors from other packages, which name them in the entry point group `wimaxbr.detectors`."""

import contextlib
import inspect
from functools import cache
from typing import NamedTuple

from wimaxbr.detect.base import Detector
from wimaxbr.errors import InputError

GROUP = "wimaxbr.detectors"


class PlugIn(NamedTuple):
    name: str
    target: str  # module:Class
    package: str

    def __str__(self) -> str:
        return f"the detector {self.name!r} ({self.target}, from the package {self.package})"


def installed_plug_ins() -> list[PlugIn]:
    """Reads the packages' metadata, and imports none of them."""
    from importlib import metadata  # It is slow to import, and most runs need no plug-in.

    found: dict[tuple[str, str], PlugIn] = {}  # A package may be on the path twice.
    for package in metadata.distributions():
        with contextlib.suppress(OSError, TypeError, ValueError):  # Its metadata is damaged.
            for entry in package.entry_points:
                if entry.group == GROUP:
                    plug_in = PlugIn(entry.name, entry.value, package.metadata["Name"])
                    found.setdefault((entry.name, entry.value), plug_in)
    return sorted(found.values())


@cache
def load_plug_in(name: str) -> tuple[PlugIn, type[Detector]]:
    """Imports the one plug-in of this name, which must be installed."""
    from importlib import metadata

    plug_in, *others = (entry for entry in installed_plug_ins() if entry.name == name)
    if others:
        raise InputError(f"{plug_in} has the same name as {others[0]}; uninstall or rename one")
    try:
        kind = metadata.EntryPoint(name, plug_in.target, GROUP).load()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{plug_in} cannot be loaded: {type(error).__name__}: {error}; mend or reinstall that "
            "package"
        ) from error
    if not (inspect.isclass(kind) and issubclass(kind, Detector)) or inspect.isabstract(kind):
        raise InputError(
            f"{plug_in} is no detector; make it a subclass of wimaxbr.detect.base.Detector that "
            "defines _detect"
        )
    return plug_in, kind
