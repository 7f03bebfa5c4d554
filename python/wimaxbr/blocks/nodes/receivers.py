"""The receiver of a recording, as one block around its parts."""

from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from wimaxbr.blocks.base_station_parts.detectors import code_detector
from wimaxbr.blocks.base_station_parts.uplink_receiver import br_extractor, ofdm_demodulator
from wimaxbr.blocks.nodes.hosting import Host
from wimaxbr.blocks.radios.recordings import chunk_source
from wimaxbr.blocks.runtime.failures import WORK_DONE
from wimaxbr.node.base_station.uplink_framer import UplinkFrame
from wimaxbr.node.sample_window import ChunkWindow, SampleWindow

_MOST_CHUNKS_A_CALL = 6  # Only between calls is a stop heard.


class receiver_block(Host):
    """A sink cannot ask for a large buffer, so give its source one."""

    _ports: tuple[Any, Any] = [np.complex64], None

    def __init__(
        self,
        demodulator: ofdm_demodulator,
        extractor: br_extractor,
        detector: code_detector,
        *further_parts: Any,
    ) -> None:
        super().__init__(*self._ports)
        self._demodulator, self._extractor, self._detector = demodulator, extractor, detector
        demodulator.wants_whole_uplink(False)
        self._host(demodulator, extractor, detector, *further_parts)

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        self._demodulator.feed(input_items[0], self._detect)
        return 0

    def _detect(self, uplink: UplinkFrame | None) -> bool:
        if uplink is not None:
            chips = self._extractor.chips_of(uplink.request_symbol)
            self._detector.detect(chips, uplink.frame, uplink.start_sample, uplink.evidence)
        return True


class reading_receiver_block(receiver_block):
    """It also does its source's work, and reads the chunks where they lie, so none may change.

    Its output means nothing. A flowgraph needs a wire, so connect that to a null sink.
    """

    _ports = None, [np.uint8]

    def __init__(self, source: chunk_source, *parts: Any) -> None:
        super().__init__(*parts, source)
        self._chunks, self._demodulator._window = source._chunks, ChunkWindow(self._profile)

    def _release_parts(self) -> None:
        self._demodulator._window = SampleWindow(self._profile)  # A stream's buffer does change.
        super()._release_parts()

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        """Frames go through one stage at a time, which keeps that stage in the cache."""
        uplinks: list[UplinkFrame | None] = []

        def keep(uplink: UplinkFrame | None) -> bool:
            uplinks.append(uplink)
            return True

        try:
            has_read = self._read(keep)
        finally:  # The frames before a fault in the file are still given.
            for uplink in uplinks:
                self._detect(uplink)
        return 1 if has_read else WORK_DONE  # The scheduler pauses a source that gives nothing.

    def _read(self, take: Callable[[UplinkFrame | None], bool]) -> bool:
        demodulator, has_read = self._demodulator, False
        for start_sample, samples in islice(self._chunks, _MOST_CHUNKS_A_CALL):
            samples, has_read = np.ascontiguousarray(samples, np.complex64), True
            demodulator._step_through(samples, {0: start_sample}, take)
        if not has_read:
            demodulator._finish()
            demodulator._step_through(np.zeros(0, np.complex64), {}, take)
        return has_read
