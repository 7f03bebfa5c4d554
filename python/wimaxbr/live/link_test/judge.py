"""Judges a link from the events of its two nodes. Deadlines count signal time, not the wall's."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from wimaxbr.live.events import Event
from wimaxbr.live.node_config import BASE_STATION, NODES, SUBSCRIBER
from wimaxbr.live.radio_path import FAULT_FIXES
from wimaxbr.phy.profile import FRAMES_PER_SECOND

FLAG_PREFIXES = {BASE_STATION: "bs", SUBSCRIBER: "ss"}
# The pass marks, which docs/hardware.md lists. All are chosen.
_MOST_CLIPPED_SHARE = 1e-4
_DEAD_DBFS = -100.0  # Under one step of a 16-bit sample.
_PREAMBLE_WITHIN_S, _RANGED_WITHIN_S = 2.0, 12.0
_MOST_OFFSET_PPM = 20.0  # Several times what two USRPs' crystals differ by.
_MOST_WRONG_SHARE = 0.01
_LEAST_GRANTED_SHARE = 0.5
_LEAST_AIR_PACE, _PACE_OVER_S = 0.98, 1.0
# Bursts planned before the last station was ranged are still on their way.
_SETTLING_FRAMES = 20
_SPARE_FRAMES = 2000  # 10 s, for stations that back off or wait out a fade.


class Step(NamedTuple):
    """`status` is `pass`, `fail`, `skipped`, or `pending` while more must be heard."""

    step: str
    status: str
    detail: str = ""
    fix: str = ""


_Verdict = tuple[str, ...]
_PENDING = ("pending",)


class LinkJudge:
    """With `timed_air`, a last step asks whether the simulated air kept up with the wall clock."""

    def __init__(
        self,
        carrier_hz: float,
        stations: int,
        requests: int,
        timed_air: bool = False,
        shared_reference: bool = False,
    ) -> None:
        self._timed_air, self._shared_reference = timed_air, shared_reference
        self._air_clocks: list[Event] = []  # The first and the last since the stations ranged.
        self._carrier_hz, self._stations, self._requests = carrier_hz, stations, requests
        self.radios: dict[str, Event] = {}
        self.health: dict[str, Event] = {}
        self.warnings: list[dict[str, str]] = []
        self.score = Counter(frames=0, sent=0, missed=0, false=0)
        self._clipped: dict[str, float] = {}
        self._exit: tuple[str, str] | None = None
        self._both_on_s: float | None = None
        self._ranged: set[int] = set()
        self._detected: dict[int, set[int]] = {}
        self._sent: dict[int, set[int]] = {}
        self._next_frame: int | None = None
        self._newest = dict.fromkeys(NODES, -1)
        self._outcomes: Counter[bool] = Counter()

    def add(self, node: str, event: Event) -> None:
        kind = event.get("type")
        if kind == "start":
            self.radios[node] = event
        elif kind == "warning":
            self.warnings.append(
                {"node": node, "warning": event["warning"], "message": event["message"]}
            )
        elif kind == "exit":
            self._exit = self._exit or (node, event["message"])
        elif kind == "clock" and self._next_frame is not None:
            self._air_clocks[1:] = [event]
        elif kind == "health":
            self.health[node] = event
            if event["clipped_share"] > _MOST_CLIPPED_SHARE:
                self._clipped[node] = event["clipped_share"]
            if self._both_on_s is None and len(self.health) == len(NODES) and node == SUBSCRIBER:
                self._both_on_s = event["signal_s"]
        elif kind == "state" and event["cid"] is not None:
            self._ranged.add(event["station"])
        elif kind == "outcome" and self.score["frames"] and event["status"] != "deferred":
            self._outcomes[event["status"] == "granted"] += 1
        elif kind in ("frame", "sent"):
            self._add_codes(node, event["frame"], event["codes"])

    def _add_codes(self, node: str, frame: int, codes: list[int]) -> None:
        self._newest[node] = frame
        if self._next_frame is None:
            if node != SUBSCRIBER or len(self._ranged) < self._stations:
                return
            self._next_frame = max(self._newest.values()) + _SETTLING_FRAMES
        if frame >= self._next_frame:
            heard = self._detected if node == BASE_STATION else self._sent
            heard.setdefault(frame, set()).update(codes)
        while self._next_frame < min(self._newest.values()) and not self._has_enough:
            sent = self._sent.pop(self._next_frame, set())
            detected = self._detected.pop(self._next_frame, set())
            self.score.update(
                frames=1, sent=len(sent), missed=len(sent - detected), false=len(detected - sent)
            )
            self._next_frame += 1

    @property
    def _has_enough(self) -> bool:
        return self.score["sent"] >= self._requests

    @property
    def _listened_s(self) -> float:
        if self._both_on_s is None:
            return 0.0
        return self.health[SUBSCRIBER]["signal_s"] - self._both_on_s

    def steps(self) -> list[Step]:
        """All that follow a failed or a pending step are skipped."""
        checks: dict[str, Callable[[], _Verdict]] = {
            "radios": self._radios,
            "levels": self._levels,
            "preamble": self._preamble,
            "carrier offset": self._carrier_offset,
            "ranging": self._ranging,
            "codes": self._codes,
            "grants": self._grants,
        }
        if self._timed_air:
            checks["real time"] = self._real_time
        steps: list[Step] = []
        for name, check in checks.items():
            goes_on = not steps or steps[-1].status == "pass"
            steps.append(Step(name, *check()) if goes_on else Step(name, "skipped"))
        return steps

    def _radios(self) -> _Verdict:
        if self._exit:
            cause, _, fix = self._exit[1].rpartition("; ")
            return "fail", f"the {self._exit[0]} stopped: {cause or fix}", fix if cause else ""
        if len(self.radios) < len(NODES):
            return _PENDING
        radios = (self.radios[node] for node in NODES)
        return "pass", " and ".join(
            f"{radio['radio']} at {radio['radio_rate_hz'] / 1e6:g} MS/s" for radio in radios
        )

    def _levels(self) -> _Verdict:
        for node, share in self._clipped.items():
            fix = f"lower --{FLAG_PREFIXES[node]}-rx-gain, or add attenuation"
            return "fail", f"the {node}'s receiver clips in {share:.2%} of its samples", fix
        if self._both_on_s is None:
            return _PENDING
        for node, health in self.health.items():
            if health["rms_dbfs"] < _DEAD_DBFS and self._listened_s > _PREAMBLE_WITHIN_S:
                fix = f"raise --{FLAG_PREFIXES[node]}-rx-gain, and check the receive port"
                return "fail", f"the {node}'s receiver gives only zeros", fix
        peaks = (f"{self.health[node]['peak_dbfs']:g} dBFS at the {node}" for node in NODES)
        return "pass", "no clipping; peaks of " + " and ".join(peaks)

    def _preamble(self) -> _Verdict:
        if self.health[SUBSCRIBER]["state"] != "searching":
            return "pass", "the subscriber follows the downlink"
        if self._listened_s < _PREAMBLE_WITHIN_S:
            return _PENDING
        fix = "check the cable and the antenna ports, then raise --bs-tx-gain by 10 dB at a time"
        detail = "the subscriber hears no preamble: the link is cut or too weak"
        return "fail", detail, self._timing_fix(BASE_STATION) or fix

    def _carrier_offset(self) -> _Verdict:
        offset_hz = self.health[SUBSCRIBER]["cfo_hz"]
        offset_ppm = 1e6 * offset_hz / self._carrier_hz
        detail = f"{offset_hz:+.0f} Hz, or {offset_ppm:+.2f} ppm"
        is_warned = any(each["warning"] == "reference_not_shared" for each in self.warnings)
        if self._shared_reference and offset_hz and not is_warned:
            return _PENDING  # Within seconds the station warns of the offset, or drops it.
        if abs(offset_ppm) <= _MOST_OFFSET_PPM:
            return "pass", detail
        fix = "check that both radios have one frequency and a sound reference, or share a 10 MHz"
        return "fail", f"{detail}, is more than two good crystals differ", fix

    def _ranging(self) -> _Verdict:
        health = self.health[SUBSCRIBER]
        if health["ranged"] == self._stations:
            return "pass", (
                f"{self._stations} ranged, the first {health['advance_samples']:g} samples early "
                f"and at {health['power_db']:+g} dB"
            )
        if self._listened_s < _RANGED_WITHIN_S:
            return _PENDING
        if health["bad_control_bursts"] > health["frames"] / 4:
            fix = "the downlink is too weak to decode; raise --bs-tx-gain"
        elif health["late_allocations"]:
            fix = "give both nodes the same --latency-ms"
        else:
            fix = "the uplink is too weak; raise --ss-tx-gain by 10 dB at a time"
        detail = f"only {health['ranged']} of {self._stations} stations were ranged"
        return "fail", detail, self._timing_fix(*NODES) or fix

    def _codes(self) -> _Verdict:
        sent, missed, false = (self.score[name] for name in ("sent", "missed", "false"))
        if not self._has_enough:
            sending_s = (self._requests + _SPARE_FRAMES) / FRAMES_PER_SECOND
            if self._listened_s < _RANGED_WITHIN_S + sending_s:
                return _PENDING
            fix = "the stations hold back for want of power; raise --ss-tx-gain"
            return "fail", f"only {sent} codes were sent", self._timing_fix(*NODES) or fix
        detail = f"{sent} sent, {missed} missed, {false} false"
        if max(missed, false) <= _MOST_WRONG_SHARE * sent:
            return "pass", detail
        fix = "raise --snr or --burst-pad-us, use fewer --stations, or look for interference"
        return "fail", f"{detail}; 1% is allowed", self._timing_fix(*NODES) or fix

    def _grants(self) -> _Verdict:
        granted, ended = self._outcomes[True], sum(self._outcomes.values())
        if ended < self._requests / 2 and self._next_frame is not None:
            patient = self._newest[BASE_STATION] < self._next_frame + _SPARE_FRAMES
            if patient:
                return _PENDING
        detail = f"{granted} of {ended} requests were granted at the first try"
        if granted and granted >= _LEAST_GRANTED_SHARE * ended:
            return "pass", detail
        return "fail", detail, self._timing_fix(*NODES) or "raise --snr and --bs-tx-gain"

    @property
    def _air_pace(self) -> float | None:
        if len(self._air_clocks) < 2:
            return None
        first, last = self._air_clocks
        air_s, wall_s = (last[key] - first[key] for key in ("air_time_s", "wall_time_s"))
        return round(air_s / wall_s, 3) if wall_s >= _PACE_OVER_S else None

    def _real_time(self) -> _Verdict:
        if self._air_pace is None:
            return _PENDING
        detail = f"the air waited for nobody, and ran at {self._air_pace:.1%} of real time"
        if self._air_pace >= _LEAST_AIR_PACE:
            return "pass", detail
        return "fail", detail, "this host is too slow for the simulated air; close other programs"

    def _timing_fix(self, *nodes: str) -> str:
        """The cure of the commonest fault of a host that is too slow, if there were any."""
        counts = {
            (node, fault): self.health[node]["faults"][fault]
            for node in nodes
            for fault in ("overflow", "late_burst", "underflow", "overload")
        }
        (node, fault), count = max(counts.items(), key=lambda item: item[1])
        return f"{fault} came {count} times at the {node}: {FAULT_FIXES[fault]}" if count else ""

    def measurements(self) -> dict[str, Any]:
        subscriber, base_station = (
            self.health.get(node, {}) for node in (SUBSCRIBER, BASE_STATION)
        )
        return {
            **self.score,
            "deferred": subscriber.get("deferred", 0),
            "cfo_hz": subscriber.get("cfo_hz"),
            "advance_samples": subscriber.get("advance_samples"),
            "tx_delay_samples": base_station.get("tx_delay_samples"),
            "faults": {node: health["faults"] for node, health in self.health.items()},
            "granted": self._outcomes[True],
            "not_granted": self._outcomes[False],
            "lo_offset_hz": {node: radio["lo_offset_hz"] for node, radio in self.radios.items()},
            "warnings": self.warnings,
            "air_pace": self._air_pace,
        }
