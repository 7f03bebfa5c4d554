"""Blocks that show a cell. Each has a `widget` to put in a window.

Qt is loaded only when one is made, so that the other blocks run without it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
import scipy.fft
from gnuradio import blocks, gr

from wimaxbr.blocks.guards.profiles import RATE_FIELDS
from wimaxbr.blocks.runtime.block import SyncBlock
from wimaxbr.blocks.runtime.failures import guarded
from wimaxbr.blocks.runtime.frame_block import carriers, checked_profile
from wimaxbr.blocks.runtime.hier_block import HierBlock
from wimaxbr.blocks.runtime.pmt_values import field
from wimaxbr.phy import Profile, br_positions

_SCORES = pmt.intern("scores")
# One FFT's length of samples in 7 is shown: enough to land on every part of the frame in turn.
_PIECE_EVERY, _PIECES_PER_CALL, _AVERAGED_PIECES = 7, 16, 300
_FLOOR_POWER = 1e-6  # Under the bottom of the plot.


class _gains_sink(SyncBlock):
    """Once scores come, the raster's rows are theirs, which also know the errors."""

    def __init__(self, code_count: int, raster: Any, on_gains: Callable[[Any], None]) -> None:
        super().__init__([carriers(code_count)], None)
        self._raster, self._on_gains, self._is_scored = raster, on_gains, False
        self.message_port_register_in(_SCORES)
        self.set_msg_handler(_SCORES, self._on_score)

    @guarded
    def _on_score(self, message: Any) -> None:
        if not self._is_scored:
            self._is_scored = True
            self._raster.show_errors()
        kinds = "codes", "missed_codes", "false_codes"
        self._raster.add(*(field(message, kind) or () for kind in kinds))

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        for gains in input_items[0]:
            codes = np.flatnonzero(gains)
            self._on_gains(gains[codes])
            if not self._is_scored:
                self._raster.add(codes.tolist())
        return len(input_items[0])


class _spectrum_sink(SyncBlock):
    """Averages the power spectra of the pieces of the stream that it is given."""

    def __init__(self, size: int, plot: Any) -> None:
        super().__init__([carriers(size)], None)
        window = np.hanning(size).astype(np.float32)
        self._window, self._plot, self._pieces = window / window.sum(), plot, 0
        self._mean = np.zeros(size)
        self.set_output_multiple(_PIECES_PER_CALL)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        pieces = input_items[0]
        power = np.square(np.abs(scipy.fft.fft(pieces * self._window)), dtype=float).mean(axis=0)
        if np.isfinite(power).all():
            self._pieces = min(self._pieces, _AVERAGED_PIECES) + len(pieces)
            self._mean += (power - self._mean) * len(pieces) / self._pieces
            self._plot.power = scipy.fft.fftshift(self._mean)
        return len(pieces)


class receiver_view(HierBlock):
    """Samples and a detector's gains in: the spectrum, the codes over frames, and their gains.

    With a scorer's `scores`, it marks the missed and the false codes.
    """

    def __init__(self, profile: Profile | None = None) -> None:
        from PyQt5 import QtWidgets

        from wimaxbr.blocks.views.pictures import CodeRaster, GainScatter, Spectrum

        profile = checked_profile(profile)
        count = profile.br_code_count
        inputs = gr.io_signature.makev(2, 2, [gr.sizeof_gr_complex * n for n in (1, count)])
        super().__init__("receiver_view", inputs, gr.io_signature(0, 0, 0))
        self.spectrum = Spectrum(profile.sample_rate_hz)
        self._cutter = blocks.stream_to_vector(gr.sizeof_gr_complex, profile.fft_size)
        self._picker = blocks.keep_one_in_n(gr.sizeof_gr_complex * profile.fft_size, _PIECE_EVERY)
        self._averager = _spectrum_sink(profile.fft_size, self.spectrum)
        self.codes, self.gains = CodeRaster(count), GainScatter()
        self._sink = _gains_sink(count, self.codes, self.gains.frames.append)
        self.connect((self, 0), self._cutter, self._picker, self._averager)
        self.connect((self, 1), self._sink)
        self.message_port_register_hier_in("scores")
        self.msg_connect(self, "scores", self._sink, "scores")

        self.widget = QtWidgets.QWidget()
        layout = QtWidgets.QHBoxLayout(self.widget)
        layout.setContentsMargins(0, 0, 0, 0)
        for plot, width in ((self.spectrum, 6), (self.codes, 9), (self.gains, 5)):
            layout.addWidget(plot, width)

    def clear(self) -> None:
        self.codes.rows.clear()
        self.gains.frames.clear()


class channel_view(SyncBlock):
    """A station's channel estimate and its weights in: the channel before and after them.

    Each is shown over its mean. The second is absent while the station may not send.
    """

    _profile_fields = RATE_FIELDS

    def __init__(self, profile: Profile | None = None) -> None:
        from wimaxbr.blocks.views.pictures import ChannelCurves

        self._profile = profile = checked_profile(profile)
        super().__init__([carriers(profile.fft_size)] * 2, None)
        self._positions = br_positions(profile)
        self.widget = ChannelCurves()

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        cfr, weights = (items[-1, self._positions] for items in input_items)
        self.widget.gains_db = [
            10 * np.log10(power / power.mean() + _FLOOR_POWER) if power.mean() > 0 else None
            for power in np.abs([cfr, cfr * weights]) ** 2
        ]
        return len(input_items[0])


class score_view(SyncBlock):
    """A scorer's running figures in: each as a number, and over the last 400 frames."""

    def __init__(self) -> None:
        from PyQt5 import QtWidgets

        from wimaxbr.blocks.views.pictures import History
        from wimaxbr.blocks.views.plot import BLUE, ORANGE, RED

        super().__init__([(np.float32, (3,))], None)
        self.histories = (
            History("Missed codes: {:.1f} %", (2, 10, 50, 100), RED),
            History("False codes: {:.2f} a frame", (1, 4, 20, 100), BLUE),
            History("Access delay: {:.0f} ms", (100, 400, 2000), ORANGE, "Access delay: no grants"),
        )
        last = self.histories[-1]
        last.x_axis = last.x_axis._replace(label="Frames ago")
        self.widget = QtWidgets.QWidget()
        layout = QtWidgets.QVBoxLayout(self.widget)
        layout.setContentsMargins(0, 0, 0, 0)
        for history in self.histories:
            layout.addWidget(history, 4 if history is last else 3)

    def clear(self) -> None:
        for history in self.histories:
            history.values.clear()

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        for history, values in zip(self.histories, input_items[0].T.tolist(), strict=True):
            history.values.extend(values)
        return len(input_items[0])
