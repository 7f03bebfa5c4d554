"""A Qt window around a running flowgraph."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr

from wimaxbr.blocks import run_flowgraph
from wimaxbr.errors import InputError

_POLL_S = 0.02


class Window:
    """Make it before any view, as Qt needs its application first. Rows are added from the top."""

    def __init__(self, title: str, height_pixels: int = 800) -> None:
        screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
        if sys.platform == "linux" and not any(map(os.environ.get, screens)):
            raise InputError("--gui needs a screen, and DISPLAY is not set; drop it, or use ssh -X")
        from PyQt5 import QtWidgets

        self._qt = QtWidgets
        self._application = QtWidgets.QApplication.instance() or QtWidgets.QApplication([title])
        self.widget = QtWidgets.QWidget()
        self.widget.setWindowTitle(title)
        self.widget.resize(1400, height_pixels)
        self._rows = QtWidgets.QVBoxLayout(self.widget)
        self._controls = QtWidgets.QHBoxLayout()
        self._rows.addLayout(self._controls)
        self._status = QtWidgets.QLabel()

    def add_row(self, *widgets_and_widths: tuple[Any, int]) -> None:
        row = self._qt.QHBoxLayout()
        for widget, width in widgets_and_widths:
            row.addWidget(widget, width)
        self._rows.addLayout(row, 1)

    def add_number(
        self, label: str, limits: tuple[int, int], value: int, on_change: Callable[[int], None]
    ) -> None:
        from gnuradio import qtgui
        from PyQt5 import QtCore

        steps = qtgui.Range(*limits, 1, value, 150)
        slider = qtgui.RangeWidget(
            steps, on_change, label, "counter_slider", int, QtCore.Qt.Orientation.Horizontal
        )
        slider.setObjectName(label)
        self._controls.addWidget(slider, 1)

    def add_choice(
        self, label: str, choices: Sequence[str], value: str, on_change: Callable[[str], None]
    ) -> None:
        box = self._qt.QComboBox()
        box.setObjectName(label)
        box.addItems(choices)
        box.setCurrentText(value)
        box.currentTextChanged.connect(on_change)
        self._controls.addWidget(self._qt.QLabel(label))
        self._controls.addWidget(box)

    def run(
        self, top_block: gr.top_block, poll: Callable[[], bool | None], status: Callable[[], str]
    ) -> bool:
        """As `run_flowgraph`, and closing the window ends the run too."""
        self._rows.addWidget(self._status)
        self.widget.show()

        def refresh() -> bool:
            self._status.setText(status())
            self._application.processEvents()
            return bool(poll()) or not self.widget.isVisible()

        return run_flowgraph(top_block, refresh, poll_s=_POLL_S)
