"""Records what a release promises, in a folder beside this file that has the release's name.

In a checkout of the release, which may be older than this file:

    PYTHONPATH=PATH/tests ./run python PATH/tests/release/record.py NAME

First bring the tables below up to date with that release's manual and docstrings.
"""

import gzip
import inspect
import json
import re
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path
from unittest import mock

import numpy as np
import yaml

from commands import json_lines
from release import runs
from release.interface import (
    CHECKOUT,
    describe_blocks,
    describe_commands,
    describe_python,
    instance_attributes,
    parameters,
)
from wimaxbr import blocks, detect, io, node, sim
from wimaxbr.cli.main import main
from wimaxbr.phy import Profile

# The instance attributes that the manual and the docstrings teach.
TAUGHT = {
    "Air": "profile scenario",
    "BaseStation": "detector mac",
    "Cell": "radio",
    "Detector": "codes phase",
    "Recording": "frame_start profile rate_hz warnings",
    "SimRadio": "muted",
    "Subscriber": "mac",
    "SubscriberMac": "mac_address",
    "base_station": "demodulator extractor detector scheduler transmitter",
    "channel_view": "widget",
    "code_detector": "on_detection",
    "crowd": "model",
    "grant_scheduler": "on_report",
    "live_base_station": "view",
    "receiver_view": "widget",
    "recorder": "span",
    "recording_source": "recording",
    "request_agent": "mac on_report",
    "score_view": "widget",
    "scorer": "on_frame",
    "subscriber": "synchroniser estimator pre_equaliser decoder agent modulator",
}
# Users cannot make these themselves: another call returns them.
NO_CONSTRUCTOR = ("wimaxbr.io.Recording()", "wimaxbr.sim.SimRadio()")
READ_OPTIONS = inspect.getmodule(io.open_recording).ReadOptions
LIVE = blocks.live_base_station.__base__
# Where each function's `**settings` go.
PASSED_ON = {
    "wimaxbr.blocks.base_station()": [blocks.grant_scheduler, node.BaseStationMac],
    "wimaxbr.blocks.crowd()": [sim.Crowd],
    "wimaxbr.blocks.grant_scheduler()": [node.BaseStationMac],
    "wimaxbr.blocks.live_base_station()": [LIVE],
    "wimaxbr.blocks.live_subscriber()": [LIVE],
    "wimaxbr.blocks.recording_source()": [READ_OPTIONS],
    "wimaxbr.blocks.request_agent()": [node.SubscriberMac],
    "wimaxbr.blocks.subscriber()": [blocks.request_agent, node.SubscriberMac],
    "wimaxbr.io.open_recording()": [READ_OPTIONS],
    "wimaxbr.node.BaseStation()": [node.BaseStationMac],
}
PROFILE = Profile(perm_base=7)


def taught_attributes(kind):
    names = {name for base in kind.__mro__ for name in TAUGHT.get(base.__name__, "").split()}
    assert names <= instance_attributes(kind), kind
    return names


def python_interface():
    described = describe_python(taught_attributes)
    for subject in NO_CONSTRUCTOR:
        del described[subject]
    for subject, targets in PASSED_ON.items():
        own = {parameter.partition("=")[0] for parameter in described[subject]}
        described[subject].remove("**")
        described[subject] += [
            f"**{parameter}"
            for target in targets
            for parameter in parameters(target)
            if "=" in parameter and parameter.partition("=")[0] not in own
        ]
    described["wimaxbr.blocks.live_base_station()"].append('**name="base-station"')
    described["wimaxbr.blocks.live_subscriber()"].append('**name="subscriber"')
    return {subject: facts for subject, facts in described.items() if facts or "(" in subject}


def detector_options():
    options = {}
    for name in detect.DETECTOR_NAMES:
        signature = inspect.signature(type(detect.make_detector(name, np.eye(8) * 2 - 1)))
        listed = signature.parameters.values()
        options[name] = {p.name: p.default for p in listed if p.kind is p.KEYWORD_ONLY}
    return options


def write_yaml(path, described):
    fresh = json.loads(json.dumps(described))  # YAML would write a shared list as an alias.
    path.write_text(yaml.safe_dump(fresh, default_flow_style=None, width=100, sort_keys=False))


def write_records(path, records):
    lines = "".join(json.dumps(record) + "\n" for record in records)
    path.write_text(lines.replace(str(CHECKOUT), "CHECKOUT"))


