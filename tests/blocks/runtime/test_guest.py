"""The library is a guest in its user's process."""

import json
import subprocess
import sys
import threading

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, wimaxbr

from companion import ROOT, grcc, run_python
from wimaxbr import RunError

WATCH_GLOBALS = """
import ctypes, gc, json, os, signal, sys, threading, warnings
import numpy as np, pmt, scipy.fft, scipy.linalg, scipy.signal, scipy.special, zmq
from gnuradio import blocks, gr

def thread_states():
    api, count = ctypes.PyDLL(None), 0
    api.PyInterpreterState_Main.restype = ctypes.c_void_p
    for step in (api.PyInterpreterState_ThreadHead, api.PyThreadState_Next):
        step.restype, step.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
    state = api.PyInterpreterState_ThreadHead(api.PyInterpreterState_Main())
    while state:
        state, count = api.PyThreadState_Next(state), count + 1
    return count

def settings():
    owners = gr, gr.gateway, gr.gateway.gateway_block, gr.top_block, gr.hier_block2, pmt
    return {
        "GNU Radio": [{key: id(value) for key, value in vars(owner).items()} for owner in owners],
        "switch interval": sys.getswitchinterval(),
        "cores": sorted(os.sched_getaffinity(0)),
        "scheduling": [os.sched_getscheduler(0), os.nice(0)],
        "collector": [gc.isenabled(), gc.get_freeze_count(), gc.get_threshold()],
        "environment": dict(os.environ),
        "hooks": repr([sys.excepthook, threading.excepthook, sys.stdout, os._exit]),
        "numpy": np.geterr(),
        "warnings": repr(warnings.filters),
    }

def note(when):
    changed[when] = [name for name, value in settings().items() if value != before[name]]

before, changed = settings(), {}
handlers = [signal.getsignal(number) for number in signal.valid_signals()]
from gnuradio import wimaxbr
note("imported")
graph, node = gr.top_block(), wimaxbr.live_base_station()
node.events.listener = lambda event: note("in a block's thread")
graph.connect(blocks.null_source(8), blocks.head(8, 200_000), node, blocks.null_sink(8))
wimaxbr.run_flowgraph(graph)
note("afterwards")
assert handlers == [signal.getsignal(number) for number in signal.valid_signals()]
for thread in set(threading.enumerate()) - {threading.current_thread()}:
    if not isinstance(thread, threading._DummyThread):
        thread.join()
print(json.dumps([changed, thread_states()]))
"""

FAIL_WITH_OPEN_FILES = """
import atexit, ctypes
atexit.register(lambda: print("atexit ran"))
from gnuradio import blocks, gr, wimaxbr
notes = open("notes.txt", "w")
notes.write("never flushed")
graph, node = gr.top_block(), wimaxbr.base_station()
node.scheduler.on_report = lambda report: 1 / 0
graph.connect(blocks.null_source(8), node, blocks.null_sink(8))
graph.connect(blocks.null_source(8), blocks.throttle(8, 1e6), blocks.null_sink(8))
graph.run()
ctypes.CDLL(None).puts(b"C's buffer was flushed")
"""


def finished(*args, cwd):
    command = [sys.executable, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, cwd=cwd)


def test_no_global_state_is_changed():
    changed, thread_states = json.loads(run_python("-c", WATCH_GLOBALS).splitlines()[-1])
    assert changed == {"imported": [], "in a block's thread": [], "afterwards": []}
    assert thread_states == 1


def test_a_failure_ends_the_whole_flowgraph_and_leaves_the_users_files_whole(tmp_path):
    result = finished("-c", FAIL_WITH_OPEN_FILES, cwd=tmp_path)
    assert result.returncode == 1
    assert "grant_scheduler failed with ZeroDivisionError" in result.stderr
    assert (tmp_path / "notes.txt").read_text() == "never flushed"
    assert "atexit ran" in result.stdout
    assert "C's buffer was flushed" in result.stdout


def test_a_program_from_companion_exits_with_a_failure(tmp_path):
    flowgraph = yaml.safe_load((ROOT / "apps/loopback.grc").read_text())
    for block in flowgraph["blocks"]:
        if block["id"] == "wimaxbr_grant_scheduler":
            block["parameters"]["pcap_path"] = "/dev/full"
    (tmp_path / "loopback.grc").write_text(yaml.safe_dump(flowgraph))
    result = finished(grcc(tmp_path / "loopback.grc", tmp_path), "--stations", 2, cwd=tmp_path)
    assert result.returncode == 1
    assert "wimaxbr: cannot write /dev/full" in result.stderr
    assert "Traceback" not in result.stderr


def cell(on_report, frames):
    air, graph = wimaxbr.Air(), gr.top_block()
    chain = [wimaxbr.sim_radio_source(air), wimaxbr.base_station(), wimaxbr.sim_radio_sink(air)]
    graph.kept = [*chain, wimaxbr.crowd(air, 1, frames)]
    chain[1].scheduler.on_report = on_report
    graph.connect(*chain)
    graph.connect(graph.kept[-1])
    return graph


def test_one_flowgraphs_failure_does_not_stop_anothers():
    has_begun, has_failed, later = threading.Event(), threading.Event(), []

    def on_report(report):
        has_begun.set()
        if has_failed.wait(30):
            later.append(report)

    sound = cell(on_report, 20)
    runner = threading.Thread(target=wimaxbr.run_flowgraph, args=(sound,))
    runner.start()
    assert has_begun.wait(30)
    with pytest.raises(RunError, match="ZeroDivisionError"):
        wimaxbr.run_flowgraph(cell(lambda _: 1 / 0, 0))
    has_failed.set()
    runner.join()
    assert len(later) >= 20


def test_a_flowgraph_that_failed_can_be_run_again():
    graph, node, head = gr.top_block(), wimaxbr.base_station(), blocks.head(8, 10 * 28_000)
    graph.connect(blocks.vector_source_c(np.zeros(9), True), head, node, blocks.null_sink(8))
    node.scheduler.on_report = lambda _: 1 / 0
    with pytest.raises(RunError):
        wimaxbr.run_flowgraph(graph)
    node.scheduler.on_report = (reports := []).append
    head.reset()
    wimaxbr.run_flowgraph(graph)
    assert len(reports) >= 9
