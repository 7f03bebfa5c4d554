"""The windows, on a virtual screen."""

import json
import re

from companion import ROOT, grcc, run_python

# Works each control in turn, and prints what the window then shows.
OPERATE_LOOPBACK = """
import json
import numpy as np
from PyQt5 import QtWidgets
from wimaxbr.blocks.views.plot import BLUE, RED
from wimaxbr.flowgraphs.loopback import Loopback, LoopbackSettings
from wimaxbr.flowgraphs.loopback_window import LoopbackWindow
from wimaxbr.sim import Scenario

settings = LoopbackSettings(14, 0, "amp", traffic="saturated", displayed=True)
cell = Loopback(Scenario(seed=3), settings)
window, records, seen = LoopbackWindow(cell, settings), [], {}
cell.scorer.on_frame = records.append
control = lambda name: window.widget.findChild(QtWidgets.QWidget, name)

KINDS = "sent", "missed", "false"

def pixels(plot, colour):
    image = plot.grab(plot._area.toRect()).toImage()
    values = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint32)
    return int(np.sum(values & 0xFFFFFF == int(colour[1:], 16)))

def note(name, frames=40):
    until = len(records) + frames
    while len(records) < until:
        yield
    for history in window.score.histories:
        history._refresh()
    window.table.refresh()
    seen[name] = {
        **{kind: sum(len(r[f"{kind}_codes"]) for r in records[-20:]) for kind in KINDS},
        "red": pixels(window.receiver.codes, RED),
        "dots": pixels(window.receiver.gains, BLUE),
        "titles": [history.title for history in window.score.histories],
        "table": window.table.model().rows,
        "frames": window.summary()["frames"],
    }

def script():
    yield from note("normal")
    control("Pre-equaliser").setCurrentText("none")
    yield from note("flat")
    control("Pre-equaliser").setCurrentText("zf")
    control("Detector").setCurrentText("tls")
    control("Stations").setValue(3)
    control("SNR (dB)").setValue(20)
    control("Latency (ms)").setValue(15)
    yield from note("few and late", 60)
    control("Latency (ms)").setValue(0)
    yield from note("recovered", 60)
    control("Speed (m/s)").setValue(30)
    yield from note("fast", 25)
    control("Stations").setValue(0)
    yield from note("idle", 35)
    control("Pause").click()
    for _ in range(50):
        yield
    control("Reset counts").click()
    for _ in range(50):
        yield
    yield from note("paused and reset", 0)
    control("Pause").click()
    yield from note("resumed", 5)
    window.widget.close()

steps = script()
window.run(cell, lambda: next(steps, None), lambda: "")
print(json.dumps(seen))
"""

RUN_GENERATED = """
import json
from PyQt5 import Qt
from gnuradio import wimaxbr
from loopback_gui import loopback_gui, snippets_main_after_init

application = Qt.QApplication([])
graph = loopback_gui()
snippets_main_after_init(graph)
graph.show()
graph.set_stations(8)
graph.set_detector("tls")
done = lambda: application.processEvents() or graph.scorer.summary()["frames"] >= 20
wimaxbr.run_flowgraph(graph, done)
assert graph.receiver_view.codes.legend, "the raster was given no scores"
"""

WATCH_BASE_STATION = """
import json
from gnuradio import gr, wimaxbr
from wimaxbr.flowgraphs.base_station_window import BaseStationWindow

window, air, graph = BaseStationWindow("test"), wimaxbr.Air(), gr.top_block()
node = wimaxbr.live_base_station(displayed=True, simulated=True, radio_timeout_s=100)
chain = wimaxbr.sim_radio_source(air), node, wimaxbr.sim_radio_sink(air)
crowd = wimaxbr.crowd(air, 2, 20, "saturated")
graph.connect(*chain)
graph.connect(crowd)
window.show_node(node)
window.run(graph, lambda: False, lambda: "")
window.table.refresh()
table = window.table.model()
rows = [[table.index(row, n).data() for n in range(7)] for row in range(table.rowCount())]
print(json.dumps([rows, sum(len(codes) for codes, _, _ in node.view.codes.rows)]))
"""


def test_the_live_controls_act_on_the_cell_and_the_window_shows_it():
    seen = json.loads(run_python("-c", OPERATE_LOOPBACK, screen=True).splitlines()[-1])
    normal, flat, late, recovered, fast, idle, paused, resumed = seen.values()
    assert normal["sent"] > 250
    assert normal["missed"] + normal["false"] <= 5
    assert normal["dots"] > 20
    assert [row["state"] for row in normal["table"]] == ["ranged"] * 14
    assert re.fullmatch(r"Missed codes: \d\.\d %", normal["titles"][0])

    assert flat["missed"] > 0.3 * flat["sent"]
    assert flat["red"] > 10 * normal["red"] + 100
    assert sum(row["missed"] for row in flat["table"]) >= flat["missed"]

    for few in (late, recovered):
        assert 50 < few["sent"] <= 60
        assert few["missed"] + few["false"] <= 3, seen
    assert (late["titles"][2], recovered["titles"][2]) == (
        "Access delay: 60 ms",
        "Access delay: 30 ms",
    )
    assert fast["missed"] + fast["false"] > 10
    assert max(row["speed_m_per_s"] for row in fast["table"]) > 15

    assert idle["titles"][2] == "Access delay: no grants"
    assert idle["dots"] == 0
    assert paused["frames"] == sum(row["sent"] for row in paused["table"]) == 0
    assert resumed["frames"] >= 5


def test_the_gui_flowgraph(tmp_path):
    grcc(ROOT / "apps/loopback_gui.grc", tmp_path)
    summary = json.loads(
        run_python("-c", RUN_GENERATED, screen=True, cwd=tmp_path).splitlines()[-1]
    )
    assert summary["requests"] == 8 * summary["frames"] >= 160
    assert summary["missed"] + summary["false"] <= 0.03 * summary["sent"]


def test_a_live_base_stations_window_lists_its_stations():
    rows, shown_codes = json.loads(run_python("-c", WATCH_BASE_STATION, screen=True))
    assert [row[0] for row in rows] == ["1", "2"]
    assert all(re.fullmatch(r"02(:\w\w){5}", row[1]) for row in rows)
    assert shown_codes >= 20
