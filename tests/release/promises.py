"""What a release promised, and how today's interface may differ from it."""

import json
import re
from pathlib import Path

import yaml

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/python.yml"))
# A command or a newly placed block may default to a better algorithm, and the block to the canvas's
# profile. A saved flowgraph names its own, and Python's defaults stay.
_FREE_DEFAULTS = re.compile(
    r".* (--)?(detector|pre.equaliser)$|wimaxbr_pre_equaliser mode$|wimaxbr_\w+ profile$"
)


def released(release, part):
    return yaml.safe_load((release / f"{part}.yml").read_text())


def _positional(parameters):
    ends = [index for index, name in enumerate(parameters) if name.startswith("*")]
    return parameters[: min(ends, default=len(parameters))]


def _broken_parameters(then, now):
    """In `then`, `**name=default` is a keyword that the function passed on to another."""
    names_now = {parameter.partition("=")[0] for parameter in now}

    def is_kept(parameter, among):  # One that was required may gain a default.
        return any(parameter in (other, other.partition("=")[0]) for other in among)

    positional = _positional(then)
    for place, parameter in enumerate(positional):
        if not is_kept(parameter, _positional(now)[place : place + 1]):
            yield f"lost {parameter} as argument {place + 1}"
    for parameter in then[len(positional) :]:
        keyword = parameter.lstrip("*")
        still_passed_on = "**" in now and keyword.partition("=")[0] not in names_now
        if keyword and not still_passed_on and not is_kept(keyword, now):
            yield f"lost the keyword {keyword}"
    for parameter in now:
        if parameter.isidentifier() and parameter not in then:
            yield f"now requires {parameter}"


def _broken_facts(subject, then, now):
    for fact in then:
        may_change = fact.startswith("default ") and _FREE_DEFAULTS.match(subject)
        if fact not in now and fact != "required" and not may_change:
            yield f"lost {fact}"


def broken(then, now):
    """Each way in which a program written for the description `then` could fail on `now`."""
    found = [
        f"{subject} is now required"
        for subject, facts in now.items()
        if "required" in facts and "required" not in then.get(subject, ())
        if any(other.startswith(subject.split()[0] + " ") for other in then)
    ]
    for subject, facts in then.items():
        if subject not in now:
            found.append(f"{subject} is gone")
        elif subject.endswith("()"):
            found += [f"{subject} {how}" for how in _broken_parameters(facts, now[subject])]
        else:
            found += [f"{subject} {how}" for how in _broken_facts(subject, facts, now[subject])]
    return found


def _json_type(value):
    return "number" if type(value) in (int, float) else type(value).__name__


def lost_fields(then, now, within=""):
    """The fields of a JSON record that are gone or of another type. Any field may be null."""
    lost = []
    for name, value in then.items():
        if name not in now:
            lost.append(f"{within}{name} is gone")
        elif None not in (value, now[name]) and _json_type(value) != _json_type(now[name]):
            lost.append(f"{within}{name} is now a {_json_type(now[name])}")
        elif isinstance(value, dict) and now[name] and name != "faults":  # It lists what happened.
            lost += lost_fields(value, now[name], f"{within}{name}.")
    return lost


def kind_of(record):
    """Records of one kind have the same fields."""
    return record["fault"] if record["type"] == "fault" else record["type"]


def assert_fields_kept(release, name, records):
    """`records` are today's output of the run `name`, which has every kind that it had."""
    now = {kind_of(record): record for record in reversed(records)}
    for line in (release / f"json/{name}.jsonl").read_text().splitlines():
        then = json.loads(line)
        assert kind_of(then) in now, f"{name} no longer writes {kind_of(then)}"
        assert lost_fields(then, now[kind_of(then)]) == [], (name, kind_of(then))
