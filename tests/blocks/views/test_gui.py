"""The windows, on a virtual screen."""

import json

from companion import ROOT, grcc, run_python

# Switches pre-equalisation off, then changes every other control.
OPERATE_LOOPBACK = """
import json
from PyQt5 import QtWidgets
from wimaxbr.flowgraphs.loopback import Loopback, LoopbackSettings
from wimaxbr.flowgraphs.loopback_window import LoopbackWindow
from wimaxbr.sim import Scenario

settings = LoopbackSettings(14, 0, "amp", traffic="saturated", displayed=True)
cell = Loopback(Scenario(seed=3), settings)
window, records = LoopbackWindow(cell, settings), []
cell.scorer.on_frame = records.append
control = lambda name: window.widget.findChild(QtWidgets.QWidget, name)

def script():
    for change in (
        lambda: None,
        lambda: control("Pre-equaliser").setCurrentText("none"),
        lambda: (
            control("Pre-equaliser").setCurrentText("zf"),
            control("Detector").setCurrentText("tls"),
            control("Stations").findChild(QtWidgets.QAbstractSpinBox).setValue(3),
            control("SNR (dB)").findChild(QtWidgets.QAbstractSpinBox).setValue(20),
        ),
    ):
        change()
        until = len(records) + 40
        while len(records) < until:
            yield
        keys = "sent_codes", "missed_codes", "false_codes"
        print(json.dumps([sum(len(r[key]) for r in records[-20:]) for key in keys]))
    window.widget.close()

steps = script()
window.run(cell, lambda: next(steps, None), lambda: "")
"""

RUN_GENERATED = """
import json
from PyQt5 import Qt
from gnuradio import wimaxbr
from loopback_gui import loopback_gui

application = Qt.QApplication([])
graph = loopback_gui()
graph.show()
graph.set_stations(8)
graph.set_detector("tls")
done = lambda: application.processEvents() or graph.scorer.summary()["frames"] >= 20
wimaxbr.run_flowgraph(graph, done)
"""


def test_the_live_controls_act_on_the_cell():
    lines = run_python("-c", OPERATE_LOOPBACK, screen=True).splitlines()
    normal, collapsed, few = map(json.loads, lines[-3:])
    assert normal[0] > 250
    assert normal[1] + normal[2] <= 5
    assert collapsed[1] > 0.3 * collapsed[0]
    assert 50 < few[0] <= 60
    assert few[1] + few[2] <= 3


def test_the_gui_flowgraph(tmp_path):
    grcc(ROOT / "apps/loopback_gui.grc", tmp_path)
    summary = json.loads(
        run_python("-c", RUN_GENERATED, screen=True, cwd=tmp_path).splitlines()[-1]
    )
    assert summary["requests"] == 8 * summary["frames"] >= 160
    assert summary["missed"] + summary["false"] <= 0.03 * summary["sent"]
