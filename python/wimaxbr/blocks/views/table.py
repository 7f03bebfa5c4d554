"""A Qt table that asks for its rows twice a second."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PyQt5 import QtCore, QtWidgets

_REFRESH_MS = 500
_Role = QtCore.Qt.ItemDataRole

Row = Mapping[str, Any]


class _Rows(QtCore.QAbstractTableModel):
    """Qt asks only for the cells that are in sight, so a long table costs no more."""

    def __init__(self, columns: Mapping[str, tuple[str, str]]) -> None:
        super().__init__()
        self.headings, self.cells = list(columns), list(columns.values())
        self.rows: Sequence[Row] = []

    def rowCount(self, parent: Any = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.cells)

    def headerData(self, section: int, orientation: Any, role: int = _Role.DisplayRole) -> Any:
        is_heading = role == _Role.DisplayRole and orientation == QtCore.Qt.Orientation.Horizontal
        return self.headings[section] if is_heading else None

    def data(self, index: QtCore.QModelIndex, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.TextAlignmentRole:
            return QtCore.Qt.AlignmentFlag.AlignCenter
        if role != _Role.DisplayRole:
            return None
        key, form = self.cells[index.column()]
        value = self.rows[index.row()][key]
        text = "" if value is None else format(value, form)
        return text.lstrip("-") if not text.strip("-0.") else text


class Table(QtWidgets.QTableView):
    """`columns` has, for each heading, the key of its value in a row and that value's format."""

    def __init__(
        self, columns: Mapping[str, tuple[str, str]], rows: Callable[[], Sequence[Row]]
    ) -> None:
        super().__init__()
        self._model, self._ask = _Rows(columns), rows
        self.setModel(self._model)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        side, top = self.verticalHeader(), self.horizontalHeader()
        assert side is not None
        assert top is not None
        side.hide()
        side.setDefaultSectionSize(self.fontMetrics().height() + 4)
        top.setSectionResizeMode(QtWidgets.QHeaderView.Stretch)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)
        self.refresh()

    def refresh(self) -> None:
        rows = self._ask()
        self._model.layoutAboutToBeChanged.emit()
        self._model.rows = rows
        self._model.layoutChanged.emit()
