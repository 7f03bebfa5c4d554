"""A sweep: lists of settings, the points that they span, and running them from Python."""

import contextlib
import dataclasses
import json
import math
import numbers
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np

from wimaxbr.errors import InputError, check_choice, check_integer, check_number
from wimaxbr.evaluate.sweep.capacity import find_capacities
from wimaxbr.evaluate.sweep.journal import Journal
from wimaxbr.evaluate.sweep.point import MODELS, Point
from wimaxbr.evaluate.sweep.report import as_record
from wimaxbr.evaluate.sweep.runner import BATCH_DRAWS, Runner, error_limit
from wimaxbr.evaluate.sweep.workers import open_workers
from wimaxbr.io.channel_file import read_channel_file
from wimaxbr.io.files import PathLike
from wimaxbr.io.symbol_file import SymbolFile
from wimaxbr.io.typed import typed_path
from wimaxbr.phy import br_codes

MAX_POINTS = 100_000
# Each setting that takes a list, with its default for each of MODELS. None where it does not apply.
GRID_DEFAULTS: dict[str, tuple[Any, ...]] = {
    "detector": ("amp",) * 3,
    "phase": ("locked",) * 3,
    "pre_equaliser": ("zf", "regularised", "regularised"),
    "codes": (256,) * 3,
    "sigma_e": (0.15, None, None),
    "sigma_noise": (0.2,) * 3,
    "speed_m_per_s": (None, 0.5, None),
    "preamble_snr_db": (None, 30.0, 30.0),
    "latency_ms": (None, 0.0, 0.0),
    "users": (range(4, 41, 4),) * 3,
}
_WHOLE_AXES = ("codes", "users")
_MODEL_OF_SETTING = {"mobility": "itu", "pulse": "itu", "channels": "measured"}

Words = str | Iterable[str] | None
Numbers = float | Iterable[float] | None


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The settings of `wimaxbr sweep`. Those up to `users` take one value or several.

    None gives the command's default.
    """

    detector: Words = None
    phase: Words = None
    pre_equaliser: Words = None
    codes: Numbers = None
    sigma_e: Numbers = None
    sigma_noise: Numbers = None
    speed_m_per_s: Numbers = None
    preamble_snr_db: Numbers = None
    latency_ms: Numbers = None
    users: Numbers = None
    model: str = "paper"
    mobility: str | None = None
    pulse: str | None = None
    channels: PathLike | None = None
    hints: bool = True
    perm_base: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        for axis in GRID_DEFAULTS:
            if (given := getattr(self, axis)) is not None:
                object.__setattr__(self, axis, _as_tuple(axis, given))

    def run(
        self,
        draws: int = 2000,
        *,
        errors: int = 200,
        capacity: float | None = None,
        workers: int = 1,
        scheduler: str | None = None,
    ) -> list[dict[str, Any]]:
        """A record for each point, with the columns of the command's CSV file.

        More than one worker starts new processes, which import the main program again. So a script
        must then call this under `if __name__ == "__main__":`.
        """
        points, enough = points_of(self, capacity), error_limit(errors, "errors")
        check_integer("draws", draws, 1, 10**9)
        with open_workers(workers, scheduler) as pool:
            runner = Runner(pool, Journal(None), draws, lambda finished, known: None)
            if capacity is None:
                results = runner.measure(points, enough)
            else:
                results = find_capacities(runner, points, capacity)
        return [as_record(*result) for result in results.items()]

    def symbols(self, draws: int = 2000) -> dict[str, np.ndarray]:
        """The symbols that `run` detects, with their truth: the arrays of a symbol file."""
        conditions = _conditions(points_of(self))
        batches = list(_batches(conditions, check_integer("draws", draws, 1, 10**9)))
        rows = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
        return rows | _fixed_arrays(conditions)


def _as_tuple(axis: str, given: Any) -> tuple[Any, ...]:
    """Plain values, with whole numbers made floats where the command would parse floats."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    values = []
    for value in islice(given, MAX_POINTS + 1) if is_many else [given]:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            is_whole = axis in _WHOLE_AXES and float(value).is_integer()
            value = int(float(value)) if is_whole else float(value)
        elif not isinstance(value, str):
            raise InputError(f"{axis} has {value!r}; give names or numbers")
        values.append(value)
    return tuple(values)


