"""A small Qt plot with fixed axes, which draws itself ten times a second.

GNU Radio's sinks cannot mark points by kind or leave one out. This draws in a few milliseconds,
so it does not keep a live node from Python for long.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

REFRESH_MS = 100
# Okabe and Ito's, which differ to the colour-blind too.
BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d55e00", "#a0a0a0"
_GRID = "#e4e4e4"
_TICK_PIXELS = 4
_CENTRED, _RIGHT = 0x84, 0x82  # Qt's AlignCenter, and AlignRight with AlignVCenter.


class Axis(NamedTuple):
    """`first` is at the left or at the bottom."""

    label: str
    first: float
    last: float
    ticks: Sequence[float]

    def share(self, values: Any) -> Any:
        return (values - self.first) / (self.last - self.first)


class Plot(QtWidgets.QWidget):
    """Subclasses give `_draw`. `legend` has the colour of each word."""

    def __init__(self, title: str, x: Axis, y: Axis, is_square: bool = False) -> None:
        super().__init__()
        self.title, self.x_axis, self.y_axis, self._is_square = title, x, y, is_square
        self.legend: dict[str, str] = {}
        self._area = QtCore.QRectF()
        self.setMinimumSize(220, 90)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(REFRESH_MS)

    def _refresh(self) -> None:
        self.update()

    def _draw(self, painter: QtGui.QPainter) -> None:
        raise NotImplementedError

    def _points(self, xs: Any, ys: Any) -> QtGui.QPolygonF:
        area = self._area
        pixels = np.empty((len(xs), 2))
        pixels[:, 0] = area.left() + area.width() * self.x_axis.share(np.asarray(xs))
        pixels[:, 1] = area.bottom() - area.height() * self.y_axis.share(np.asarray(ys))
        return QtGui.QPolygonF([QtCore.QPointF(x, y) for x, y in pixels.tolist()])

    def _curve(self, painter: QtGui.QPainter, xs: Any, ys: Any, colour: str) -> None:
        """Qt draws a wide line very slowly, so this is two thin ones."""
        painter.setPen(QtGui.QPen(QtGui.QColor(colour), 1))
        points = self._points(xs, ys)
        painter.drawPolyline(points)
        painter.drawPolyline(points.translated(0.5, 0.8))

    def paintEvent(self, event: Any) -> None:
        with QtGui.QPainter(self) as painter:
            line = self.fontMetrics().height()
            left, below = 3.4 * line, (2.5 if self.x_axis.label else 0.6) * line
            area = QtCore.QRectF(self.rect()).adjusted(left, 1.6 * line, -line, -below)
            if self._is_square:
                centre, side = area.center(), min(area.width(), area.height())
                area.setSize(QtCore.QSizeF(side, side))
                area.moveCenter(QtCore.QPointF(centre.x(), area.center().y()))
            self._area = area
            self._draw_heading(painter, line)
            self._draw_axes(painter, line)
            painter.setClipRect(area)
            painter.setRenderHint(QtGui.QPainter.Antialiasing)
            self._draw(painter)

    def _draw_heading(self, painter: QtGui.QPainter, line: int) -> None:
        right, baseline = self._area.right(), 1.1 * line
        for word, colour in reversed(self.legend.items()):
            right -= self.fontMetrics().horizontalAdvance(word)
            painter.drawText(QtCore.QPointF(right, baseline), word)
            swatch = QtCore.QRectF(right - 0.8 * line, 0.5 * line, 0.6 * line, 0.6 * line)
            painter.fillRect(swatch, QtGui.QColor(colour))
            right -= 1.5 * line
        bold = QtGui.QFont(self.font())
        bold.setBold(True)
        painter.setFont(bold)
        painter.drawText(QtCore.QPointF(self._area.left(), baseline), self.title)
        painter.setFont(self.font())

    def _draw_axes(self, painter: QtGui.QPainter, line: int) -> None:
        area, x, y, ink = self._area, self.x_axis, self.y_axis, painter.pen()
        painter.fillRect(area, QtGui.QColor("white"))
        for tick in x.ticks:
            at = area.left() + area.width() * x.share(tick)
            painter.fillRect(QtCore.QRectF(at, area.top(), 1, area.height()), QtGui.QColor(_GRID))
            box = QtCore.QRectF(at - 2 * line, area.bottom() + _TICK_PIXELS, 4 * line, line)
            painter.drawText(box, _CENTRED, f"{tick:g}" if x.label else "")
        for tick in y.ticks:
            at = area.bottom() - area.height() * y.share(tick)
            painter.fillRect(QtCore.QRectF(area.left(), at, area.width(), 1), QtGui.QColor(_GRID))
            box = QtCore.QRectF(0, at - line / 2, area.left() - _TICK_PIXELS, line)
            painter.drawText(box, _RIGHT, f"{tick:g}")
        painter.setPen(QtGui.QColor(GREY))
        painter.drawRect(area.adjusted(-1, -1, 0, 0))
        painter.setPen(ink)
        box = QtCore.QRectF(area.left(), area.bottom() + 1.3 * line, area.width(), line)
        painter.drawText(box, _CENTRED, x.label)
        painter.save()
        painter.translate(area.left() - 3.4 * line, area.bottom())
        painter.rotate(-90)
        painter.drawText(QtCore.QRectF(0, 0, area.height(), line), _CENTRED, y.label)
        painter.restore()
