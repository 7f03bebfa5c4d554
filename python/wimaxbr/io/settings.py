"""Settings files, and the profile in one."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator, Mapping
from typing import Any

from wimaxbr.errors import InputError, check_choice, shown
from wimaxbr.io.files import PathLike
from wimaxbr.io.toml_text import LEGACY_NOTE, read_toml
from wimaxbr.io.typed import plain, typed_key, typed_number
from wimaxbr.phy import Profile

_VERSION = 1
_PROFILE_DEFAULTS = {field.name: field.default for field in dataclasses.fields(Profile)}


@contextlib.contextmanager
def settings_file(path: PathLike) -> Iterator[dict[str, Any]]:
    """Gives the file's top table, and names the file in any error."""
    settings, is_legacy = read_toml(path)
    try:
        yield typed_table(settings)
    except InputError as error:
        raise InputError(f"{path}: {error}" + f" ({LEGACY_NOTE})" * is_legacy) from None


def typed_table(table: Mapping[str, Any]) -> dict[str, Any]:
    """With its keys in small letters, and `_` between their words."""
    spellings: dict[str, str] = {}
    for key in table:
        if (other := spellings.setdefault(typed_key(key), key)) != key:
            raise InputError(f"{shown(other)} and {shown(key)} are the same setting; remove one")
    return {name: table[key] for name, key in spellings.items()}


def without_version(settings: dict[str, Any]) -> dict[str, Any]:
    version = typed_number("version", settings.pop("version", _VERSION))
    if version != _VERSION:
        raise InputError(
            f"version is {shown(version)}, and this wimaxbr reads version = {_VERSION}; "
            + ("upgrade it" if type(version) is int and version > _VERSION else "write that")
        )
    return settings


def typed_profile(table: Mapping[str, Any]) -> Profile:
    settings = without_version(typed_table(table))
    for key, value in settings.items():
        default = _PROFILE_DEFAULTS[check_choice("the profile key", key, _PROFILE_DEFAULTS)]
        if isinstance(default, int):
            value = typed_number(key, value, "MHz" if key.endswith("_mhz") else "")
        elif key == "preamble_series" and isinstance(value, str):
            value = re.sub(r"^0[xX]|[\s_]", "", plain(value))
        elif key == "tile_permutation" and isinstance(value, str | list):
            entries = re.findall(r"[^][\s,;]+", value) if isinstance(value, str) else value
            value = [typed_number(key, entry) for entry in entries]
        settings[key] = value
    return Profile(**settings)


def load_profile(path: PathLike) -> Profile:
    """Reads a profile whose keys are all at the top of the file, or all under `[profile]`."""
    with settings_file(path) as settings:
        if not settings:
            raise InputError("it has no settings; add some, such as perm_base = 0")
        settings = without_version(settings)
        if isinstance(settings.get("profile"), dict):
            # Other tables may share the file, but a loose key would be ignored in silence.
            for key, value in settings.items():
                if not isinstance(value, dict):
                    raise InputError(f"{shown(key)} is outside the [profile] table; move it there")
            return typed_profile(settings["profile"])
        return typed_profile(settings)
