"""A Qt window around a running flowgraph."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr

from wimaxbr.blocks import run_flowgraph
from wimaxbr.errors import InputError

_POLL_S = 0.02
_GAP_PIXELS = 8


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
        self._status, self._footer = QtWidgets.QLabel(), QtWidgets.QHBoxLayout()
        self._footer.addWidget(self._status, 1)

    def add_row(self, *widgets_and_widths: tuple[Any, int]) -> None:
        row = self._qt.QHBoxLayout()
        for widget, width in widgets_and_widths:
            row.addWidget(widget, width)
        self._rows.addLayout(row, 1)

    def _add_control(self, label: str, control: Any) -> None:
        control.setObjectName(label)
        self._controls.addWidget(self._qt.QLabel(label))
        self._controls.addWidget(control)
        self._controls.addSpacing(_GAP_PIXELS)

    def add_number(
        self,
        label: str,
        limits: tuple[int, int],
        value: float,
        on_change: Callable[[Any], None],
        decimals: int = 0,
    ) -> None:
        """A slider in whole steps, and a box. With no `decimals`, `on_change` is given an int."""
        from PyQt5 import QtCore

        box = self._qt.QDoubleSpinBox()
        box.setDecimals(decimals)
        box.setRange(min(limits[0], value), max(limits[1], value))
        box.setValue(value)
        box.setKeyboardTracking(False)
        slider = self._qt.QSlider(QtCore.Qt.Orientation.Horizontal)
        slider.setRange(*limits)
        slider.setValue(round(value))
        slider.valueChanged.connect(box.setValue)

        def changed(value: float) -> None:
            with QtCore.QSignalBlocker(slider):
                slider.setValue(round(value))
            on_change(value if decimals else round(value))

        box.valueChanged.connect(changed)
        self._add_control(label, box)
        self._controls.insertWidget(self._controls.count() - 2, slider, 1)

    def add_choice(
        self, label: str, choices: Sequence[str], value: str, on_change: Callable[[str], None]
    ) -> None:
        box = self._qt.QComboBox()
        box.addItems(choices)
        box.setCurrentText(value)
        box.currentTextChanged.connect(on_change)
        self._add_control(label, box)

    def add_button(self, label: str, on_press: Callable[[bool], None], stays: bool = False) -> None:
        """It goes beside the status line. `on_press` is told whether one that `stays` is down."""
        button = self._qt.QPushButton(label)
        button.setObjectName(label)
        button.setCheckable(stays)
        button.clicked.connect(on_press)
        self._footer.addWidget(button)

    def run(
        self, top_block: gr.top_block, poll: Callable[[], bool | None], status: Callable[[], str]
    ) -> bool:
        """As `run_flowgraph`, and closing the window ends the run too."""
        self._rows.addLayout(self._footer)
        self.widget.show()

        def refresh() -> bool:
            self._status.setText(status())
            self._application.processEvents()
            return bool(poll()) or not self.widget.isVisible()

        return run_flowgraph(top_block, refresh, poll_s=_POLL_S)
