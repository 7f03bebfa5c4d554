"""The views' plots. A block's thread gives each its data, and Qt's thread draws it."""

from collections import deque
from collections.abc import Iterable

import numpy as np
from PyQt5 import QtCore, QtGui

from wimaxbr.blocks.views.plot import BLUE, GREY, ORANGE, RED, Axis, Plot
from wimaxbr.phy.codes import CODE_LENGTH

_RASTER_FRAMES, _GAIN_FRAMES, _HISTORY_FRAMES = 80, 2, 400
_MARK_PIXELS = 5
_LARGEST_GAIN = 2.5


class Spectrum(Plot):
    """`power` is that of each FFT bin, from the lowest frequency, as a share of full scale."""

    def __init__(self, sample_rate_hz: int) -> None:
        edge_mhz = sample_rate_hz / 2e6
        ticks = np.arange(-2, 3) * (edge_mhz // 2)
        frequency = Axis("Frequency (MHz)", -edge_mhz, edge_mhz, ticks.tolist())
        level = Axis("Power in a bin (dBFS)", -100, -20, range(-100, -19, 20))
        super().__init__("Received spectrum", frequency, level)
        self.power = np.zeros(0)

    def _draw(self, painter: QtGui.QPainter) -> None:
        power, edge_mhz = self.power, self.x_axis.last
        frequencies_mhz = np.linspace(-edge_mhz, edge_mhz, len(power), endpoint=False)
        self._curve(painter, frequencies_mhz, 10 * np.log10(power + 1e-12), BLUE)


class CodeRaster(Plot):
    """A row for each frame, with the newest on top. An error is drawn larger than its cell."""

    def __init__(self, code_count: int) -> None:
        codes = Axis("Code", -0.5, code_count - 0.5, range(0, code_count, max(code_count // 4, 1)))
        ages = Axis("Frames ago", _RASTER_FRAMES - 0.5, -0.5, range(0, _RASTER_FRAMES, 20))
        super().__init__("Detected codes", codes, ages)
        self._code_count = code_count
        self.rows: deque[tuple[list[int], list[int], list[int]]] = deque(maxlen=_RASTER_FRAMES)

    def add(
        self, codes: Iterable[int], missed: Iterable[int] = (), false: Iterable[int] = ()
    ) -> None:
        self.rows.appendleft((list(codes), list(missed), list(false)))

    def show_errors(self) -> None:
        self.rows.clear()
        self.title, self.legend = "Codes", {"detected": GREY, "missed": RED, "false": BLUE}

    def _draw(self, painter: QtGui.QPainter) -> None:
        rows = list(self.rows.copy())
        cells = np.zeros((_RASTER_FRAMES, self._code_count), np.uint32)
        colour = QtGui.QColor(GREY if self.legend else BLUE).rgba()
        for age, (codes, _, _) in enumerate(rows):
            cells[age, codes] = colour
        pixels = cells.tobytes()  # The image does not keep them alive.
        image = QtGui.QImage(pixels, self._code_count, _RASTER_FRAMES, QtGui.QImage.Format_ARGB32)
        painter.drawImage(self._area, image)
        painter.setRenderHint(QtGui.QPainter.Antialiasing, False)
        for kind, mark_colour in ((1, RED), (2, BLUE)):
            marks = [(code, age) for age, row in enumerate(rows) for code in row[kind]]
            painter.setPen(QtGui.QPen(QtGui.QColor(mark_colour), _MARK_PIXELS))
            painter.drawPoints(self._points(*np.reshape(marks, (-1, 2)).T))


class GainScatter(Plot):
    """The complex gains of the codes that the last frames held, with the unit circle."""

    def __init__(self) -> None:
        x, y = (
            Axis(label, -_LARGEST_GAIN, _LARGEST_GAIN, range(-2, 3))
            for label in ("In-phase", "Quadrature")
        )
        super().__init__("Their gains", x, y, is_square=True)
        self.frames: deque[np.ndarray] = deque(maxlen=_GAIN_FRAMES)

    def _draw(self, painter: QtGui.QPainter) -> None:
        radius = self._area.width() / (2 * _LARGEST_GAIN)
        painter.setPen(QtGui.QColor(GREY))
        painter.drawEllipse(self._area.center(), radius, radius)
        gains = np.concatenate([np.zeros(0), *self.frames.copy()])
        dot = QtGui.QPen(QtGui.QColor(BLUE), _MARK_PIXELS + 1)
        dot.setCapStyle(QtCore.Qt.PenCapStyle.RoundCap)
        painter.setPen(dot)
        painter.drawPoints(self._points(gains.real, gains.imag))


class ChannelCurves(Plot):
    """`gains_db` has the channel before and after the weights. Either may be None."""

    def __init__(self) -> None:
        carriers = Axis("Request carrier", 0, CODE_LENGTH - 1, range(0, CODE_LENGTH, 24))
        super().__init__("One channel", carriers, Axis("Gain (dB)", -30, 15, range(-30, 11, 10)))
        self.gains_db: list[np.ndarray | None] = [None, None]
        self._refresh()

    def _refresh(self) -> None:
        before, after = self.gains_db
        is_flat = before is not None and after is not None and np.allclose(before, after, atol=0.01)
        self.legend = {"estimated": BLUE, "sent flat" if is_flat else "pre-equalised": ORANGE}
        super()._refresh()

    def _draw(self, painter: QtGui.QPainter) -> None:
        for gains_db, colour in zip(self.gains_db, (BLUE, ORANGE), strict=True):
            if gains_db is not None:
                self._curve(painter, np.arange(CODE_LENGTH), gains_db, colour)


class History(Plot):
    """One figure over the last frames. `text` formats its newest value, for the title.

    The scale is the first of `tops` that holds it. `text_for_zero` says that 0 is no value at all.
    """

    def __init__(
        self, text: str, tops: tuple[float, ...], colour: str, text_for_zero: str = ""
    ) -> None:
        ages = Axis("", _HISTORY_FRAMES, 0, range(0, _HISTORY_FRAMES + 1, 100))
        super().__init__("", ages, Axis("", 0, 1, ()))
        self._text, self._tops, self._colour = text, tops, colour
        self._text_for_zero = text_for_zero
        self.values: deque[float] = deque(maxlen=_HISTORY_FRAMES)
        self._refresh()

    def _refresh(self) -> None:
        values = self.values.copy() or [0.0]
        has_value = values[-1] or not self._text_for_zero
        self.title = self._text.format(values[-1]) if has_value else self._text_for_zero
        top = next((top for top in self._tops if max(values) <= top), self._tops[-1])
        self.y_axis = Axis("", -top / 30, top, (0, top / 2, top))
        super()._refresh()

    def _draw(self, painter: QtGui.QPainter) -> None:
        values = np.array(self.values.copy())[::-1]
        ages = np.flatnonzero(values) if self._text_for_zero else np.arange(len(values))
        for run in np.split(ages, np.flatnonzero(np.diff(ages) > 1) + 1):
            self._curve(painter, run, values[run], self._colour)
