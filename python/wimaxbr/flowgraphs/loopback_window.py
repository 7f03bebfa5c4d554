"""The loopback's displays and live controls."""

from typing import Any

from wimaxbr import blocks
from wimaxbr.detect import detector_names
from wimaxbr.flowgraphs.loopback import Loopback, LoopbackSettings
from wimaxbr.flowgraphs.window import Window
from wimaxbr.node.subscriber.mac import preamble_age_frames
from wimaxbr.phy.pre_equaliser import PRE_EQUALISERS
from wimaxbr.sim.channels.fading import PAPER_TOP_SPEED_M_PER_S
from wimaxbr.sim.station_tally import StationTally

_SNR_LIMITS_DB, _SPEED_LIMITS_M_PER_S, _LATENCY_LIMITS_MS = (-10, 40), (0, 30), (0, 35)
_COUNTS = ("frames", "sent", "missed", "false", "granted")
_COLUMNS = {
    "Station": ("station", "d"),
    "State": ("state", ""),
    "Channel": ("channel", ""),
    "m/s": ("speed_m_per_s", ".1f"),
    "Tx dB": ("power_db", "d"),
    "Sent": ("sent", "d"),
    "Missed": ("missed", "d"),
    "Granted": ("granted", "d"),
}


class LoopbackWindow(Window):
    def __init__(self, cell: Loopback, settings: LoopbackSettings) -> None:
        super().__init__("gr-wimaxbr: a simulated cell")
        from wimaxbr.blocks.views.table import Table

        self._cell, self._phase = cell, settings.phase
        self._at_reset = dict.fromkeys(_COUNTS, 0)
        self._tally = tally = StationTally(cell.crowd.model)
        cell.base_station.scheduler.on_report = lambda r: tally.add_detection(r.frame, r.codes)
        self.receiver = blocks.receiver_view(cell.air.profile)
        self.channel = blocks.channel_view(cell.air.profile)
        self.score = blocks.score_view()
        self.table = Table(_COLUMNS, tally.rows)
        cell.connect(cell.source, self.receiver)
        cell.connect((cell.base_station, 1), (self.receiver, 1))
        cell.msg_connect(cell.scorer, "scores", self.receiver, "scores")
        for port in (0, 1):
            cell.connect((cell.crowd, port), (self.channel, port))
        cell.connect(cell.scorer, self.score)

        self._add_controls(settings)
        self.add_row((self.receiver.widget, 1))
        self.add_row((self.channel.widget, 6), (self.score.widget, 6), (self.table, 8))

    def _add_controls(self, settings: LoopbackSettings) -> None:
        crowd, scenario, stations = self._cell.crowd, self._cell.air.scenario, settings.stations
        speed = PAPER_TOP_SPEED_M_PER_S if scenario.mobility == "paper" else scenario.speed_m_per_s
        self.add_number("Stations", (0, stations), stations, crowd.set_active_stations)
        self.add_number("SNR (dB)", _SNR_LIMITS_DB, settings.target_snr_db, self._set_snr_db)
        self.add_number("Speed (m/s)", _SPEED_LIMITS_M_PER_S, speed, crowd.set_top_speed_m_per_s, 1)
        self.add_number(
            "Latency (ms)", _LATENCY_LIMITS_MS, 1000 * settings.latency_s, self._set_latency_ms
        )
        self.add_choice(
            "Pre-equaliser", PRE_EQUALISERS, settings.pre_equaliser, crowd.set_pre_equaliser
        )
        self.add_choice("Detector", detector_names(), settings.detector, self._set_detector)
        self.add_button("Pause", crowd.set_paused, stays=True)
        self.add_button("Reset counts", lambda _: self._reset())

    def summary(self) -> dict[str, Any]:
        """The cell's, but with the counts since the last reset."""
        summary = self._cell.summary()
        return {**summary, **{name: summary[name] - self._at_reset[name] for name in _COUNTS}}

    def _reset(self) -> None:
        self._at_reset = self._cell.summary()
        for display in (self._tally, self.receiver, self.score):
            display.clear()
        self.table.refresh()

    def _set_snr_db(self, snr_db: float) -> None:
        """The noise moves at once, and the target keeps power control from undoing that."""
        self._cell.source.set_snr_db(snr_db)
        self._cell.base_station.set_target_snr_db(snr_db)

    def _set_latency_ms(self, latency_ms: float) -> None:
        """The base station must allocate further ahead than the stations send."""
        frames_ahead = preamble_age_frames(self._cell.air.profile, latency_ms / 1000)
        self._cell.base_station.mac.set_map_lead_frames(frames_ahead + 1)
        self._cell.crowd.set_latency_s(latency_ms / 1000)

    def _set_detector(self, name: str) -> None:
        self._cell.base_station.set_detector(name, self._phase)
