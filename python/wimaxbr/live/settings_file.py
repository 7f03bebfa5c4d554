"""Reads the TOML file that holds a live node's settings."""

import dataclasses
from typing import Any

from wimaxbr.errors import InputError, check_choice, shown
from wimaxbr.io.files import PathLike
from wimaxbr.io.settings import settings_file, typed_profile, typed_table, without_version
from wimaxbr.io.typed import (
    plain,
    typed_choice,
    typed_number,
    typed_path,
    typed_truth,
    with_plain_spaces,
)
from wimaxbr.live.node_config import NODES, checked_setting, settings_of


def read_node_settings(path: PathLike, node: str) -> dict[str, Any]:
    """The keys at the top of the file, overridden by those of the node's own table."""
    with settings_file(path) as settings:
        settings = without_version(settings)
        profile = typed_profile(_take_table(settings, "profile"))
        tables = {
            name: _read(
                _take_table(settings, name.replace("-", "_")), f"in [{name}], the key", name
            )
            for name in NODES
        }
        merged = {**_read(settings, "the key", *NODES), **tables[node]}
    own = {field.name: merged[field.name] for field in settings_of(node) if field.name in merged}
    return {**own, "profile": profile}


def _take_table(settings: dict[str, Any], key: str) -> dict[str, Any]:
    table = settings.pop(key, {})
    if not isinstance(table, dict):
        raise InputError(f"{key} is {shown(table)}; make it a table, under the line [{key}]")
    return typed_table(table)


def _read(table: dict[str, Any], what: str, *nodes: str) -> dict[str, Any]:
    fields = {field.name: field for node in nodes for field in settings_of(node)}
    values = {}
    for key, value in table.items():
        field = fields[check_choice(what, key, fields)]
        values[key] = checked_setting(field, _typed(field, value))
    return values


def _typed(field: dataclasses.Field, value: Any) -> Any:
    rules, default = field.metadata, field.default
    if "choices" in rules:
        return typed_choice(value, rules["choices"])
    if isinstance(default, bool):
        return typed_truth(value)
    if isinstance(default, int | float):
        return typed_number(field.name, value, rules["unit"])
    if not isinstance(value, str):
        return value
    if any(letter < " " for letter in value.strip()):
        raise InputError(
            f"{field.name} is {shown(value)}, with a control character; put text with a backslash "
            "in 'single quotes'"
        )
    if rules["unit"] == "PATH":
        return typed_path(value.strip())
    if rules["unit"] == "PORT":  # UHD knows its antennas only in capitals.
        return plain(value).upper()
    if rules["unit"] == "ADDRESS":
        scheme, mark, place = plain(value).rpartition("://")
        return scheme.lower() + mark + typed_path(place)
    return with_plain_spaces(value) if rules["unit"] == "NAME" else plain(value)
