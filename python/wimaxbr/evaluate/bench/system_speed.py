"""How fast the whole receiver, each node and the simulated cell run, by the wall clock.

A 40-station cell is simulated once. Its samples are then replayed into new nodes with the same
seeds, which therefore range, send and are granted just as they did in the cell.
"""

import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wimaxbr import blocks
from wimaxbr.blocks.radios.loop_radio import Reception
from wimaxbr.evaluate.bench import memory
from wimaxbr.flowgraphs.loopback import Loopback, LoopbackSettings
from wimaxbr.flowgraphs.receiver import Receiver
from wimaxbr.flowgraphs.soak import Soak
from wimaxbr.flowgraphs.speed import Chunks, Idle, NodeReplay
from wimaxbr.io import RecordingWriter, open_recording
from wimaxbr.mac import MAX_PACKET_BYTES, Packet
from wimaxbr.node import BaseStation, BaseStationMac, Subscriber, SubscriberMac, SubscriberReport
from wimaxbr.phy.profile import FRAMES_PER_SECOND, Profile
from wimaxbr.phy.resample import Resampler
from wimaxbr.sim import Air, Cell, Crowd, Scenario
from wimaxbr.sim.traffic import Traffic

_SENDERS = 40
_REPLAY_LOOPS = 20
_REQUEST_BYTES = 600
# Together they offer over twice what the uplink carries. The slots fill within the warm-up.
_BULK_SENDERS, _BULK_RATE_HZ, _BULK_WARM_UP_FRAMES = 8, 30, 40
_DETECTOR, _PRE_EQUALISER = LoopbackSettings.detector, LoopbackSettings.pre_equaliser
# An N210's rate for the 5 MHz profile, and what fits one of its Ethernet frames.
_ETHERNET_RATE_HZ, _ETHERNET_PACKET_SAMPLES = 6_250_000, 363


class _SteadyTraffic(Traffic):
    """Saturated, with one size of request, so that a replay can ask for the same."""

    def __init__(self) -> None:
        pass

    def offer(self, mac: SubscriberMac) -> int:
        mac.request(_REQUEST_BYTES, single_try=True)
        return 1


@dataclass
class _Capture:
    scenario: Scenario
    frames: range
    uplink: list[tuple[int, np.ndarray]]
    downlink: list[tuple[int, np.ndarray]]


def _capture(scenario: Scenario, frames: int) -> _Capture:
    air, profile = Air(scenario), scenario.profile
    crowd = Crowd(air, _SENDERS, "saturated", pre_equaliser=_PRE_EQUALISER)
    radio = crowd.members[0].radio
    subscriber = Subscriber(profile, scenario.carrier_hz, _PRE_EQUALISER, seed=scenario.seed)
    subscriber.start(radio.first_sample)
    crowd.members[0] = crowd.members[0]._replace(subscriber=subscriber, traffic=_SteadyTraffic())
    cell = Cell(air, BaseStation(profile, _DETECTOR, seed=scenario.seed), crowd)
    return _record(scenario, cell, frames)


def _record(scenario: Scenario, cell: Cell, frames: int, warm_up_frames: int = 0) -> _Capture:
    radio = cell.crowd.members[0].radio
    heard = {end: [(end.first_sample, np.zeros(0, np.complex64))] for end in (cell.radio, radio)}
    while cell.scorer.frames <= warm_up_frames + frames:
        cell.step()
        for end, chunks in heard.items():
            start = chunks[-1][0] + len(chunks[-1][1])
            chunks.append((start, end.read(start, max(end.final_until() - start, 0))))
    first = (cell.crowd.first_scored_frame or 0) + warm_up_frames
    return _Capture(scenario, range(first, first + frames), heard[cell.radio], heard[radio])


def _real_times(stamps_s: list[float]) -> float:
    return (len(stamps_s) - 1) / FRAMES_PER_SECOND / (stamps_s[-1] - stamps_s[0])


def _idle_real_times(chunks: Chunks, frames: int, frame_samples: int) -> float:
    flowgraph, started_s = Idle(chunks, 16 * frame_samples), time.perf_counter()
    _run(flowgraph)
    return frames / FRAMES_PER_SECOND / (time.perf_counter() - started_s)


