"""The paper's four figures, the points that its text gives, and a check of `amp`'s confidence."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wimaxbr.evaluate.sweep.plots import DETECTOR_COLOURS, draw_curves, new_panels
from wimaxbr.evaluate.sweep.point import Point
from wimaxbr.evaluate.sweep.report import Results
from wimaxbr.evaluate.sweep.tally import Rate, Tally, proportion
from wimaxbr.io.figure_file import save_figure

_D1, _D2 = "cmud-d1", "cmud-d2"
_D1_PRINTED, _D2_PRINTED = "cmud-d1:rule=printed", "cmud-d2:rule=printed"

# (detector, sigma_e, sigma_noise, codes): {users: Pe}
_PUBLISHED = {
    (_D2, 0.01, 0.01, 256): {3: 0.1},
    (_D1, 0.01, 0.01, 256): {10: 0.1},
    ("lasso", 0.01, 0.01, 256): {52: 0.1},
    ("tls", 0.01, 0.01, 256): {52: 0.1},
    (_D2, 0.1, 0.2, 256): {3: 0.2},
    (_D2, 0.15, 0.2, 256): {2: 0.12, 3: 0.45},
    (_D2, 0.2, 0.2, 256): {3: 0.79},
    (_D1, 0.1, 0.2, 256): {3: 0.02},
    (_D1, 0.15, 0.2, 256): {3: 0.025, 4: 0.1, 6: 0.57},
    (_D1, 0.15, 0.5, 256): {4: 0.18, 6: 0.61},
    (_D1, 0.2, 0.2, 256): {3: 0.23},
    ("lasso", 0.1, 0.2, 256): {12: 0.09},
    ("lasso", 0.15, 0.2, 256): {8: 0.1, 12: 0.24},
    ("lasso", 0.15, 0.5, 256): {8: 0.12},
    ("lasso", 0.2, 0.2, 256): {12: 0.74},
    ("tls", 0.1, 0.2, 256): {12: 0.07},
    ("tls", 0.15, 0.2, 256): {12: 0.12, 20: 0.66},
    ("tls", 0.15, 0.5, 256): {12: 0.24, 20: 0.92},
    ("tls", 0.2, 0.2, 256): {12: 0.54},
    ("tls", 0.1, 0.2, 200): {18: 0.11},
    ("tls", 0.1, 0.2, 250): {18: 0.12},
    ("tls", 0.1, 0.2, 300): {18: 0.2},
    ("tls", 0.1, 0.2, 400): {18: 0.23},
}


class _Panel(NamedTuple):
    detectors: Sequence[str]
    users: Sequence[int]
    sigma_e: Sequence[float]
    sigma_noise: Sequence[float] = (0.2,)
    codes: Sequence[int] = (256,)

    def points(self, base: Point) -> list[Point]:
        return [
            replace(base, detector=name, users=users, sigma_e=e, sigma_noise=noise, codes=codes)
            for name, users, e, noise, codes in product(*self)
        ]


_FEW = (1, 2, 3, 4, 6, 8, 10, 12, 16, 20)
_MANY = (4, 8, 12, 18, 20, 24, 30, 36, 44, 52)
_ALL = (3, 6, 10, 16, 22, 30, 40, 52, 60, 70, 80, 100, 120, 128)
_CMUD, _SPARSE = (_D2, _D1, _D2_PRINTED, _D1_PRINTED), ("lasso", "tls", "amp")
_MISMATCHES, _COUNTS = (0.1, 0.15, 0.2), (200, 250, 300, 400)
FIGURES = {
    "figure1": [_Panel((*_CMUD, *_SPARSE), _ALL, (0.01,), (0.01,))],
    "figure2": [
        _Panel(_CMUD, _FEW, (0.15,), (0.2, 0.5)),
        _Panel(_SPARSE, _MANY, (0.15,), (0.2, 0.5)),
    ],
    "figure3": [_Panel((_D2, _D1), _FEW, _MISMATCHES), _Panel(_SPARSE, _MANY, _MISMATCHES)],
    "figure4": [
        _Panel((_D1,), _FEW, (0.1,), codes=_COUNTS),
        _Panel(("tls", "amp"), _MANY, (0.1,), codes=_COUNTS),
    ],
}


def figure_points(name: str, base: Point) -> list[Point]:
    """`base` gives the seed and the cell."""
    return [point for panel in FIGURES[name] for point in panel.points(base)]


def published_pe(point: Point) -> float | None:
    curve = _PUBLISHED.get((point.detector, point.sigma_e or 0, point.sigma_noise, point.codes), {})
    return curve.get(point.users)


def draw_figure(name: str, base: Point, results: Results, path: Path) -> None:
    figure, panels = new_panels(len(FIGURES[name]))
    for axes, panel in zip(panels, FIGURES[name], strict=True):
        shown = {point: results[point] for point in panel.points(base)}
        draw_curves(axes, shown, "users", published_pe=published_pe)
    save_figure(figure, path)


class CalibrationBin(NamedTuple):
    phase: str
    reported: int
    claimed_false: float
    observed_false: Rate


def calibration_points(base: Point) -> list[Point]:
    """Loads about the capacity of `amp`, where enough codes are in doubt."""
    loads = {
        "locked": ((0.1, 50), (0.15, 28), (0.2, 20)),
        "free": ((0.1, 42), (0.15, 24), (0.2, 16)),
    }
    return [
        replace(base, detector="amp", phase=phase, sigma_e=sigma_e, users=users)
        for phase, cases in loads.items()
        for sigma_e, users in cases
    ]


def calibration_bins(results: Results) -> list[CalibrationBin]:
    bins = []
    for phase in dict.fromkeys(point.phase for point in results):
        total = sum((tally for point, tally in results.items() if point.phase == phase), Tally())
        for count, claimed, right in zip(total.reported, total.claimed, total.right, strict=True):
            if count:
                observed = proportion(count - right, count)
                bins.append(CalibrationBin(phase, int(count), 1 - claimed / count, observed))
    return bins


def draw_calibration(bins: Iterable[CalibrationBin], path: Path) -> None:
    figure, (axes,) = new_panels(1)
    by_phase: dict[str, list[tuple[float, ...]]] = {}
    for entry in bins:
        by_phase.setdefault(entry.phase, []).append((entry.claimed_false, *entry.observed_false))
    axes.loglog([1e-6, 1], [1e-6, 1], color="grey", linewidth=0.8, label="perfect calibration")
    for phase, rows in by_phase.items():
        claimed, seen, low, high = np.transpose(rows)
        look = {"fmt": "o"} if phase == "locked" else {"fmt": "s", "markerfacecolor": "white"}
        spans = [seen - low, high - seen]
        axes.errorbar(
            claimed, seen, spans, color=DETECTOR_COLOURS["amp"], label=f"amp, {phase} phase", **look
        )
    axes.set_title("The paper's model: amp's confidence near its capacity, noise 0.2", fontsize=10)
    axes.set_xlabel("Share of false codes that the confidences predict")
    axes.set_ylabel("Share of the reported codes that were false")
    axes.grid(alpha=0.3)
    axes.legend()
    save_figure(figure, path)
