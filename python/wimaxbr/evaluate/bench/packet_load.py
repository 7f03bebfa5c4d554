"""Packet delay and goodput against load, in a whole simulated cell, for several receivers."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from wimaxbr.evaluate.sweep.plots import DETECTOR_COLOURS
from wimaxbr.io.figure_file import new_figure
from wimaxbr.node import BaseStation
from wimaxbr.node.subscriber.mac import least_map_lead_frames
from wimaxbr.phy.profile import FRAMES_PER_SECOND
from wimaxbr.sim import Air, Cell, Crowd, Scenario
from wimaxbr.sim.packet_ledger import PacketLedger
from wimaxbr.sim.traffic import DEFAULT_PACKET_BYTES, Traffic

RECEIVERS = ("amp-spread", "tls", "correlator")
MOST_RATE_HZ = 1000  # Of one station.
_BACKOFFS = [(start, start + 2) for start in range(9)]
_WARM_UP_FRAMES = 30  # Left out of the goodput: the first packets are still on their way.
# Stations are switched on as fast as they can be ranged, as those that wait cost time to simulate.
_JOINS_A_FRAME = 3
_RANGED_SHARE = 0.98  # The last few take as long again as all the rest.
# Each receiver has the stations that go with it. Any other has ours.
_PRE_EQUALISERS = {"tls": "regularised", "correlator": "none"}
_LABELS = {"amp-spread": "amp-spread (ours)", "tls": "tls (the paper's)"}


class _LoadedCell:
    """One cell serves every run of a receiver, so that its stations are ranged only once."""

    def __init__(self, scenario: Scenario, stations: int, detector: str, latency_s: float) -> None:
        air, self._scenario = Air(scenario), scenario
        map_lead_frames = least_map_lead_frames(air.profile, latency_s)
        self._node = BaseStation(
            air.profile, detector, map_lead_frames=map_lead_frames, seed=scenario.seed
        )
        pre_equaliser = _PRE_EQUALISERS.get(detector, "predictive")
        crowd = Crowd(air, stations, "none", 0, pre_equaliser, latency_s)
        self._cell = Cell(air, self._node, crowd)
        for index, (radio, subscriber, _) in enumerate(self._cell.crowd.members):
            first_sample = radio.first_sample + index // _JOINS_A_FRAME * air.profile.frame_samples
            subscriber.start(first_sample)
            radio.transmit(first_sample + 2 * air.profile.frame_samples, [0])  # Silent until then.
        while self._cell.step()[0].ranged < _RANGED_SHARE * stations:
            if self._cell.scorer.frames:
                break
        self._macs = [member.subscriber.mac for member in self._cell.crowd.members]

    def run(self, load_hz: float, backoff: tuple[int, int], frames: int) -> dict[str, Any]:
        """Offers packets for `frames`, and goes on until each is delivered or lost."""
        ledger, rng = PacketLedger(), self._scenario.generator("packets", f"{load_hz:g}")
        macs = [mac for mac in self._macs if mac.data.cid is not None] or self._macs
        rate_hz = min(load_hz / len(macs), MOST_RATE_HZ)
        sources = [(Traffic("packets", rate_hz, rng, ledger=ledger), mac) for mac in macs]
        self._node.mac.set_backoff(*backoff)
        self._node.mac.data.on_packet[:] = [ledger.hear]
        delivered = []
        for _ in range(_WARM_UP_FRAMES + frames):
            ledger.frame = self._cell.step()[0].frame + 1
            delivered.append(ledger.summary(1)["packets"]["delivered"])
            for traffic, mac in sources:
                traffic.offer(mac)
        while ledger.summary(1)["packets"]["pending"]:
            self._cell.step()
        for mac in self._macs:
            mac.data.on_loss.clear()
        per_s = (delivered[-1] - delivered[_WARM_UP_FRAMES - 1]) * FRAMES_PER_SECOND / frames
        return {
            "senders": len(macs),
            "load_packets_per_s": load_hz,
            "backoff": list(backoff),
            **ledger.summary(frames),
            "goodput_bit_per_s": round(8 * DEFAULT_PACKET_BYTES * per_s),
        }


def _badness(result: dict[str, Any]) -> tuple[float, ...]:
    delays = result["packet_delay_ms"]
    return result["packets"]["lost"], delays["p95"] or 0, delays["p50"] or 0


def measure_loads(
    scenario: Scenario,
    stations: int,
    detector: str,
    loads_hz: Collection[float],
    frames: int,
    latency_s: float,
) -> Iterator[dict[str, Any]]:
    """For each load, the run with the best backoff.

    From the lightest load on, the window doubles for as long as that shortens the delay.
    """
    cell, step = _LoadedCell(scenario, stations, detector, latency_s), 0
    for load_hz in sorted(loads_hz):
        best = cell.run(load_hz, _BACKOFFS[step], frames)
        for backoff in _BACKOFFS[step + 1 :]:
            result = cell.run(load_hz, backoff, frames)
            if _badness(result) >= _badness(best):
                break
            best, step = result, step + 1
        yield {"detector": detector, **best}


def draw_loads(results: Sequence[dict[str, Any]], stations: int, latency_ms: float) -> Any:
    """A Matplotlib figure."""
    figure = new_figure(10, 4.8)
    figure.suptitle(
        f"{stations} simulated stations at {latency_ms:g} ms; each point at its best backoff"
    )
    delay, goodput = figure.subplots(1, 2)
    for detector in dict.fromkeys(result["detector"] for result in results):
        width = 3 if detector == RECEIVERS[0] else 1.5  # The next curve may lie exactly on it.
        look = {"color": DETECTOR_COLOURS.get(detector, "black"), "lw": width, "ms": 3 * width}
        own = [result for result in results if result["detector"] == detector]
        loads, label = [r["load_packets_per_s"] for r in own], _LABELS.get(detector, detector)
        for name, style in (("p95", "o-"), ("p50", ".:")):
            delays_ms = [result["packet_delay_ms"][name] for result in own]
            delay.plot(loads, delays_ms, style, **look, label=f"{label}, {name}")
        goodputs = [result["goodput_bit_per_s"] / 1000 for result in own]
        goodput.plot(loads, goodputs, "o-", **look, label=label)
    most = max(result["load_packets_per_s"] for result in results)
    goodput.plot([0, most], [0, most * DEFAULT_PACKET_BYTES / 125], "k--", lw=1, label="offered")
    delay.set(ylabel="packet delay (ms)", ylim=(0, None))
    goodput.set(ylabel="goodput (kbit/s)", ylim=(0, None))
    for axes in (delay, goodput):
        axes.set(xlabel=f"load (packets of {DEFAULT_PACKET_BYTES} bytes a second)", xlim=(0, None))
        axes.grid(alpha=0.3)
    delay.legend(fontsize=9, ncol=2, loc="upper center", bbox_to_anchor=(0.5, -0.16))
    goodput.legend(fontsize=9)
    return figure
