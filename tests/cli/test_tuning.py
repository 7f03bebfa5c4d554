import os
import threading

import numpy as np
import pytest
from gnuradio import blocks, gr, wimaxbr

from wimaxbr.cli.tuning.priority import real_time_priority
from wimaxbr.cli.tuning.process import tuned_process
from wimaxbr.cli.tuning.shared_core import Usage, best_core

CORES = os.sched_getaffinity(0)
needs_two_cores = pytest.mark.skipif(len(CORES) < 2, reason="there is no core to choose")


@pytest.mark.parametrize(
    ("own_s", "idle_s", "expected"),
    [
        (0.9, {0: 1.0, 1: 0.1, 2: 1.0}, 1),  # Its own load is no reason to leave.
        (0.5, {0: 0.2, 1: 0.0, 2: 0.9}, 2),
        (0.5, {0: 0.6, 1: 0.0, 2: 0.0}, 1),
    ],
)
def test_a_core_is_left_only_for_a_clearly_freer_one(own_s, idle_s, expected):
    assert best_core(1, Usage(0, 0, dict.fromkeys(idle_s, 0)), Usage(1, own_s, idle_s)) == expected


def cores_of_the_detector(pinned_to=None):
    graph, node, seen = gr.top_block(), wimaxbr.base_station(), []
    node.detector.on_detection = lambda _: seen.append(os.sched_getaffinity(0))
    if pinned_to is not None:
        node.set_processor_affinity(pinned_to)
    source = wimaxbr.chunk_source([(0, np.zeros(10 * 28_000, np.complex64))])
    graph.connect(source, node, blocks.null_sink(gr.sizeof_gr_complex))
    with tuned_process():
        wimaxbr.run_flowgraph(graph)
    assert os.sched_getaffinity(0) == CORES
    return seen[-1]


@needs_two_cores
def test_a_commands_blocks_keep_to_one_core_unless_told_not_to(monkeypatch):
    monkeypatch.delenv("WIMAXBR_SHARE_CORE", raising=False)
    with open("/proc/stat") as counters:
        is_counted = int(counters.readline().split()[4]) > 0
    assert len(cores_of_the_detector()) == (1 if is_counted else len(CORES))
    monkeypatch.setenv("WIMAXBR_SHARE_CORE", "0")
    assert cores_of_the_detector() == CORES


@needs_two_cores
@pytest.mark.parametrize("core", [min(CORES), max(CORES)])
def test_the_core_affinity_of_a_node_stands(core):
    assert cores_of_the_detector([core]) == {core}


def policies():
    return {os.sched_getscheduler(int(thread)) for thread in os.listdir("/proc/self/task")}


def test_real_time_priority_reaches_every_thread_and_is_undone(capsys):
    finished = threading.Event()
    earlier = threading.Thread(target=finished.wait)
    earlier.start()
    with real_time_priority():
        during = os.sched_getscheduler(earlier.native_id), os.sched_getscheduler(0)
    after = policies()
    finished.set()
    if "not allowed" in capsys.readouterr().err:
        pytest.skip("this user may not have real-time priority")
    assert (during, after) == ((os.SCHED_RR, os.SCHED_RR), {os.SCHED_OTHER})


def test_a_refused_priority_is_a_warning_with_its_fix(monkeypatch, capsys):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    with real_time_priority():
        assert "limits.conf" in capsys.readouterr().err
