"""Blocks follow the canvas's profile, and connected ones must agree."""

import json
import subprocess
import sys

import pytest
import yaml
from gnuradio import blocks, gr, wimaxbr

from cells import assert_detects
from companion import ROOT, grcc
from wimaxbr import InputError

OTHER = wimaxbr.Profile(perm_base=3)


def run_loopback_with_perm_base_3(folder, change):
    flowgraph = yaml.safe_load((ROOT / "apps/loopback.grc").read_text())
    named = {block["name"]: block for block in flowgraph["blocks"]}
    named["profile"]["parameters"]["perm_base"] = "3"
    change(named)
    (folder / "loopback.grc").write_text(yaml.safe_dump(flowgraph))
    program = grcc(folder / "loopback.grc", folder)
    command = [sys.executable, program, "--stations", "3", "--frames", "20"]
    return subprocess.run(command, capture_output=True, text=True, timeout=100)


def test_newly_placed_blocks_follow_the_canvas(tmp_path):
    def place_anew(named):
        named["profile"]["name"] = "zzz"  # Companion would make it after the air.
        for block in named.values():
            block["parameters"].pop("profile", None)

    result = run_loopback_with_perm_base_3(tmp_path, place_anew)
    assert result.returncode == 0, result.stderr
    assert_detects(json.loads(result.stdout.splitlines()[-1]))


def test_a_mismatch_on_the_canvas_names_both_blocks(tmp_path):
    def leave_default(named):
        named["amp"]["parameters"]["profile"] = "wimaxbr.Profile()"

    result = run_loopback_with_perm_base_3(tmp_path, leave_default)
    assert result.returncode == 2
    assert result.stderr.count("wimaxbr: ") == 1
    assert "amp (amp_detector) has perm_base 0" in result.stderr
    assert "extractor (br_extractor), which has 3" in result.stderr


def test_several_profiles_on_a_canvas_must_be_named():
    assert wimaxbr.canvas_profile({"gain": 3}) == wimaxbr.Profile()
    assert wimaxbr.canvas_profile({"a": OTHER, "copy": OTHER}) == OTHER
    with pytest.raises(InputError, match="profiles a and b"):
        wimaxbr.canvas_profile({"a": OTHER, "b": wimaxbr.Profile()})


def received(transmitted, demodulator=None, extractor=OTHER, detector=OTHER):
    """The codes of the last frame. The first transmitter sends code 5, and the next code 6."""
    graph, adder, records = gr.top_block(), blocks.add_cc(), []
    graph.kept = [
        (wimaxbr.code_transmitter(profile, [5 + port], 6), wimaxbr.bursts_to_stream())
        for port, profile in enumerate(transmitted)
    ]
    for port, sender in enumerate(graph.kept):
        graph.connect(*sender, (adder, port))
    chain = (
        wimaxbr.ofdm_demodulator(demodulator),
        wimaxbr.br_extractor(extractor),
        wimaxbr.amp_detector(detector),
    )
    chain[-1].on_detection = records.append
    graph.connect(adder, *chain)
    wimaxbr.run_flowgraph(graph)
    return records[-1]["codes"].tolist()


def test_a_block_that_never_reads_a_field_may_keep_its_default():
    assert received([OTHER], demodulator=wimaxbr.Profile()) == [5]


def test_a_mismatch_is_seen_through_stock_blocks():
    with pytest.raises(InputError, match="br_extractor has perm_base 3 .* code_transmitter"):
        received([wimaxbr.Profile()])


def test_another_cell_may_be_added_in():
    assert 5 in received([OTHER, wimaxbr.Profile(perm_base=9)])


@pytest.mark.parametrize(("air_profile", "node_profile"), [(None, OTHER), (OTHER, None)])
def test_a_base_station_must_agree_with_its_crowd(air_profile, node_profile):
    air, graph = wimaxbr.Air(wimaxbr.Scenario(air_profile or wimaxbr.Profile())), gr.top_block()
    node, crowd = wimaxbr.base_station(node_profile), wimaxbr.crowd(air, 1, 5)
    chain = wimaxbr.sim_radio_source(air), node, wimaxbr.sim_radio_sink(air)
    graph.connect(*chain)
    graph.connect(crowd)
    with pytest.raises(InputError, match="perm_base . in its profile, but is fed by sim_radio_s"):
        wimaxbr.run_flowgraph(graph)
