"""How each station of a crowd fares."""

import threading
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from wimaxbr.node import SubscriberReport
from wimaxbr.sim.crowd import Crowd

_COUNTED = ("sent", "missed", "granted")


class StationTally:
    """Hears the crowd's reports by itself. Give it each frame's detected codes, from any thread."""

    def __init__(self, crowd: Crowd) -> None:
        self._crowd, self._lock = crowd, threading.Lock()
        self._latest: dict[int, SubscriberReport] = {}
        self._codes: dict[int, dict[int, int]] = {}  # For each frame, each station's.
        self._counts: Counter[tuple[int, str]] = Counter()
        crowd.on_reports = self._add_reports

    def _add_reports(self, frame: int, reports: Mapping[int, SubscriberReport]) -> None:
        with self._lock:
            self._latest.update(reports)
            codes = {n: report.code for n, report in reports.items() if report.code is not None}
            self._codes.setdefault(frame, codes)
            for station, report in reports.items():
                self._counts.update((station, outcome.status) for outcome in report.outcomes)

    def add_detection(self, frame: int, codes: Collection[int]) -> None:
        with self._lock:
            for station, code in self._codes.get(frame, {}).items():
                self._counts[station, "sent"] += 1
                self._counts[station, "missed"] += code not in codes
            self._codes = {later: sent for later, sent in self._codes.items() if later > frame}

    def clear(self) -> None:
        with self._lock:
            self._counts.clear()

    def rows(self) -> list[dict[str, Any]]:
        rows = []
        with self._lock:
            for station, report in sorted(self._latest.items()):
                site = self._crowd.members[station].radio.site
                fading = site.fading if site else None
                rows.append(
                    {
                        "station": station + 1,
                        "state": report.state,
                        "channel": fading and fading.model,
                        "speed_m_per_s": fading and fading.speed_m_per_s,
                        "power_db": round(report.power_db),
                        **{key: self._counts[station, key] for key in _COUNTED},
                    }
                )
        return rows
