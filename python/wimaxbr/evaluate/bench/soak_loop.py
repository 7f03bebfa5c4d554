"""What a base station receives from a saturated cell, as a loop that carries the whole exchange.

The stations range in a prelude. A new base station that hears it gives them the same CIDs, and so
grants the headers that it then finds in the loop's slots.
"""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wimaxbr.blocks.radios.loop_radio import Reception
from wimaxbr.live.node_config import NodeConfig
from wimaxbr.mac.stations import RANGING_PERIOD_FRAMES
from wimaxbr.node import BaseStation
from wimaxbr.node.subscriber.mac import least_map_lead_frames
from wimaxbr.phy import Profile
from wimaxbr.sim import Air, Cell, Crowd, Scenario

PACKETS_PER_FRAME = 5  # 1 ms each, as a node asks of gr-uhd.
_SETTLING_FRAMES = 16  # Until the first requests have had their slots.


class SoakCell(NamedTuple):
    profile: Profile
    stations: int
    detector: str
    lead_frames: int
    seed: int


def _record(cell: SoakCell, path: Path) -> int:
    """Saves the frames, of which the last are the loop, and gives the first one's first sample."""
    profile, latency_s = cell.profile, NodeConfig.latency_ms / 1000
    air = Air(Scenario(profile, cell.seed))
    node = BaseStation(
        profile,
        cell.detector,
        lead_frames=cell.lead_frames,
        map_lead_frames=least_map_lead_frames(profile, latency_s),
        seed=cell.seed,
    )
    crowd = Crowd(air, cell.stations, "saturated", pre_equaliser="predictive", latency_s=latency_s)
    simulation, frames = Cell(air, node, crowd), {}
    while simulation.scorer.frames < _SETTLING_FRAMES + RANGING_PERIOD_FRAMES:
        for report in simulation.step()[1]:
            start_sample = report.frame * profile.frame_samples
            frames[start_sample] = simulation.radio.read(start_sample, profile.frame_samples)
    np.concatenate(list(frames.values())).tofile(path)
    return min(frames)


def record_loop(cell: SoakCell) -> Reception:
    """It simulates in another process, so that the soak's memory is the base station's."""
    profile, spawn = cell.profile, multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawn) as pool:
        path = Path(folder, "frames.cf32")
        first_sample = pool.submit(_record, cell, path).result()
        samples = np.fromfile(path, np.complex64)
    prelude, loop = np.split(samples, [-RANGING_PERIOD_FRAMES * profile.frame_samples])
    packet_samples = profile.frame_samples // PACKETS_PER_FRAME
    return Reception(profile.sample_rate_hz, packet_samples, loop, first_sample, prelude)
