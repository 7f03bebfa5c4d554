"""Drawing measured points. It needs no display."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wimaxbr.evaluate.sweep.point import Point
from wimaxbr.evaluate.sweep.report import AXES, Results, varied_axes

_WORDS = ("detector", "phase", "pre_equaliser")
_LINE_STYLES = ("-", "--", ":", "-.")


def new_figure(panels: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(7 if panels == 1 else 5.2 * panels, 5.2), layout="constrained")
    return figure, figure.subplots(1, panels, squeeze=False)[0]


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=80)


def curve_label(point: Point, axes: Sequence[str]) -> str:
    values = {axis: getattr(point, axis) for axis in axes}
    return ", ".join(v if a in _WORDS else f"{AXES[a]} {v:g}" for a, v in values.items())


def draw_curves(axes: Any, results: Results, across: str, capacity: bool = False) -> dict[str, str]:
    """Pe with its interval, or the capacity, against one setting. Returns each label's colour.

    The first other setting that varies picks the colour, and the rest pick the line style.
    """
    apart = [a for a in varied_axes(results) if a != across and not (capacity and a == "users")]
    curves: dict[str, list[Point]] = {}
    for point in results:
        curves.setdefault(curve_label(point, apart or ["detector"]), []).append(point)
    hues: dict[str, int] = {}
    styles: dict[str, int] = {}
    colours = {}
    for label, points in curves.items():
        if across not in _WORDS:
            points.sort(key=lambda point: getattr(point, across))
        colours[label] = f"C{hues.setdefault(curve_label(points[0], apart[:1]), len(hues)) % 10}"
        style = styles.setdefault(curve_label(points[0], apart[1:]), len(styles))
        look = {"color": colours[label], "linestyle": _LINE_STYLES[style % 4], "label": label}
        x = [getattr(point, across) for point in points]
        if capacity:
            axes.plot(x, [point.users for point in points], marker=".s^v"[style // 4 % 4], **look)
            continue
        pe, low, high = np.transpose([results[point].pe for point in points])
        axes.plot(x, np.where(pe > 0, pe, np.nan), marker=".s^v"[style // 4 % 4], **look)
        axes.vlines(x, low, high, color=colours[label], alpha=0.35)
    if not capacity:
        axes.set_ylim(0.5 / max(tally.draws for tally in results.values()), 1.3)
        axes.set_yscale("log")
    axes.set(xlabel=AXES[across], ylabel="capacity (users)" if capacity else "Pe")
    axes.grid(alpha=0.3)
    if across == "users":
        axes.locator_params(axis="x", integer=True)
    axes.legend(fontsize=8, ncol=2, loc="upper center", bbox_to_anchor=(0.5, -0.14))
    return colours


def plot_sweep(path: Path, results: Results, capacity: bool) -> None:
    varied = varied_axes(results)
    if capacity:
        varied.pop("users", None)
    numeric = [axis for axis in varied if axis not in _WORDS]
    across = max(numeric or varied, key=varied.__getitem__, default="detector")
    figure, (axes,) = new_figure(1)
    draw_curves(axes, results, across, capacity)
    save(figure, path)
