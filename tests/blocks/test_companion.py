"""The GRC definitions, and the flowgraphs that need no radio."""

import json

import pytest
import yaml

from cells import assert_detects
from commands import json_lines
from companion import ROOT, grcc, run_python
from wimaxbr import blocks

DEFINITIONS = sorted((ROOT / "grc").glob("*.block.yml"))

CONSTRUCT_ALL = """
import sys
from gnuradio import gr, wimaxbr
from gnuradio.grc.core.platform import Platform
from PyQt5 import QtWidgets

application = QtWidgets.QApplication([])
platform = Platform(version=gr.version(), version_parts=("3", "10", "0"), prefs=gr.prefs())
platform.build_library([sys.argv[1], *platform.config.block_paths])
wimaxbr.recorder("cell").stop()
open("cell.sigmf-data", "ab").write(bytes(800))
for key in sorted(sys.argv[2:], reverse=True):
    graph = platform.make_flow_graph()
    air, block = graph.new_block("wimaxbr_air"), graph.new_block(key)
    air.params["id"].set_value("wimaxbr_air_0")
    block.params["id"].set_value("block")
    graph.rewrite()
    block.validate()
    errors = [text for _, text in block.iter_error_messages() if "not connected" not in text]
    assert not errors, (key, errors)
    make = block.templates.render("var_make").partition(" = block = ")[2]
    make = make or block.templates.render("make").split("\\nself.")[0]
    made = eval(make, {"wimaxbr": wimaxbr, "wimaxbr_air_0": wimaxbr.Air()})
    for callback in block.get_callbacks():
        eval(callback.replace("self.block.", "made."))
    if block.active_sinks or block.active_sources:
        signatures = made.input_signature(), made.output_signature()
        for ports, signature in zip((block.active_sinks, block.active_sources), signatures):
            for n, port in enumerate(p for p in ports if p.domain == "stream"):
                assert port.item_size == signature.sizeof_stream_item(n), (key, port.name)
    print(key)
"""


def test_every_block_is_constructed_from_its_defaults(tmp_path):
    keys = [path.name.removesuffix(".block.yml") for path in DEFINITIONS]
    keys.remove("wimaxbr_usrp_arguments")  # It has no defaults that work, on purpose.
    made = run_python("-c", CONSTRUCT_ALL, ROOT / "grc", *keys, screen=True, cwd=tmp_path)
    assert sorted(line for line in made.split() if line in keys) == sorted(keys)


def test_every_block_has_a_documented_definition():
    definitions = [yaml.safe_load(path.read_text()) for path in DEFINITIONS]
    assert all(len(definition["documentation"]) > 50 for definition in definitions)
    classes = {name for name in blocks.__all__ if isinstance(getattr(blocks, name), type)}
    on_canvas = classes - {"chunk_source", "Scenario"} | {"usrp_arguments"}
    expected = {f"wimaxbr_{name.lower()}" for name in on_canvas}
    assert {definition["id"] for definition in definitions} == expected


@pytest.mark.parametrize(("detector", "crowd"), [("amp", 19), ("tls", 7), ("cmud", 3)])
def test_the_loopback_flowgraph_with_each_detector(detector, crowd, tmp_path):
    flowgraph = yaml.safe_load((ROOT / "apps/loopback.grc").read_text())
    for block in flowgraph["blocks"]:
        if block["id"].endswith("_detector"):
            block["states"]["state"] = "enabled" if block["name"] == detector else "disabled"
    (tmp_path / "loopback.grc").write_text(yaml.safe_dump(flowgraph))
    program = grcc(tmp_path / "loopback.grc", tmp_path)
    summary = json.loads(run_python(program, "--stations", crowd, "--frames", 50).splitlines()[-1])
    assert (summary["frames"], summary["ranged"]) == (50, crowd + 1)
    assert summary["granted"] > 0.7 * summary["requests"]
    assert_detects(summary)


def test_the_replay_flowgraph(tmp_path):
    path = tmp_path / "cell.sigmf-meta"
    *frames, _ = json_lines(
        "loopback", "--stations", 2, "--frames", 6, "--traffic", "saturated", "--record", path
    )
    printed = run_python(grcc(ROOT / "apps/replay.grc", tmp_path), "--path", path)
    assert f"(codes . #[{' '.join(map(str, frames[0]['sent_codes']))}])" in printed
