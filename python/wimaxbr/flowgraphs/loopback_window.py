"""The loopback's displays and live controls."""

from wimaxbr import blocks
from wimaxbr.detect import DETECTOR_NAMES
from wimaxbr.flowgraphs.loopback import Loopback, LoopbackSettings
from wimaxbr.flowgraphs.window import Window
from wimaxbr.phy.pre_equaliser import PRE_EQUALISERS

_SNR_LIMITS_DB = (-10, 40)


class LoopbackWindow(Window):
    def __init__(self, cell: Loopback, settings: LoopbackSettings) -> None:
        super().__init__("gr-wimaxbr: a simulated cell")
        self._cell, self._phase = cell, settings.phase
        self.receiver = blocks.receiver_view(cell.air.profile)
        self.channel = blocks.channel_view(cell.air.profile)
        self.score = blocks.score_view()
        cell.connect(cell.source, self.receiver)
        cell.connect((cell.base_station, 1), (self.receiver, 1))
        for port in (0, 1):
            cell.connect((cell.crowd, port), (self.channel, port))
        cell.connect(cell.scorer, self.score)

        stations = settings.stations
        self.add_number("Stations", (0, stations), stations, cell.crowd.set_active_stations)
        self.add_number("SNR (dB)", _SNR_LIMITS_DB, round(settings.target_snr_db), self._set_snr_db)
        self.add_choice(
            "Pre-equaliser", PRE_EQUALISERS, settings.pre_equaliser, cell.crowd.set_pre_equaliser
        )
        self.add_choice("Detector", DETECTOR_NAMES, settings.detector, self._set_detector)
        self.add_row((self.receiver.widget, 1))
        self.add_row((self.channel.widget, 2), (self.score.widget, 1))

    def _set_snr_db(self, snr_db: float) -> None:
        """The noise moves at once, and the target keeps power control from undoing that."""
        self._cell.source.set_snr_db(snr_db)
        self._cell.base_station.set_target_snr_db(snr_db)

    def _set_detector(self, name: str) -> None:
        self._cell.base_station.set_detector(name, self._phase)
