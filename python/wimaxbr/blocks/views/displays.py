"""Ready-made sets of GNU Radio's Qt displays. Each has a `widget` to put in a window.

Qt is loaded only when one is made, so that the other blocks run without it.
"""

from typing import Any

import numpy as np
from gnuradio import blocks, gr

from wimaxbr.blocks.runtime.frame_block import FrameBlock, FrameTags, carriers, checked_profile
from wimaxbr.blocks.runtime.hier_block import HierBlock
from wimaxbr.phy import Profile, br_positions
from wimaxbr.phy.codes import CODE_LENGTH

_REFRESH_S = 0.1
_WATERFALL_FRAMES = 80
_RANGE_DB = 30


def widget_of(sink: Any) -> Any:
    from PyQt5 import QtWidgets, sip

    return sip.wrapinstance(sink.qwidget(), QtWidgets.QWidget)  # type: ignore[arg-type]


def _vectors(*lengths: int) -> Any:
    sizes = [gr.sizeof_gr_complex * length for length in lengths]
    return gr.io_signature.makev(len(sizes), len(sizes), sizes)


class receiver_view(HierBlock):
    """Samples and a detector's gains in: the spectrum, the codes over frames, and their gains."""

    def __init__(self, profile: Profile | None = None) -> None:
        from gnuradio import qtgui
        from gnuradio.fft import window
        from PyQt5 import QtWidgets

        profile = checked_profile(profile)
        count = profile.br_code_count
        super().__init__("receiver_view", _vectors(1, count), gr.io_signature(0, 0, 0))

        self.spectrum = qtgui.freq_sink_c(
            profile.fft_size,
            window.WIN_HANN,
            0,
            profile.sample_rate_hz,
            "Received spectrum",
            1,
            None,
        )
        self.spectrum.set_y_axis(-100, -30)
        self.spectrum.set_fft_average(0.05)
        self.spectrum.disable_legend()
        self.connect((self, 0), self.spectrum)

        self.codes = qtgui.time_raster_sink_f(
            1, _WATERFALL_FRAMES, count, [], [], "Detected codes", 1, None
        )
        self.codes.set_intensity_range(0, 2)
        self.codes.set_color_map(0, 2)
        self.codes.set_x_label("Code")
        self.codes.set_y_label("Frame")
        self._serialiser = blocks.vector_to_stream(gr.sizeof_gr_complex, count)
        self._serialiser.set_tag_propagation_policy(gr.TPP_DONT)
        self._magnitude = blocks.complex_to_mag()
        self.connect((self, 1), self._serialiser, self._magnitude, self.codes)

        self.gains = qtgui.const_sink_c(2 * count, "Their gains", 1, None)
        self.gains.set_x_axis(-2.5, 2.5)
        self.gains.set_y_axis(-2.5, 2.5)
        self.gains.disable_legend()
        self.connect(self._serialiser, self.gains)

        self.widget = QtWidgets.QWidget()
        layout = QtWidgets.QHBoxLayout(self.widget)
        for sink, width in ((self.spectrum, 7), (self.codes, 8), (self.gains, 7)):
            sink.set_update_time(_REFRESH_S)
            layout.addWidget(widget_of(sink), width)


class _responses_db(FrameBlock):
    """The channel on the request carriers over its mean, then the same through the weights."""

    def __init__(self, profile: Profile) -> None:
        super().__init__([carriers(profile.fft_size)] * 2, [(np.float32, (2 * CODE_LENGTH,))])
        self._positions = br_positions(profile)

    def _process(self, tags: FrameTags, out: np.ndarray, *items: np.ndarray) -> None:
        cfr, weights = (item[self._positions] for item in items)
        powers = np.abs([cfr, cfr * weights]) ** 2 + 1e-30
        out[:] = 10 * np.log10(powers / powers.mean(axis=1, keepdims=True)).ravel()


class channel_view(HierBlock):
    """A station's channel estimate and its weights in: the channel before and after them."""

    def __init__(self, profile: Profile | None = None) -> None:
        from gnuradio import qtgui

        profile = checked_profile(profile)
        size = profile.fft_size
        super().__init__("channel_view", _vectors(size, size), gr.io_signature(0, 0, 0))
        self.responses = qtgui.vector_sink_f(
            CODE_LENGTH,
            0,
            1,
            "Request carrier",
            "Gain (dB)",
            "One station's channel",
            2,
            None,
        )
        self.responses.set_y_axis(-_RANGE_DB, _RANGE_DB / 2)
        self.responses.set_update_time(_REFRESH_S)
        self.responses.set_vec_average(1.0)
        self._decibels = _responses_db(profile)
        self._splitter = blocks.vector_to_streams(gr.sizeof_float * CODE_LENGTH, 2)
        self.connect(self._decibels, self._splitter)
        for port, label in enumerate(("estimated", "pre-equalised")):
            self.responses.set_line_label(port, label)
            self.responses.set_line_width(port, 2)
            self.connect((self, port), (self._decibels, port))
            self.connect((self._splitter, port), (self.responses, port))
        self.widget = widget_of(self.responses)


class score_view(HierBlock):
    """A scorer's running figures in, as numbers with bars."""

    _FIGURES = (
        ("Missed codes", "%", 100),
        ("False codes", "a frame", 10),
        ("Access delay", "ms", 200),
    )

    def __init__(self) -> None:
        from gnuradio import qtgui
        from PyQt5 import QtWidgets

        count = len(self._FIGURES)
        inputs = gr.io_signature(1, 1, count * gr.sizeof_float)
        super().__init__("score_view", inputs, gr.io_signature(0, 0, 0))
        self._splitter = blocks.vector_to_streams(gr.sizeof_float, count)
        self.connect(self, self._splitter)
        self.widget = QtWidgets.QWidget()
        layout = QtWidgets.QVBoxLayout(self.widget)
        self.numbers = []
        for port, (label, unit, largest) in enumerate(self._FIGURES):
            number = qtgui.number_sink(gr.sizeof_float, 0, qtgui.NUM_GRAPH_HORIZ, 1, None)
            number.set_update_time(_REFRESH_S)
            number.set_label(0, label)
            number.set_unit(0, unit)
            number.set_min(0, 0)
            number.set_max(0, largest)
            self.connect((self._splitter, port), number)
            layout.addWidget(widget_of(number))
            self.numbers.append(number)
