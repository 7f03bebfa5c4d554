"""A whole cell in one thread, with no GNU Radio."""

from typing import Any

from wimaxbr.errors import RunError
from wimaxbr.node import BaseStation, BaseStationReport
from wimaxbr.sim.air import Air
from wimaxbr.sim.crowd import Crowd
from wimaxbr.sim.scorer import Scorer
from wimaxbr.sim.truth import FrameTruth


class Cell:
    """Steps a base station and a crowd on one air, and scores them."""

    def __init__(self, air: Air, base_station: BaseStation, crowd: Crowd) -> None:
        self.crowd, self.scorer = crowd, Scorer()
        self.radio = air.radio("base-station", "base-station")
        self._base_station, self._frame_samples = base_station, air.profile.frame_samples
        base_station.start(self.radio.first_sample)

    def restart(self, base_station: BaseStation) -> None:
        """Replaces the base station with one that knows nothing of the stations."""
        base_station.start(self._base_station.due_sample)
        # It sends nothing until a frame after its first uplink, and the air must know that.
        self.radio.transmit(base_station.due_sample + self._frame_samples, [0])
        self._base_station = base_station

    def step(self) -> tuple[FrameTruth, list[BaseStationReport]]:
        """One frame of the crowd, and the frames that the base station needed to get there."""
        reports = []
        while not self.crowd.wait(0):
            if self._base_station.due_sample > self.radio.final_until():
                raise RunError("the base station and the crowd are waiting for each other")
            bursts, report = self._base_station.step(self.radio.read)
            for burst in bursts:
                self.radio.transmit(*burst)
            if report is not None:
                self.scorer.score(report.frame, report.codes)
                reports.append(report)
        truth = self.crowd.step()
        self.scorer.add_truth(truth)
        self.crowd.transmit()
        return truth, reports

    def run(self, frames: int) -> dict[str, Any]:
        """Ranges the crowd, scores so many frames in all, and gives the summary."""
        while self.scorer.frames < frames:
            self.step()
        return self.scorer.summary()
