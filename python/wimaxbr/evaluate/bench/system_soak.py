"""A long run of the live base station under a busy uplink: its memory, latency and late bursts."""

import contextlib
import json
import multiprocessing
import os
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from wimaxbr.blocks import run_flowgraph
from wimaxbr.blocks.radios.loop_radio import Reception
from wimaxbr.errors import RunError
from wimaxbr.evaluate.bench import memory
from wimaxbr.evaluate.bench.soak_loop import PACKETS_PER_FRAME, SoakCell
from wimaxbr.flowgraphs.soak import Soak, SoakPeer
from wimaxbr.live.events import Event
from wimaxbr.phy.profile import FRAMES_PER_SECOND

_MEMORY_POINTS = 10
Tuning = Callable[[], contextlib.AbstractContextManager]


def _run_peer(cell: SoakCell, tuning: Tuning, parent: Connection) -> None:
    """Runs until the parent speaks or dies, and answers with its late share."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    peer = SoakPeer(cell.profile, cell.profile.frame_samples // PACKETS_PER_FRAME, cell.lead_frames)
    parent.send("ready")
    with tuning():
        run_flowgraph(peer, parent.poll)
    with contextlib.suppress(OSError):
        parent.send(_late_share(peer.sink.timely_bursts, peer.node.frame))


def _late_share(timely_bursts: int, frames: int) -> float:
    """A frame that was lost or dropped had no burst in time either. One may be on its way."""
    return max(frames - 1 - timely_bursts, 0) / max(frames, 1)


@contextlib.contextmanager
def _peer_beside(cell: SoakCell, tuning: Tuning) -> Iterator[Callable[[], float]]:
    """In a process of its own, at the same time. The call ends it, and gives its late share."""
    spawn = multiprocessing.get_context("spawn")
    ours, theirs = spawn.Pipe()
    process = spawn.Process(target=_run_peer, args=(cell, tuning, theirs), daemon=True)
    process.start()
    theirs.close()

    def late_share() -> float:
        with contextlib.suppress(OSError):  # A signal has ended it already.
            ours.send("stop")
        return float(ours.recv())

    try:
        ours.recv()
        yield late_share
    except EOFError:
        raise RunError("the soak's peer died; run `wimaxbr doctor`") from None
    finally:
        ours.close()
        process.join()


class _Watch:
    """Follows the frames of the loop, and leaves out those of the prelude.

    Latency runs from the request symbol's end at the antenna to its allocation being queued.
    """

    def __init__(self, cell: SoakCell, graph: Soak, frames: int) -> None:
        self._profile, self._source = cell.profile, graph.source
        self._first_frame = graph.source.loop_sample // cell.profile.frame_samples
        self.latencies_s = np.full(frames, np.nan, np.float32)
        self.totals: Counter[str] = Counter()
        self.passed_frames = 0
        self.started_s, self.started_cpu_s = time.perf_counter(), time.process_time()

    def on_event(self, event: Event) -> None:
        json.dumps(event)  # As `--json` or `--publish` would.
        index = event.get("frame") and event["frame"] - self._first_frame
        if event["type"] not in ("frame", "grant") or index is None or index < 0:
            return
        if event["type"] == "grant":
            self.totals["grants"] += 1
            return
        if not self.passed_frames:
            self.started_s, self.started_cpu_s = time.perf_counter(), time.process_time()
        self.passed_frames = index + 1
        self.totals["frames"] += 1
        self.totals["codes"] += len(event["codes"])
        if index < len(self.latencies_s):
            profile = self._profile
            symbol_end = profile.br_start_samples + profile.symbol_samples
            sample = event["frame"] * profile.frame_samples + symbol_end
            self.latencies_s[index] = self._source.seconds_since(sample)


def soak(
    cell: SoakCell,
    reception: Reception,
    frames: int,
    paced: bool,
    tuning: Tuning = contextlib.nullcontext,
    on_progress: Callable[[int], None] = lambda frames_done: None,
) -> dict[str, Any]:
    """`tuning` gives the peer's process the settings that the caller has given this one."""
    graph = Soak(
        cell.profile, reception, paced, detector=cell.detector, lead_frames=cell.lead_frames
    )
    watch = _Watch(cell, graph, frames)
    graph.node.events.listener = watch.on_event
    resident_mb: list[float] = []

    def poll() -> bool:
        done = watch.passed_frames
        while len(resident_mb) < min(done * _MEMORY_POINTS // frames, _MEMORY_POINTS):
            resident_mb.append(round(memory.resident_mb(), 1))
        on_progress(done)
        return done >= frames

    with _peer_beside(cell, tuning) if paced else contextlib.nullcontext(lambda: None) as peer:
        interrupted = run_flowgraph(graph, poll)
        wall_s = time.perf_counter() - watch.started_s
        cpu_s = time.process_time() - watch.started_cpu_s
        peer_late_share = peer()

    totals, status, done = watch.totals, graph.node.status(), max(watch.totals["frames"], 1)
    latencies_ms = 1000 * watch.latencies_s[np.isfinite(watch.latencies_s)]
    answered_frames = watch.passed_frames + cell.lead_frames
    return {
        "frames": totals["frames"],
        "dropped_frames": watch.passed_frames - totals["frames"],
        "hurried_frames": status["hurried_frames"],
        "codes_per_frame": round(totals["codes"] / done, 1),
        "grants_per_frame": round(totals["grants"] / done, 1),
        "paced": paced,
        "real_time_factor": round(done / FRAMES_PER_SECOND / wall_s, 2),
        "cpu_ms_per_frame": round(1000 * cpu_s / done, 2),
        "resident_mb": resident_mb,
        "peak_mb": round(memory.peak_mb(), 1),
        "latency_ms": {
            name: round(float(np.percentile(latencies_ms, share)), 2) if len(latencies_ms) else None
            for name, share in (("p50", 50), ("p99", 99), ("worst", 100))
        },
        "late_bursts": graph.sink.late_bursts + status["faults"]["late_burst"],
        "late_share": _late_share(graph.sink.timely_bursts, answered_frames) if paced else 0.0,
        "peer_late_share": peer_late_share,
        "load_average": round(os.getloadavg()[0], 2),
        "interrupted": interrupted,
    }