def _run(flowgraph: Any) -> None:
    if blocks.run_flowgraph(flowgraph, poll_s=0.01):
        raise KeyboardInterrupt


def _receiver(capture: _Capture) -> dict[str, Any]:
    profile, frames = capture.scenario.profile, capture.frames
    first, length = frames.start * profile.frame_samples, len(frames) * profile.frame_samples
    stamps_s, counts, memory_mb = [], [], []

    def on_detection(record: dict[str, Any]) -> None:
        stamps_s.append(time.perf_counter())
        counts.append(len(record["codes"]))
        if len(stamps_s) % len(frames) == 0:
            memory_mb.append(memory.resident_mb())

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cell.sigmf-meta")
        with RecordingWriter(path, profile, capture.scenario.carrier_hz) as writer:
            samples = np.concatenate([samples for _, samples in capture.uplink])
            writer.write(samples[first - capture.uplink[0][0] :][:length], first)

        def looped() -> Iterator[tuple[int, np.ndarray]]:
            for loop in range(_REPLAY_LOOPS):
                with open_recording(path) as recording:
                    yield from ((loop * length + at, chunk) for at, chunk in recording.chunks())

        _run(Receiver(looped(), profile, on_detection, _DETECTOR))
        idle = _idle_real_times(looped(), _REPLAY_LOOPS * len(frames), profile.frame_samples)
    return {
        "case": "receiver",
        "real_times": _real_times(stamps_s),
        "peer_real_times": idle,
        "work_per_frame": float(np.mean(counts)),
        "memory_growth_mb": memory_mb[-1] - memory_mb[1],
    }


def _replay_node(
    case: str, chunks: list, node: Any, log: list[tuple[float, int]], capture: _Capture
) -> dict[str, Any]:
    _run(NodeReplay(chunks, node, capture.scenario.profile))
    frame_samples = capture.scenario.profile.frame_samples
    frames = sum(len(samples) for _, samples in chunks) // frame_samples
    return {
        "case": case,
        "real_times": _real_times([stamp_s for stamp_s, _ in log]),
        "peer_real_times": _idle_real_times(chunks, frames, frame_samples),
        "work_per_frame": float(np.mean([count for _, count in log])),
    }


def _base_station(capture: _Capture) -> dict[str, Any]:
    node = blocks.base_station(capture.scenario.profile, _DETECTOR, seed=capture.scenario.seed)
    log = []

    def on_report(report: Any) -> None:
        if report.frame in capture.frames:
            log.append((time.perf_counter(), len(report.requests)))

    node.scheduler.on_report = on_report
    return _replay_node("base station", capture.uplink, node, log, capture)


def _answer_threefold(mac: BaseStationMac) -> None:
    """It keeps the downlink full too, and alike in the cell and in the replay."""

    def answer(packet: Packet) -> None:
        for _ in range(3):
            mac.data.send(packet.data, packet.mac_address)

    mac.data.on_packet.append(answer)


