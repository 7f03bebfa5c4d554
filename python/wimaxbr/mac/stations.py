"""The base station's table of stations, and the timetable of periodic ranging."""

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


class StationTable:
    """Gives each MAC address a basic CID, and forgets stations that fall silent."""

    def __init__(self) -> None:
        self._addresses: dict[int, int] = {}
        self._last_heard: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._addresses)

    def __contains__(self, cid: int) -> bool:
        return cid in self._addresses

    def register(self, mac_address: int, frame: int) -> int | None:
        """The station's CID, or None if the table is full."""
        known = (cid for cid, address in self._addresses.items() if address == mac_address)
        free = (cid for cid in range(1, MAX_CID + 1) if cid not in self._addresses)
        cid = next(known, None) or next(free, None)
        if cid is not None:
            self._addresses[cid] = mac_address
            self.heard(cid, frame)
        return cid

    def heard(self, cid: int, frame: int) -> None:
        self._last_heard[cid] = frame

    def due(self, frame: int) -> dict[int, int]:
        """The CID behind each periodic ranging code of this frame. Expires the silent ones."""
        turns = range(frame % RANGING_PERIOD_FRAMES + 1, MAX_CID + 1, RANGING_PERIOD_FRAMES)
        for cid in turns:
            if cid in self and abs(frame - self._last_heard[cid]) > _EXPIRY_FRAMES:
                del self._addresses[cid], self._last_heard[cid]
        return {code: cid for code, cid in enumerate(turns) if cid in self}
