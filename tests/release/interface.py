"""Describes the public interface of the wimaxbr that this Python imports.

A description maps each subject, such as a function or a flag, to a list of short facts about it.
"""

import argparse
import ast
import contextlib
import enum
import importlib
import inspect
import os
import pkgutil
import signal
import textwrap
from pathlib import Path
from unittest import mock

import yaml

import wimaxbr
from wimaxbr.cli.main import main

CHECKOUT = Path(wimaxbr.__file__).parents[2]
_PUBLIC_FILES = ("wimaxbr.detect.base", "wimaxbr.mac.messages", "gnuradio.wimaxbr")
_SPECIAL_METHODS = ("__call__", "__enter__", "__exit__")
# Only GNU Radio's scheduler calls these.
_SCHEDULER_METHODS = ("work", "general_work", "forecast")


def _literal(value):
    plain = isinstance(value, bool | int | float | str | bytes | tuple | None)
    return repr(value).replace("'", '"') if plain else "<object>"


def parameters(function):
    """As they are written in a `def`, without annotations."""
    written = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in written:
            written.append("*")
        if parameter.kind is parameter.VAR_KEYWORD:
            written.append("**")
        elif parameter.default is not parameter.empty:
            written.append(f"{parameter.name}={_literal(parameter.default)}")
        elif parameter.name != "self":
            written.append(parameter.name)
    return written


def _own_classes(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("wimaxbr")]


def instance_attributes(kind):
    """The public names that a class's methods assign on `self`."""
    return {
        node.attr
        for base in _own_classes(kind)
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base))))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if getattr(node.value, "id", "") == "self" and not node.attr.startswith("_")
    }


def _describe_class(subject, kind, attributes_of):
    bases = [base for base in (tuple, ValueError, Exception) if issubclass(kind, base)]
    bases += [wimaxbr.InputError] * issubclass(kind, wimaxbr.InputError)
    facts = [f"is {base.__name__}" for base in bases]
    if issubclass(kind, enum.Enum):
        return {subject: [f"{member.name}={member.value}" for member in kind]}
    if issubclass(kind, Exception):
        return {subject: facts}
    described = {subject: facts, f"{subject}()": parameters(kind)}
    names = {name for own in _own_classes(kind) for name in vars(own)}
    names |= {*getattr(kind, "__dataclass_fields__", ()), *attributes_of(kind)}
    for name in sorted(names - set(_SCHEDULER_METHODS)):
        if name.startswith("_") and name not in _SPECIAL_METHODS:
            continue
        if inspect.isroutine(member := getattr(kind, name, None)) and callable(member):
            described[f"{subject}.{name}()"] = parameters(member)
        else:
            facts.append(name)
    return described


def _public_names(module):
    if hasattr(module, "__all__") or module.__name__ not in _PUBLIC_FILES:
        return getattr(module, "__all__", [])
    imported = {
        alias.asname or alias.name
        for node in ast.parse(inspect.getsource(module)).body
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    return [name for name in vars(module) if not name.startswith("_") and name not in imported]


def describe_python(attributes_of=instance_attributes):
    rooms = [
        f"wimaxbr.{room.name}" for room in pkgutil.iter_modules(wimaxbr.__path__) if room.ispkg
    ]
    described = {}
    for module_name in ("wimaxbr", *rooms, *_PUBLIC_FILES):
        module = importlib.import_module(module_name)
        names = [name for name in _public_names(module) if hasattr(module, name)]
        if names:
            described[module_name] = sorted(names)
        for name in names if module_name != "gnuradio.wimaxbr" else []:
            subject, value = f"{module_name}.{name}", getattr(module, name)
            if isinstance(value, type) and value.__module__.startswith("wimaxbr"):
                described |= _describe_class(subject, value, attributes_of)
            elif inspect.isroutine(value):
                described[f"{subject}()"] = parameters(value)
            elif isinstance(value, tuple | int):
                described[subject] = list(map(str, value if isinstance(value, tuple) else [value]))
    return described


def _parser_for(argv):
    """The parser that the command builds for these arguments. Nothing is run."""
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_known_args", autospec=True) as parse,
        mock.patch.object(signal, "signal"),
        mock.patch.dict(os.environ),
        contextlib.suppress(SystemExit),
    ):
        parse.side_effect = SystemExit
        main(argv)
    return parse.call_args.args[0]


def _commands(parser):
    return next(a.choices for a in parser._actions if isinstance(a, argparse._SubParsersAction))


def _describe_flags(command, parser):
    described = {}
    for action in parser._actions:
        if isinstance(action, argparse._HelpAction | argparse._SubParsersAction):
            continue
        facts = [f"takes {1 if action.nargs is None else action.nargs}"]
        if action.nargs != 0 and action.default not in (None, argparse.SUPPRESS):
            facts.append(f"default {action.default}")
        facts += map(str, action.choices or ())
        facts += ["required"] * bool(action.required and action.nargs != "*")
        for flag in action.option_strings or [action.dest.upper()]:
            described[f"{command} {flag}"] = facts
    return described


def describe_commands():
    top = _parser_for(["--version"])
    described = _describe_flags("wimaxbr", top)
    for name in _commands(top):
        described |= _describe_flags(name, _commands(_parser_for([name]))[name])
    return described


def _ports(ports):
    streams = [port for port in ports if port.get("domain", "stream") == "stream"]
    return [
        *(f"stream {number} {port['dtype']}" for number, port in enumerate(streams)),
        *(f"message {port.get('id', port.get('label'))}" for port in ports if port not in streams),
    ]


def describe_blocks(folder=CHECKOUT / "grc"):
    described = {}
    for path in sorted(folder.glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        described[block["id"]] = [
            f"{side[:-1]} {port}"
            for side in ("inputs", "outputs")
            for port in _ports(block.get(side, []))
        ]
        for parameter in block.get("parameters", []):
            described[f"{block['id']} {parameter['id']}"] = [
                f"type {parameter['dtype']}",
                f"default {parameter.get('default', '')}".strip(),
                *map(str, parameter.get("options", [])),
            ]
    return described
