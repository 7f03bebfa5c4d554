"""Names, signatures, flags and GRC blocks of every release are still there."""

import ast
import importlib
import shutil

import numpy as np
import pytest
import yaml

import wimaxbr.phy
from release.interface import CHECKOUT, describe_blocks, describe_commands, describe_python
from release.promises import broken, lost_fields, released
from wimaxbr import blocks
from wimaxbr.cli import doctor
from wimaxbr.detect import make_detector

DESCRIBE = {"python": describe_python, "commands": describe_commands, "blocks": describe_blocks}


@pytest.mark.parametrize("part", DESCRIBE)
def test_nothing_public_is_lost(release, part):
    assert broken(released(release, part), DESCRIBE[part]()) == []


def test_keywords_that_were_passed_on_are_still_taken(release, files):
    first_arguments = {
        "air": blocks.Air(),
        "path": "cell.sigmf-meta",
        "profile": wimaxbr.phy.Profile(),
    }
    called = 0
    for subject, parameters in released(release, "python").items():
        passed_on = [text[2:].split("=") for text in parameters if text[:2] == "**" and text[2:]]
        if passed_on:
            module, name = subject.removesuffix("()").rsplit(".", 1)
            required = [first_arguments[text] for text in parameters if text.isidentifier()]
            keywords = {keyword: ast.literal_eval(default) for keyword, default in passed_on}
            getattr(importlib.import_module(module), name)(*required, **keywords)
            called += 1
    assert called


def test_detectors_take_their_options(release):
    codes = wimaxbr.phy.br_codes(count=8)
    for name, options in released(release, "detectors").items():
        with_options = make_detector(name, codes, **options)(codes[:, 3])
        assert with_options.codes.tolist() == [3]
        assert np.allclose(with_options.gain, make_detector(name, codes)(codes[:, 3]).gain)


def test_removing_a_name_is_noticed(release, monkeypatch):
    monkeypatch.delattr(wimaxbr.phy, "br_positions")
    monkeypatch.delattr(wimaxbr.phy.Profile, "to_dict")
    found = broken(released(release, "python"), describe_python())
    assert "wimaxbr.phy lost br_positions" in found
    assert "wimaxbr.phy.Profile.to_dict() is gone" in found


def test_removing_a_flag_is_noticed(release, monkeypatch):
    monkeypatch.setattr(doctor, "add_arguments", lambda parser: parser.add_argument("--radio"))
    assert broken(released(release, "commands"), describe_commands()) == ["doctor --json is gone"]


def test_removing_a_grc_parameter_or_port_is_noticed(release, tmp_path):
    path = shutil.copytree(CHECKOUT / "grc", tmp_path / "grc") / "wimaxbr_subscriber.block.yml"
    block = yaml.safe_load(path.read_text())
    block["parameters"] = [entry for entry in block["parameters"] if entry["id"] != "seed"]
    block["outputs"] = [port for port in block["outputs"] if port.get("id") != "truth"]
    path.write_text(yaml.safe_dump(block))
    assert broken(released(release, "blocks"), describe_blocks(path.parent)) == [
        "wimaxbr_subscriber lost output message truth",
        "wimaxbr_subscriber seed is gone",
    ]


@pytest.mark.parametrize(
    ("subject", "then", "now", "is_kept"),
    [
        ("f()", "a, b=1", "a, b=1, c=2", True),
        ("f()", "a, b=1", "a=0, b=1, *, c=2", True),
        ("f()", "a, **k=1", "a, **", True),
        ("f()", "a, **k=1", "a, *, j=0, k=1", True),
        ("f()", "a, **k=1", "a, *, k=2, **", False),
        ("f()", "a, **k=1", "a", False),
        ("f()", "a, b=1", "a, c=2, b=1", False),
        ("f()", "a, b=1", "a, *, b=1", False),
        ("f()", "a, b=1", "a, b=2", False),
        ("f()", "a", "a, b", False),
        ("f()", "detector='amp'", "detector='tls'", False),
        ("loopback --detector", "default amp, amp", "default new, amp, new", True),
        ("loopback --detector", "default amp, amp", "default new, new", False),
        ("loopback --stations", "default 40", "default 20", False),
        ("loopback --stations", "takes 1", "takes 1, required", False),
        ("wimaxbr_crowd pre_equaliser", "default zf, zf", "default new, zf, new", True),
    ],
)
def test_additions_are_allowed_and_changes_are_not(subject, then, now, is_kept):
    assert (broken({subject: then.split(", ")}, {subject: now.split(", ")}) == []) == is_kept


def test_a_lost_json_field_is_noticed():
    then = {"sent": 1, "rate": None, "codes": [], "delay": {"p50": 2.0}}
    assert lost_fields(then, {**then, "sent": 1.5, "rate": 3, "new": 0}) == []
    assert lost_fields(then, {"rate": 1, "codes": "", "delay": {"max": 2}}) == [
        "sent is gone",
        "codes is now a str",
        "delay.p50 is gone",
    ]
