"""A long run of the live base station under a busy uplink: its memory, latency and late bursts."""

import json
import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from wimaxbr.blocks import run_flowgraph
from wimaxbr.evaluate.bench import memory
from wimaxbr.flowgraphs.soak import Soak
from wimaxbr.live.events import Event
from wimaxbr.node import BaseStation
from wimaxbr.phy import Profile
from wimaxbr.phy.profile import FRAMES_PER_SECOND
from wimaxbr.sim import Air, Cell, Crowd, Scenario

_LOOP_FRAMES = 64
_MEMORY_POINTS = 10


def record_loop(profile: Profile, stations: int, seed: int) -> np.ndarray:
    """Whole frames at a base station's antenna, with a code from every station in each."""
    air = Air(Scenario(profile, seed))
    cell = Cell(air, BaseStation(profile, seed=seed), Crowd(air, stations, "saturated"))
    cell.run(10)
    frames: list[np.ndarray] = []
    while len(frames) < _LOOP_FRAMES:
        for report in cell.step()[1]:
            start_sample = report.frame * profile.frame_samples
            frames.append(cell.radio.read(start_sample, profile.frame_samples))
    return np.concatenate(frames[:_LOOP_FRAMES])


def soak(
    profile: Profile,
    loop: np.ndarray,
    frames: int,
    paced: bool,
    detector: str,
    lead_frames: int,
    on_progress: Callable[[int], None] = lambda frames_done: None,
) -> dict[str, Any]:
    """Latency runs from the request symbol's end at the antenna to its allocation being queued."""
    cell = Soak(profile, loop, paced, detector, lead_frames)
    totals, symbol_end = (
        cell.node.reporter.totals,
        profile.br_start_samples + profile.symbol_samples,
    )
    latencies_s = np.full(frames, np.nan, np.float32)
    resident_mb: list[float] = []

    def on_event(event: Event) -> None:
        if event["type"] == "frame" and event["frame"] < frames:
            sample = event["frame"] * profile.frame_samples + symbol_end
            latencies_s[event["frame"]] = cell.source.seconds_since(sample)
        json.dumps(event)  # As `--json` or `--publish` would.

    def poll() -> bool:
        done = totals["frames"] + totals["dropped_frames"]
        while len(resident_mb) < min(done * _MEMORY_POINTS // frames, _MEMORY_POINTS):
            resident_mb.append(round(memory.resident_mb(), 1))
        on_progress(done)
        return done >= frames

    cell.node.events.listener = on_event
    started_s, started_cpu_s = time.perf_counter(), time.process_time()
    interrupted = run_flowgraph(cell, poll)
    wall_s, cpu_s = time.perf_counter() - started_s, time.process_time() - started_cpu_s

    status, done = cell.node.status(), max(totals["frames"], 1)
    late_bursts = cell.sink.late_bursts + status["faults"]["late_burst"]
    latencies_ms = 1000 * latencies_s[~np.isnan(latencies_s)]
    timed = paced and len(latencies_ms) > 0
    return {
        "frames": totals["frames"],
        "dropped_frames": totals["dropped_frames"],
        "codes_per_frame": round(totals["codes"] / done, 1),
        "paced": paced,
        "real_time_factor": round(done / FRAMES_PER_SECOND / wall_s, 2),
        "cpu_ms_per_frame": round(1000 * cpu_s / done, 2),
        "resident_mb": resident_mb,
        "peak_mb": round(memory.peak_mb(), 1),
        "latency_ms": {
            name: round(float(np.percentile(latencies_ms, share)), 2) if timed else None
            for name, share in (("p50", 50), ("p99", 99), ("worst", 100))
        },
        "late_bursts": late_bursts,
        "late_share": late_bursts / max(status["bursts"], 1),
        "load_average": round(os.getloadavg()[0], 2),
        "interrupted": interrupted,
    }
