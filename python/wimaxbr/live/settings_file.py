"""Reads the TOML file that holds a live node's settings."""

from collections.abc import Mapping
from typing import Any

from wimaxbr.errors import InputError, check_choice
from wimaxbr.io.files import PathLike
from wimaxbr.io.settings import read_toml
from wimaxbr.live.node_config import NODES, checked_setting, settings_of
from wimaxbr.phy import Profile

_CONFIG_VERSION = 1


def read_node_settings(path: PathLike, node: str) -> dict[str, Any]:
    """The keys at the top of the file, overridden by those of the node's own table."""
    settings = _underscored(read_toml(path))
    try:
        version = settings.pop("version", _CONFIG_VERSION)
        if version != _CONFIG_VERSION:
            raise InputError(f"version is {version!r}; this wimaxbr reads version = 1")
        profile = _table(settings, "profile")
        tables = {name: _table(settings, name.replace("-", "_")) for name in NODES}
        fields = {f.name: f for name in NODES for f in settings_of(name)}
        for key, value in settings.items():
            checked_setting(fields[check_choice("the key", key, fields)], value)
        for name, table in tables.items():
            for key, value in table.items():
                check_choice(f"in [{name}], the key", key, [f.name for f in settings_of(name)])
                checked_setting(fields[key], value)
        merged = {**settings, **tables[node]}
        own = {f.name: merged[f.name] for f in settings_of(node) if f.name in merged}
        return {**own, "profile": Profile.from_dict(profile)}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _underscored(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key.replace("-", "_"): value for key, value in settings.items()}


def _table(settings: dict[str, Any], key: str) -> dict[str, Any]:
    table = settings.pop(key, {})
    if not isinstance(table, dict):
        raise InputError(f"{key} is {table!r}; make it a table, under the line [{key}]")
    return _underscored(table)
