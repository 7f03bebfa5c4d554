"""A simulated cell goes on, or ends with the cause. It never hangs."""

import json
import time

import pytest
import yaml
from gnuradio import blocks, channels, filter, gr, wimaxbr

from cells import assert_detects
from companion import ROOT, grcc, run_python
from wimaxbr import InputError
from wimaxbr.blocks.simulation import stalls


@pytest.fixture(autouse=True)
def short_patience(monkeypatch):
    monkeypatch.setattr(stalls, "PATIENCE_S", 0.5)


class Cell(gr.top_block):
    def __init__(self, *before_sink, frames=20, sink=True, crowd=True):
        super().__init__()
        self.air = air = wimaxbr.Air(wimaxbr.Scenario(seed=1))
        self.node = wimaxbr.base_station(gains_output=True, seed=1)
        self.crowd, self.scorer = wimaxbr.crowd(air, 3, frames, "saturated"), wimaxbr.scorer()
        last = wimaxbr.sim_radio_sink(air) if sink else blocks.null_sink(8)
        self.chain = wimaxbr.sim_radio_source(air), self.node, *before_sink, last
        self.connect(*self.chain)
        self.connect((self.node, 1), self.scorer)
        if crowd:
            self.msg_connect(self.crowd, "truth", self.scorer, "truth")

    def add_subscriber(self, *before_sink):
        radio = self.air, "station", "subscriber"
        self.subscriber = wimaxbr.subscriber(traffic="saturated", seed=1)
        self.other = wimaxbr.sim_radio_source(*radio), self.subscriber, *before_sink
        self.other += (wimaxbr.sim_radio_sink(*radio),)
        self.connect(*self.other)
        self.msg_connect(self.subscriber, "truth", self.scorer, "truth")


def test_a_channel_model_before_the_sink():
    cell = Cell(channels.channel_model(0.0))
    wimaxbr.run_flowgraph(cell)
    assert cell.scorer.summary()["frames"] == 20
    assert_detects(cell.scorer.summary())


def test_a_block_that_holds_whole_bursts_back_is_named():
    cell = Cell()
    cell.add_subscriber(filter.fft_filter_ccc(1, [1] + [0] * 500))
    with pytest.raises(InputError, match="radio 'station'; .* holds samples back"):
        wimaxbr.run_flowgraph(cell)


@pytest.mark.parametrize(("missing", "radio"), [("sink", "base-station"), ("crowd", "crowd-0")])
def test_a_radio_for_which_nothing_sends_is_named(missing, radio):
    with pytest.raises(InputError, match=f"waits for the radio '{radio}', for which nothing"):
        wimaxbr.run_flowgraph(Cell(**{missing: False}))


def test_a_subscribers_radio_with_no_sink_listens():
    cell, heard = Cell(), blocks.vector_sink_c()
    source = wimaxbr.sim_radio_source(cell.air, "monitor", "subscriber")
    cell.connect(source, blocks.keep_one_in_n(8, 28), heard)
    wimaxbr.run_flowgraph(cell)
    assert cell.scorer.summary()["frames"] == 20
    assert len(heard.data()) > 20_000


def test_a_slow_callback_is_no_stall():
    cell = Cell(frames=2)
    cell.node.scheduler.on_report = lambda report: time.sleep(0.8 * (report.frame % 1000 == 5))
    wimaxbr.run_flowgraph(cell)
    assert cell.scorer.summary()["frames"] == 2


def test_nor_is_a_slow_throttle():
    cell = Cell(blocks.throttle(8, 2000), blocks.head(8, 4000), frames=0)
    wimaxbr.run_flowgraph(cell)
    assert cell.chain[-2].nitems_written(0) == 4000


def test_a_cell_goes_on_granting_after_each_lock_and_restart():
    cell = Cell(frames=0)
    cell.add_subscriber()
    own_grants = []
    cell.subscriber.agent.on_report = lambda report: own_grants.extend(
        outcome for outcome in report.outcomes if outcome.status == "granted"
    )
    cell.start()
    for pause in (cell.lock, cell.unlock), (cell.stop, cell.wait, cell.start), ():
        wanted = len(own_grants) + 10, cell.scorer.summary()["granted"] + 40
        while len(own_grants) < wanted[0] or cell.scorer.summary()["granted"] < wanted[1]:
            time.sleep(0.01)
        for step in pause:
            step()
    cell.stop()
    cell.wait()
    summary = cell.scorer.summary()
    assert summary["missed"] + summary["false"] <= 0.05 * summary["sent"]


def test_a_cell_that_a_head_ended_runs_again():
    head = blocks.head(8, 20_000)
    cell, reports = Cell(head, frames=0), []
    cell.node.scheduler.on_report = reports.append
    wimaxbr.run_flowgraph(cell)
    first_run = len(reports)
    head.reset()
    wimaxbr.run_flowgraph(cell)
    assert len(reports) > first_run + 2 > 4


def test_a_crowd_with_no_wire_on_the_canvas_runs(tmp_path):
    flowgraph = yaml.safe_load((ROOT / "apps/loopback.grc").read_text())
    flowgraph["connections"] = [wire for wire in flowgraph["connections"] if wire[0] != "crowd"]
    (tmp_path / "loopback.grc").write_text(yaml.safe_dump(flowgraph))
    program = grcc(tmp_path / "loopback.grc", tmp_path)
    summary = json.loads(run_python(program, "--stations", 3, "--frames", 30).splitlines()[-1])
    # The scorer knows only the one subscriber, so to it the crowd's codes are false.
    assert summary["false"] >= 2.5 * 30
