"""Pictures, as PNG, SVG or PDF. They need no display."""

from pathlib import Path
from typing import TYPE_CHECKING

from wimaxbr.errors import InputError
from wimaxbr.io.files import PathLike, WholeFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_FORMATS = ("png", "svg", "pdf")
_DOTS_PER_INCH = 100


def new_figure(width_inches: float, height_inches: float) -> "Figure":
    from matplotlib.figure import Figure  # It takes half a second, so only if a picture is wanted.

    return Figure(figsize=(width_inches, height_inches), layout="constrained")


def literal(text: str) -> str:
    """Users' text, which Matplotlib would otherwise read as a formula between two dollars."""
    return text.replace("$", r"\$")


class FigureFile(WholeFile):
    """The suffix gives the format."""

    def __init__(self, path: PathLike) -> None:
        self._format = Path(path).suffix[1:].lower()
        if self._format not in FIGURE_FORMATS:
            raise InputError(f"{path} names no kind of picture; end it in .png, .svg or .pdf")
        super().__init__(path)

    def save(self, figure: "Figure") -> None:
        with self.replacing() as file:
            figure.savefig(file, format=self._format, dpi=_DOTS_PER_INCH)


def save_figure(figure: "Figure", path: PathLike) -> None:
    with FigureFile(path) as file:
        file.save(figure)
