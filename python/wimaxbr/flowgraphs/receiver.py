"""The base station's receiver on recorded samples."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from gnuradio import blocks as stock
from gnuradio import gr

from wimaxbr import blocks
from wimaxbr.blocks.nodes.receivers import reading_receiver_block, receiver_block
from wimaxbr.blocks.runtime.frame_block import BATCH_FRAMES
from wimaxbr.detect import Detection
from wimaxbr.phy import Profile


class _SymbolKeepingDetector(blocks.code_detector):
    def detect(self, chips: np.ndarray, *place_and_evidence: Any) -> Detection:
        self._received = chips.copy()
        return super().detect(chips, *place_and_evidence)

    def with_symbols(self, record: dict[str, Any]) -> dict[str, Any]:
        """For `on_detection`, which is called while the record's frame is in hand."""
        symbol = self._detector.calibrated_symbol if record["valid"] else None
        return {**record, "received": self._received, "symbol": symbol}


class Receiver(gr.top_block):
    """Calls `on_detection` for each whole frame, with the record of `code_detector`.

    Frames are found by their preamble, unless `frame_start` gives the first sample of one. A frame
    comes once the next preamble has been seen. `stored_rate_hz` is the recording's own rate. With
    `with_symbols`, a record also has the request carriers: `received`, and `symbol` as the detector
    took them, or None. If `is_piped`, a thread of its own takes the chunks, so that their writer
    is not kept waiting.
    """

    def __init__(
        self,
        chunks: Iterable[tuple[int, np.ndarray]],
        profile: Profile,
        on_detection: Callable[[dict[str, Any]], None],
        detector: str = "amp",
        phase: str = "free",
        frame_start: int | None = None,
        stored_rate_hz: float | None = None,
        with_symbols: bool = False,
        is_piped: bool = False,
    ) -> None:
        super().__init__("receiver")
        timing = "preamble" if frame_start is None else "both"
        self.source = blocks.chunk_source(chunks, profile)
        self.source.set_min_output_buffer(0, BATCH_FRAMES * profile.frame_samples)
        self.demodulator = blocks.ofdm_demodulator(
            profile, timing, frame_start or 0, wait_for_next=True, stored_rate_hz=stored_rate_hz
        )
        self.extractor = blocks.br_extractor(profile)
        kind = _SymbolKeepingDetector if with_symbols else blocks.code_detector
        self.detector = kind(profile, detector, phase)
        self.detector.on_detection = self._renumber
        parts = self.demodulator, self.extractor, self.detector
        self._wire: tuple[Any, Any]
        if is_piped:
            self._host = receiver_block(*parts)
            self._wire = self.source, self._host
        else:
            self._host = reading_receiver_block(self.source, *parts)
            self._wire = self._host, stock.null_sink(gr.sizeof_char)
        self._host.on_part_wired = lambda: self._take_apart(*parts)
        self.connect(*self._wire)
        self._on_detection = on_detection
        self._first_frame: int | None = None

    def _take_apart(self, *parts: Any) -> None:
        self.disconnect(*self._wire)
        self.connect(self.source, *parts)

    def _renumber(self, record: dict[str, Any]) -> None:
        if self._first_frame is None:
            self._first_frame = record["frame"]
        if isinstance(self.detector, _SymbolKeepingDetector):
            record = self.detector.with_symbols(record)
        self._on_detection({**record, "frame": record["frame"] - self._first_frame})
