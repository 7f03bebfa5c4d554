"""The two blocks that put an `EmulatedCrowd` between a radio's source and sink."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from wimaxbr.blocks.runtime.burst_block import BurstBlock
from wimaxbr.blocks.runtime.frame_block import FrameTags
from wimaxbr.blocks.runtime.sample_block import SampleBlock
from wimaxbr.node import Burst, SubscriberReport
from wimaxbr.phy import Profile
from wimaxbr.sim.emulated_crowd import EmulatedCrowd

Reports = dict[int, SubscriberReport]


class crowd_receiver(SampleBlock):
    """Steps the crowd. Each output item stands for one entry of `planned`."""

    def __init__(
        self, profile: Profile, crowd: EmulatedCrowd, on_reports: Callable[[Reports], None]
    ) -> None:
        super().__init__(profile, crowd, [np.float32])
        self._crowd, self._on_reports = crowd, on_reports
        self.planned: deque[list[Burst]] = deque()

    def _on_start(self) -> None:
        self.planned.clear()

    @property
    def cfo_hz(self) -> float:
        return self._crowd.cfo_hz

    def _emit(self, result: tuple[list[Burst], Reports], *outputs: np.ndarray) -> dict[str, Any]:
        self.planned.append(result[0])
        self._on_reports(result[1])
        return {}


class crowd_transmitter(BurstBlock):
    def __init__(self, profile: Profile, receiver: crowd_receiver) -> None:
        super().__init__(profile, np.float32)
        self._planned = receiver.planned

    def _bursts(self, tags: FrameTags, item: np.ndarray) -> list[Burst]:
        return self._planned.popleft()
