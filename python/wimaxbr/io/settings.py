"""TOML settings files, however an editor saved them."""

import sys
from typing import Any

from wimaxbr.errors import InputError
from wimaxbr.io.files import PathLike, open_input, read_text
from wimaxbr.phy import Profile

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_SETTINGS_BYTES = 2**20
_PROFILE_VERSION = 1


def read_toml(path: PathLike) -> dict[str, Any]:
    with open_input(path) as stream:
        text = read_text(stream, path, MAX_SETTINGS_BYTES)
    try:
        settings = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}; write each setting as name = value, "
            "with text in straight quotes"
        ) from None
    # A legacy code page does no harm in a comment, but in a value it would be misread.
    if "\N{REPLACEMENT CHARACTER}" in repr(settings):
        raise InputError(f"{path} has a setting in an unknown encoding; save the file as UTF-8")
    return settings


def load_profile(path: PathLike) -> Profile:
    """Reads a profile whose keys are all at the top of the file, or all under `[profile]`."""
    settings = read_toml(path)
    if not settings:
        raise InputError(f"{path} has no settings; add some, such as perm_base = 0")
    try:
        _take_version(settings)
        if isinstance(settings.get("profile"), dict):
            table = settings.pop("profile")
            # Other tables may share the file, but a loose key would be ignored in silence.
            for key, value in settings.items():
                if not isinstance(value, dict):
                    raise InputError(f"{key!r} is outside the [profile] table; move it there")
            settings = table
            _take_version(settings)
        return Profile.from_dict(settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _take_version(settings: dict[str, Any]) -> None:
    version = settings.pop("version", _PROFILE_VERSION)
    if version != _PROFILE_VERSION:
        raise InputError(
            f"version is {version!r}, and this wimaxbr reads version = {_PROFILE_VERSION}"
        )
