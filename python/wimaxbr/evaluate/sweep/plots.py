"""Drawing measured points."""

import textwrap
import zlib
from collections.abc import Callable, Iterable, Sequence
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np

from wimaxbr.evaluate.sweep.point import Point
from wimaxbr.evaluate.sweep.report import AXES, Results, varied_axes
from wimaxbr.io.figure_file import literal, new_figure, save_figure

DETECTOR_COLOURS = {
    "amp": "tab:blue",
    "amp-spread": "tab:cyan",
    "tls": "tab:orange",
    "lasso": "tab:green",
    "cmud-d1": "tab:red",
    "cmud-d2": "tab:purple",
    "cmud-mf": "tab:pink",
    "correlator": "tab:brown",
}
_PLUG_IN_COLOURS = ("black", "tab:olive", "navy", "gold", "teal", "magenta", "tab:gray")
_LINE_STYLES, _MARKERS = ("-", "--", ":", "-."), "osD^PXh"
# For each setting: its name on an axis, and the phrase that states one value.
_WORDING = {
    "detector": ("Detector", "{}"),
    "phase": ("Phase mode", "{} phase"),
    "pre_equaliser": ("Pre-equaliser", "pre-equaliser {}"),
    "users": ("Stations sending at once", "{:g} stations"),
    "codes": ("Codes to choose from", "{:g} codes"),
    "sigma_e": ("Error of the channel estimate (rms)", "estimate error {:g}"),
    "sigma_noise": ("Noise on a carrier (rms, where a code is 1)", "noise {:g}"),
    "speed_m_per_s": ("Speed of the stations (m/s)", "{:g} m/s"),
    "preamble_snr_db": ("SNR of the preamble (dB)", "preamble SNR {:g} dB"),
    "latency_ms": ("Latency of the stations' radios (ms)", "latency {:g} ms"),
}
_WORDS = ("detector", "phase", "pre_equaliser")
_NO_ERRORS = {"marker": "v", "linestyle": "", "markerfacecolor": "none", "markersize": 5}
_PUBLISHED = {"marker": "*", "linestyle": "", "markeredgecolor": "black", "markersize": 12}
_TITLE_CHARACTERS = 68
_FOOT_STEP = 1.15  # Keeps the marks of several detectors apart.


def new_panels(count: int) -> tuple[Any, Any]:
    figure = new_figure(7 if count == 1 else 5.8 * count, 5.8)
    return figure, figure.subplots(1, count, squeeze=False)[0]


def _phrases(point: Point, axes: Iterable[str]) -> list[str]:
    return [_WORDING[axis][1].format(getattr(point, axis)) for axis in axes]


def _title(point: Point, fixed: Sequence[str]) -> str:
    channels = {
        "paper": "The paper's model",
        "itu": "ITU channels" + " at the paper's speeds" * (point.mobility == "paper"),
        "measured": f"The channels of {Path(point.channels or '').name}",
    }[point.model]
    stated = [axis for axis in fixed if getattr(point, axis) is not None]
    if point.model == "paper":
        stated = [axis for axis in stated if axis != "latency_ms"]
    extras = ["RRC pulse"] * (point.pulse == "rrc") + ["no hints"] * (not point.hints)
    phrases = (phrase.replace(" ", "\xa0") for phrase in [*_phrases(point, stated), *extras])
    title = f"{channels}: {', '.join(phrases)}"
    return literal(textwrap.fill(title, _TITLE_CHARACTERS, break_on_hyphens=False))


def _colours(points: Iterable[Point]) -> dict[str, str]:
    """By detector. A plug-in's colour follows from its name, unless another has taken that."""
    colours = dict(DETECTOR_COLOURS)
    for name in sorted({point.detector.partition(":")[0] for point in points} - set(colours)):
        first = zlib.crc32(name.encode()) % len(_PLUG_IN_COLOURS)
        choices = list(islice(cycle(_PLUG_IN_COLOURS), first, first + len(_PLUG_IN_COLOURS)))
        colours[name] = next((c for c in choices if c not in colours.values()), choices[0])
    return colours