def examples(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    return list(map(textwrap.dedent, found))


def record_manual(folder):
    for page in sorted((CHECKOUT / "docs").glob("*.md")):
        for number, program in enumerate(examples(page, "python"), 1):
            (folder / f"programs/{page.stem}-{number}.py").write_text(program)
    for flowgraph in (CHECKOUT / "apps").glob("*.grc"):
        shutil.copy(flowgraph, folder / "flowgraphs")
    (folder / "files/profile.toml").write_text(*examples(CHECKOUT / "docs/recordings.md", "toml"))
    (folder / "files/node.toml").write_text(*examples(CHECKOUT / "docs/live.md", "toml"))


def record_cell(files, scratch):
    """Only the preambles and request symbols are kept, so that the recording packs small."""
    (scratch / "cell.toml").write_text(f"perm_base = {PROFILE.perm_base}")
    cell = "--stations", 3, "--frames", 3, "--traffic", "saturated", "--profile", "cell.toml"
    *frames, _ = json_lines("loopback", *cell, "--record", "cell", cwd=scratch)
    samples = np.fromfile(scratch / "cell.sigmf-data", "<c8").reshape(len(frames), -1)
    kept = np.zeros_like(samples)
    for start in (0, PROFILE.br_start_samples):
        symbol = slice(start, start + PROFILE.symbol_samples)
        kept[:, symbol] = samples[:, symbol]
    kept.tofile(scratch / "cell.sigmf-data")
    (files / "cell.sigmf-data.gz").write_bytes(gzip.compress(kept.tobytes(), mtime=0))
    shutil.copy(scratch / "cell.sigmf-meta", files)
    (files / "cell.codes.json").write_text(json.dumps([frame["sent_codes"] for frame in frames]))


def record_mac(files):
    """One downlink burst that answers a station, and a capture of a few messages."""
    air = sim.Air(sim.Scenario(seed=1))
    station = node.BaseStation(air.profile, seed=1)
    steps, step = [], station.step
    station.step = lambda read: steps.append(step(read)) or steps[-1]
    sim.Cell(air, station, sim.Crowd(air, 1, "saturated")).run(10)
    bursts, report = next(step for step in steps if step[1] and step[1].requests)
    bursts[0].samples.astype("<c8").tofile(files / "control-burst.cf32")
    with io.PcapWriter(files / "mac.pcap") as capture:
        capture.write(report.payload[runs.CONTROL_HEADER_BYTES :], 0.5, uplink=False)
        capture.write(report.requests[0].to_bytes(), 1.25, uplink=True)


def record_air_messages(files):
    """What a radio says to the air, one message to a line."""
    try:
        from wimaxbr.live.air import protocol
    except ImportError:
        from wimaxbr.io import air_protocol as protocol
    settings = protocol.RadioSettings("bs", "base-station", streaming=True, revision=1)
    messages = [
        (protocol.Kind.SETTINGS, 0, protocol.to_text(vars(settings))),
        (protocol.Kind.INJECT, 0, protocol.to_text(vars(protocol.Injection("bs", "overflow", 9)))),
        (protocol.Kind.BURST, 10**12, np.ones(2, np.complex64)),  # So far ahead that it is late.
        (protocol.Kind.PING, 0, b""),
    ]
    lines = [protocol.Message(kind, 7, *rest).to_bytes().hex() for kind, *rest in messages]
    (files / "air-messages.hex").write_text("\n".join(lines) + "\n")


def record(folder, scratch):
    for part in ("programs", "flowgraphs", "files", "json"):
        (folder / part).mkdir(parents=True)
    write_yaml(folder / "python.yml", python_interface())
    write_yaml(folder / "detectors.yml", detector_options())
    write_yaml(folder / "commands.yml", describe_commands())
    write_yaml(folder / "blocks.yml", describe_blocks())
    record_manual(folder)
    files = folder / "files"
    record_cell(files, scratch)
    record_mac(files)
    record_air_messages(files)
    outputs = {name: runs.run_command(name, scratch) for name in runs.COMMANDS}
    for name, records in (outputs | runs.live_events(files / "node.toml")).items():
        write_records(folder / f"json/{name}.jsonl", runs.one_of_each_kind(records))
    for name in ("codes.csv", "marked.sigmf-meta", "sweep.csv"):
        shutil.copy(scratch / name, files)
    with mock.patch.object(Path, "unlink"):  # A finished sweep removes its journal.
        assert main([*runs.SWEEP.split(), "--out", str(scratch / "sweep")]) == 0
    shutil.copy(scratch / "sweep.journal", files)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(__file__).resolve().with_name(sys.argv[1]), Path(temporary))