def points_of(
    sweep: Sweep, capacity: float | None = None, name: Callable[[str], str] = str
) -> list[Point]:
    """Checked points. `name` gives the user's word for a setting, such as its flag."""
    check_choice("the model", sweep.model, MODELS)
    grid = {axis: _values(sweep, axis, name) for axis in GRID_DEFAULTS}
    grid["detector"] = list(map(str, grid["detector"]))
    if capacity is not None:
        check_number(name("capacity"), capacity, 1e-6, 0.99)
        if sweep.users is not None:
            raise InputError(
                f"{name('capacity')} searches over the users; leave out {name('users')}"
            )
        grid["users"] = [0]
    elif sweep.users is None:
        fewest = min(check_integer(name("codes"), count, 1, 10**9) for count in grid["codes"])
        grid["users"] = [users for users in grid["users"] if users <= fewest] or [1]
    if (size := math.prod(map(len, grid.values()))) > MAX_POINTS:
        raise InputError(f"the grid has {size} points; keep it to {MAX_POINTS}")
    fixed = {
        setting: getattr(sweep, setting) for setting in ("model", "hints", "perm_base", "seed")
    }
    fixed |= _model_settings(sweep, name)
    points = [
        Point(**dict(zip(grid, values, strict=True)), **fixed) for values in product(*grid.values())
    ]
    for point in points:
        point.check()
    return points


def _values(sweep: Sweep, axis: str, name: Callable[[str], str]) -> list[Any]:
    given, default = getattr(sweep, axis), GRID_DEFAULTS[axis][MODELS.index(sweep.model)]
    if default is None:
        if given is not None:
            raise InputError(
                f"{name(axis)} does not apply to {name('model')} {sweep.model}; change the model"
            )
        return [0.0 if axis == "latency_ms" else None]
    if axis == "speed_m_per_s" and sweep.mobility == "paper":
        if given is not None:
            raise InputError(
                f"{name('mobility')} paper draws each station's speed; leave out {name(axis)}"
            )
        return [None]
    if given == ():
        raise InputError(f"{name(axis)} is empty; give at least one value")
    return list(given or _as_tuple(axis, default))


def _model_settings(sweep: Sweep, name: Callable[[str], str]) -> dict[str, Any]:
    settings = {}
    for setting, model in _MODEL_OF_SETTING.items():
        if (value := getattr(sweep, setting)) is None:
            continue
        if sweep.model != model:
            raise InputError(
                f"{name(setting)} does not apply to {name('model')} {sweep.model}; use "
                f"{name('model')} {model}"
            )
        settings[setting] = value
    if sweep.channels is not None:
        settings["channels_checksum"] = read_channel_file(sweep.channels).checksum
        settings["channels"] = os.path.abspath(typed_path(sweep.channels))
    return settings


def _conditions(points: Iterable[Point]) -> list[Point]:
    """The points that differ in more than their detector."""
    conditions = list(dict.fromkeys(dataclasses.replace(point, detector="") for point in points))
    if len({point.codes for point in conditions}) > 1:
        raise InputError("one set of symbols has one matrix of codes; give one number of codes")
    return conditions


def _fixed_arrays(conditions: list[Point]) -> dict[str, np.ndarray]:
    settings = [dataclasses.asdict(point) for point in conditions]
    for record in settings:
        del record["detector"], record["hints"]
    return {
        "codes": br_codes(conditions[0].perm_base, conditions[0].codes).astype(np.int8),
        "settings": np.array([json.dumps(record) for record in settings]),
    }


def _batches(conditions: list[Point], draws: int) -> Iterator[dict[str, np.ndarray]]:
    for index, point in enumerate(conditions):
        for batch, first in enumerate(range(0, draws, BATCH_DRAWS)):
            symbols, codes = zip(
                *point.symbols(batch, min(BATCH_DRAWS, draws - first)), strict=True
            )
            sent = np.zeros((len(symbols), point.codes), bool)
            for row, chosen in zip(sent, codes, strict=True):
                row[chosen] = True
            yield {"symbols": np.array(symbols), "sent": sent, "point": np.full(len(sent), index)}


@contextlib.contextmanager
def saving_symbols(path: PathLike, points: Iterable[Point], draws: int) -> Iterator[None]:
    """Reserves the file, and writes the points' symbols once the body has succeeded."""
    conditions = _conditions(points)
    with SymbolFile(path, _fixed_arrays(conditions)) as file:
        yield
        for batch in _batches(conditions, draws):
            file.append(batch)
        file.save()