def draw_curves(
    axes: Any,
    results: Results,
    across: str,
    capacity_pe: float | None = None,
    published_pe: Callable[[Point], float | None] = lambda point: None,
) -> None:
    """Pe with its interval against one setting, or else the capacity at `capacity_pe`.

    The detector gives the colour. Its options and the other settings give the line and the marker.
    """
    shown = {across, "users"} if capacity_pe else {across}
    apart = [axis for axis in varied_axes(results) if axis not in shown]
    curves: dict[str, list[Point]] = {}
    for point in results:
        label = ", ".join(_phrases(point, apart or ["detector"] * (across != "detector")))
        curves.setdefault(label, []).append(point)
    colours = _colours(results)
    styles: dict[tuple[str, ...], int] = {}
    feet: dict[Any, int] = {}
    lowest_pe = 0.25 / max(tally.draws for tally in results.values())
    for label, points in curves.items():
        options = points[0].detector.partition(":")[2] if "detector" in apart else ""
        others = _phrases(points[0], (axis for axis in apart if axis != "detector"))
        style = styles.setdefault((options, *others), len(styles))
        line = "" if across in _WORDS else _LINE_STYLES[style % len(_LINE_STYLES)]
        look = {"linestyle": line, "marker": _MARKERS[style % len(_MARKERS)], "markersize": 4}
        if across not in _WORDS:
            points.sort(key=lambda point: getattr(point, across))
        # Detectors along the axis share a label, and each is drawn in its own colour.
        for index, part in enumerate([[p] for p in points] if across == "detector" else [points]):
            look["color"] = colours[part[0].detector.partition(":")[0]]
            look["label"] = literal(label) if label and not index else None
            x = [getattr(point, across) for point in part]
            if capacity_pe:
                axes.plot(x, [point.users for point in part], **look)
            else:
                published = [published_pe(point) or np.nan for point in part]
                foot = lowest_pe * _FOOT_STEP ** feet.setdefault(look["color"], len(feet) + 1)
                _draw_pe(axes, x, [results[point].pe for point in part], published, foot, look)

    if capacity_pe:
        axes.set_ylabel(f"Most stations with Pe at most {capacity_pe:g}")
        axes.set_ylim(bottom=0)
    else:
        axes.set_ylim(lowest_pe, 1.3)
        axes.set(yscale="log", ylabel="Share of symbols with a wrong code (Pe)")
        if not all(tally.errors for tally in results.values()):
            axes.plot([], [], color="grey", label="no errors (marked at the foot)", **_NO_ERRORS)
        if any(map(published_pe, results)):
            axes.plot([], [], color="white", label="the paper's points", **_PUBLISHED)
    fixed = [axis for axis in AXES if axis not in shown and axis not in apart]
    axes.set_title(_title(next(iter(results)), fixed), fontsize=10)
    axes.set_xlabel(_WORDING[across][0])
    axes.grid(alpha=0.3)
    if across == "users":
        axes.locator_params(axis="x", integer=True)
    if axes.get_legend_handles_labels()[0]:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.14)}
        axes.legend(fontsize=8, ncol=2, handlelength=3, **place)


def _draw_pe(
    axes: Any,
    x: list[Any],
    rates: list[Any],
    published: list[float],
    foot: float,
    look: dict[str, Any],
) -> None:
    """A point with no errors has no place on a logarithmic axis, and is marked at `foot`."""
    pe, low, high = np.transpose(rates)
    axes.plot(x, np.where(pe > 0, pe, np.nan), **look)
    axes.vlines(x, np.where(pe > 0, low, np.nan), high, color=look["color"], alpha=0.35)
    axes.plot(x, np.where(pe > 0, np.nan, foot), color=look["color"], **_NO_ERRORS)
    axes.plot(x, published, color=look["color"], zorder=3, **_PUBLISHED)


def plot_sweep(path: Path, results: Results, capacity_pe: float | None) -> None:
    varied = varied_axes(results)
    if capacity_pe:
        varied.pop("users", None)
    numeric = [axis for axis in varied if axis not in _WORDS]
    across = max(numeric or varied, key=varied.__getitem__, default="detector")
    figure, (axes,) = new_panels(1)
    draw_curves(axes, results, across, capacity_pe)
    save_figure(figure, path)
