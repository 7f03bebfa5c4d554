"""What `--control` can see and change in a live flowgraph."""

from collections.abc import Mapping
from typing import Any

from wimaxbr.blocks.guards.arguments import raising_refusals
from wimaxbr.errors import InputError
from wimaxbr.live.node_config import BASE_STATION, NodeConfig


class OperatedNode:
    """The `Operable` for a top block of `flowgraphs.live`."""

    def __init__(self, top_block: Any, config: NodeConfig) -> None:
        self._top_block, self._role = top_block, config.node
        self._detector = {"detector": config.detector, "phase": config.phase}

    @property
    def _mac(self) -> Any:
        if self._role != BASE_STATION:
            raise InputError("only a base station has stations; give its address")
        return self._top_block.node.mac

    def status(self) -> dict[str, Any]:
        return {"role": self._role, **self._top_block.status()}

    def settings(self) -> dict[str, Any]:
        gains = {name: self._top_block.radio[name] for name in ("tx_gain_db", "rx_gain_db")}
        if self._role != BASE_STATION:
            return gains
        return {**gains, **self._detector, **self._mac.settings()}

    def change(self, settings: Mapping[str, Any]) -> None:
        """The detector goes first, as only it can still be refused."""
        wanted = {**self.settings(), **settings}
        if settings.keys() & self._detector.keys():
            with raising_refusals():
                self._top_block.node.set_detector(wanted["detector"], wanted["phase"])
            self._detector = {name: wanted[name] for name in self._detector}
        if "target_snr_db" in settings:
            self._mac.set_target_snr_db(settings["target_snr_db"])
        if "backoff" in settings:
            self._mac.set_backoff(*settings["backoff"])
        if "tx_gain_db" in settings or "rx_gain_db" in settings:
            self._top_block.set_gains(wanted["tx_gain_db"], wanted["rx_gain_db"])
        self._top_block.node.events.emit("changed", **self.settings())

    def stations(self) -> list[dict[str, Any]]:
        return self._mac.stations()

    def drop_station(self, cid: int) -> None:
        self._mac.drop_station(cid)