def _full_of_data(requests: _Capture) -> dict[str, Any]:
    """The base station of another cell, whose slots are full in both directions."""
    scenario, air = requests.scenario, Air(requests.scenario)
    model = BaseStation(scenario.profile, _DETECTOR, seed=scenario.seed)
    node = blocks.base_station(scenario.profile, _DETECTOR, seed=scenario.seed)
    for mac in (model.mac, node.mac):
        _answer_threefold(mac)
    crowd = Crowd(
        air, _BULK_SENDERS, "packets", _BULK_RATE_HZ, _PRE_EQUALISER, packet_bytes=MAX_PACKET_BYTES
    )
    capture = _record(scenario, Cell(air, model, crowd), len(requests.frames), _BULK_WARM_UP_FRAMES)
    log, payload_bytes, memory_mb = [], [], []
    weighed = capture.frames[len(capture.frames) // 4], capture.frames[-1]

    def on_report(report: Any) -> None:
        if report.frame in capture.frames:
            log.append((time.perf_counter(), len(report.uplink_pdus)))
            payload_bytes.append(len(report.payload))
            if report.frame in weighed:
                memory_mb.append(memory.resident_mb())

    node.scheduler.on_report = on_report
    record = _replay_node("base station, full of data", capture.uplink, node, log, capture)
    downlink_bytes, growth_mb = float(np.mean(payload_bytes)), memory_mb[1] - memory_mb[0]
    return {**record, "downlink_bytes_per_frame": downlink_bytes, "memory_growth_mb": growth_mb}


def _subscriber(capture: _Capture) -> dict[str, Any]:
    scenario, log = capture.scenario, []
    node = blocks.subscriber(
        scenario.profile, scenario.carrier_hz, pre_equaliser=_PRE_EQUALISER, seed=scenario.seed
    )

    def on_report(report: SubscriberReport) -> None:
        if report.frame is not None and report.frame + 1 in capture.frames:
            granted = sum(outcome.status == "granted" for outcome in report.outcomes)
            log.append((time.perf_counter(), granted))
            _SteadyTraffic().offer(node.agent.mac)

    node.agent.on_report = on_report
    return _replay_node("subscriber", capture.downlink, node, log, capture)


def _ethernet(capture: _Capture) -> dict[str, Any]:
    """The live base station, which resamples, on a source that hands on each packet by itself."""
    profile, log = capture.scenario.profile, []
    first_sample, samples = Resampler(profile.sample_rate_hz, _ETHERNET_RATE_HZ).burst(
        np.concatenate([samples for _, samples in capture.uplink]), capture.uplink[0][0]
    )
    reception = Reception(
        _ETHERNET_RATE_HZ, _ETHERNET_PACKET_SAMPLES, samples, max(first_sample, 0)
    )
    reception.loop = samples[reception.first_sample - first_sample :]
    graph = Soak(profile, reception, False, detector=_DETECTOR, lead_frames=2, latency_s=0)
    report_events = graph.node.base_station.scheduler.on_report

    def on_report(report: Any) -> None:
        if report_events is not None:
            report_events(report)
        if report.frame in capture.frames:
            log.append((time.perf_counter(), len(report.requests)))

    graph.node.base_station.scheduler.on_report = on_report
    if blocks.run_flowgraph(graph, lambda: len(log) == len(capture.frames), poll_s=0.01):
        raise KeyboardInterrupt
    starts = range(0, len(samples), _ETHERNET_PACKET_SAMPLES)
    packets = ((start, samples[start : start + _ETHERNET_PACKET_SAMPLES]) for start in starts)
    frame_samples = _ETHERNET_RATE_HZ // FRAMES_PER_SECOND
    return {
        "case": "live base station, Ethernet packets",
        "real_times": _real_times([stamp_s for stamp_s, _ in log]),
        "peer_real_times": _idle_real_times(packets, len(samples) // frame_samples, frame_samples),
        "work_per_frame": float(np.mean([count for _, count in log])),
    }


def _cell(capture: _Capture) -> dict[str, Any]:
    settings = LoopbackSettings(_SENDERS, len(capture.frames), traffic="saturated")
    cell, stamps_s = Loopback(capture.scenario, settings), []
    cell.scorer.on_frame = lambda _: stamps_s.append(time.perf_counter())
    _run(cell)
    sent = cell.summary()["sent"] / len(stamps_s)
    return {"case": "cell", "real_times": _real_times(stamps_s), "work_per_frame": sent}


def _cases(profile: Profile) -> list[Callable[[_Capture], dict[str, Any]]]:
    further = [_cell, _ethernet, _full_of_data] if profile.bandwidth_mhz == 5 else []
    return [_receiver, _base_station, _subscriber, *further]


def case_count(profiles: Sequence[Profile]) -> int:
    return sum(len(_cases(profile)) for profile in profiles)


def measure_system(seed: int, frames: int, profiles: Sequence[Profile]) -> Iterator[dict[str, Any]]:
    """A record for each case. `work_per_frame` counts codes, a node's grants, or uplink bytes."""
    for profile in profiles:
        capture = _capture(Scenario(profile, seed), frames)
        suffix = "" if profile.bandwidth_mhz == 5 else f", {profile.bandwidth_mhz} MHz"
        for case in _cases(profile):
            record = case(capture)
            yield {**record, "case": record["case"] + suffix}
