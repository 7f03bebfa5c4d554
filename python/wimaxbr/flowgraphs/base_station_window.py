"""A live base station's displays."""

from wimaxbr import blocks
from wimaxbr.flowgraphs.window import Window

_COLUMNS = {
    "CID": ("cid", "d"),
    "MAC address": ("mac_address", ""),
    "Late by (samples)": ("timing_error_samples", ".1f"),
    "SNR (dB)": ("snr_db", ".0f"),
    "Last heard (s ago)": ("last_heard_s", ".1f"),
    "Bytes up": ("uplink_bytes", "d"),
    "Bytes down": ("downlink_bytes", "d"),
}


class BaseStationWindow(Window):
    def show_node(self, node: blocks.live_base_station) -> None:
        from wimaxbr.blocks.views.table import Table

        self.table = Table(_COLUMNS, node.mac.stations)
        self.add_row((node.view.widget, 1))
        self.add_row((self.table, 1))
