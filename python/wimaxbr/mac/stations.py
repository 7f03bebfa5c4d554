"""The base station's table of stations, and the timetable of periodic ranging."""

from collections.abc import Callable
from dataclasses import dataclass

from wimaxbr.phy.profile import FRAMES_PER_SECOND

MAX_CID = 1024
RANGING_PERIOD_FRAMES = 128
# A station gives up its CID well before the base station gives it to another.
STATION_PATIENCE_FRAMES = 5 * FRAMES_PER_SECOND
_EXPIRY_FRAMES = 30 * FRAMES_PER_SECOND


def periodic_code(cid: int, frame: int) -> int | None:
    """The code that this station sends in this frame, if it is its turn. Turns never collide."""
    code, turn = divmod(cid - 1, RANGING_PERIOD_FRAMES)
    return code if frame % RANGING_PERIOD_FRAMES == turn else None


@dataclass(slots=True)
class Station:
    """The errors are those of its last periodic ranging code: so much too late, and too loud."""

    mac_address: int
    heard_frame: int
    timing_error_samples: float | None = None
    power_error_db: float | None = None
    snr_db: float | None = None


class StationTable:
    """Gives each MAC address a basic CID, and forgets stations that fall silent.

    `on_removed` is called with the CID of each station that leaves the table.
    """

    def __init__(self, on_removed: Callable[[int], None] = lambda cid: None) -> None:
        self._on_removed = on_removed
        self.stations: dict[int, Station] = {}
        self._dropped_frames: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self.stations)

    def __contains__(self, cid: int) -> bool:
        return cid in self.stations

    def register(self, mac_address: int, frame: int) -> int | None:
        """The station's CID, or None if the table is full."""
        known = (cid for cid, each in self.stations.items() if each.mac_address == mac_address)
        free = (c for c in range(1, MAX_CID + 1) if c not in self and c not in self._dropped_frames)
        cid = next(known, None) or next(free, None)
        if cid is not None:
            self.stations[cid] = Station(mac_address, frame)
        return cid

    def heard(self, cid: int, frame: int) -> None:
        self.stations[cid].heard_frame = frame

    def drop(self, cid: int, frame: int) -> None:
        """The station may not hear of it, so its CID rests as if it had fallen silent."""
        self._dropped_frames[cid] = frame
        self._remove(cid)

    def _remove(self, cid: int) -> None:
        del self.stations[cid]
        self._on_removed(cid)

    def due(self, frame: int) -> dict[int, int]:
        """The CID behind each periodic ranging code of this frame. Expires the silent ones."""
        turns, due = (
            range(frame % RANGING_PERIOD_FRAMES + 1, MAX_CID + 1, RANGING_PERIOD_FRAMES),
            {},
        )
        for code, cid in enumerate(turns):
            if station := self.stations.get(cid):
                if abs(frame - station.heard_frame) > _EXPIRY_FRAMES:
                    self._remove(cid)
                else:
                    due[code] = cid
            elif abs(frame - self._dropped_frames.get(cid, frame)) > _EXPIRY_FRAMES:
                del self._dropped_frames[cid]
        return due
