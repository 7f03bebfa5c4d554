"""A recording at a glance: its spectrum, its codes and their gains, and the frames not valid."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.fft

from wimaxbr.errors import printable
from wimaxbr.io.figure_file import literal, new_figure
from wimaxbr.phy import Profile, br_positions
from wimaxbr.phy.profile import FRAMES_PER_SECOND

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# When the frames outgrow the columns, each two are merged. So memory does not grow.
_COLUMNS = 512
_GAIN_ROWS, _LARGEST_GAIN = 101, 2.5
# The spectrum takes all of the first frames, and then one sample in so many.
_SPECTRUM_FRAMES, _SPECTRUM_THINNING = 40, 25
_SHOWN_RANGE_DB = 110
_INVALID, _SKIPPED = "tab:red", "tab:gray"


class Overview:
    """Pass the samples through `watch`, and each frame's record to `add`."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._frames_per_column, self._end_frame = 1, 0
        self._frames = np.zeros(_COLUMNS)
        self._codes = np.zeros((profile.br_code_count, _COLUMNS))
        self._amplitudes = np.zeros((_GAIN_ROWS, _COLUMNS))
        self._invalid: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(_COLUMNS))
        self._gains = np.zeros((_GAIN_ROWS, _GAIN_ROWS))
        self._window = np.blackman(profile.fft_size)
        self._power_sum, self._peak_power = np.zeros((2, profile.fft_size))
        self._spectra = 0

    def watch(self, chunks: Iterable[tuple[int, np.ndarray]]) -> Iterator[tuple[int, np.ndarray]]:
        size, credit_samples = len(self._window), _SPECTRUM_FRAMES * self._profile.frame_samples
        for start_sample, samples in chunks:
            credit_samples += len(samples) // _SPECTRUM_THINNING
            if credit_samples > 0:
                credit_samples -= len(samples)
                self._add_spectra(samples[: len(samples) // size * size].reshape(-1, size))
            yield start_sample, samples

    def _add_spectra(self, segments: np.ndarray) -> None:
        segments = segments[np.isfinite(segments).all(axis=1)]
        power = np.abs(scipy.fft.fft(segments * (self._window / self._window.sum()))) ** 2
        self._power_sum += power.sum(axis=0)
        self._peak_power = np.maximum(self._peak_power, power.max(axis=0, initial=0))
        self._spectra += len(segments)

    def add(self, record: Mapping[str, Any]) -> None:
        self._end_frame = max(self._end_frame, record["frame"] + 1)
        while self._end_frame > _COLUMNS * self._frames_per_column:
            self._frames_per_column *= 2
            for counts in (self._frames, self._codes, self._amplitudes, *self._invalid.values()):
                merged = counts[..., ::2] + counts[..., 1::2]
                counts[:] = 0
                counts[..., : _COLUMNS // 2] = merged
        column, gain = record["frame"] // self._frames_per_column, record["gain"]
        self._frames[column] += 1
        if not record["valid"]:
            self._invalid[record["cause"]][column] += 1
        self._codes[record["codes"], column] += 1
        np.add.at(self._amplitudes, (_row(np.abs(gain) / _LARGEST_GAIN), column), 1)
        rows = [_row((part / _LARGEST_GAIN + 1) / 2) for part in (gain.imag, gain.real)]
        np.add.at(self._gains, tuple(rows), 1)

    def draw(self, name: str, detector: str) -> "Figure":
        figure = new_figure(11, 8.5)
        panels = figure.subplot_mosaic(
            [["spectrum", "plane"], ["codes"] * 2, ["sizes"] * 2, ["invalid"] * 2],
            gridspec_kw={"height_ratios": [4, 5, 2.5, 1.3], "width_ratios": [3, 1]},
        )
        invalid = sum(counts.sum() for counts in self._invalid.values())
        title = (
            f"{printable(name)}: {self._codes.sum():.0f} codes in {self._frames.sum():.0f} frames, "
            f"{invalid:.0f} not valid ({self._profile.bandwidth_mhz} MHz, {detector})"
        )
        figure.suptitle(literal(title))
        self._draw_spectrum(panels["spectrum"])
        _draw_counts(panels["plane"], self._gains, (-_LARGEST_GAIN, _LARGEST_GAIN) * 2)
        panels["plane"].set(xlabel="Real part of the gain", ylabel="Imaginary part", box_aspect=1)

        columns = -(-self._end_frame // self._frames_per_column)
        column_s = self._frames_per_column / FRAMES_PER_SECOND
        span_s = (0, columns * column_s)
        _draw_counts(
            panels["codes"], self._codes[:, :columns], (*span_s, -0.5, len(self._codes) - 0.5)
        )
        _draw_counts(panels["sizes"], self._amplitudes[:, :columns], (*span_s, 0, _LARGEST_GAIN))
        panels["codes"].set(ylabel="Detected code")
        panels["sizes"].set(ylabel="Size of the gain")
        self._draw_invalid(panels["invalid"], columns, column_s)
        for panel in ("codes", "sizes"):
            panels[panel].sharex(panels["invalid"])
            panels[panel].tick_params(labelbottom=False)
            any_invalid = sum(self._invalid.values(), np.zeros(_COLUMNS))
            _mark(panels[panel], any_invalid, column_s, (0, 1), color=_INVALID, alpha=0.25)
        panels["invalid"].set(xlim=span_s, xlabel="Time from frame 0 (s)")
        return figure

    def _draw_spectrum(self, axes: Any) -> None:
        size, spacing_mhz = len(self._window), self._profile.carrier_spacing_hz / 1e6
        frequencies_mhz = (np.arange(size) - size // 2) * spacing_mhz
        floor = max(self._peak_power.max(), 1e-200) * 10 ** (-_SHOWN_RANGE_DB / 10)
        mean_power = self._power_sum / max(self._spectra, 1)
        for label, power, colour in (
            ("peak", self._peak_power, "silver"),
            ("mean", mean_power, "C0"),
        ):
            level_db = 10 * np.log10(np.maximum(scipy.fft.fftshift(power), floor))
            axes.plot(frequencies_mhz, level_db, color=colour, linewidth=0.9, label=label)
        requests_mhz = frequencies_mhz[br_positions(self._profile)]
        at_the_foot = {"transform": axes.get_xaxis_transform(), "color": "C1"}
        axes.vlines(requests_mhz, 0, 0.04, label="request carriers", **at_the_foot)
        axes.set(xlabel="Frequency from the cell's carrier (MHz)", ylabel="Power in a bin (dBFS)")
        axes.margins(x=0, y=0.15)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8, ncol=3, loc="upper right")

    def _draw_invalid(self, axes: Any, columns: int, column_s: float) -> None:
        """A row for each cause, and one for the frames that could not be given at all."""
        firsts = np.arange(columns) * self._frames_per_column
        due = np.minimum(self._end_frame - firsts, self._frames_per_column)
        every = {**dict(sorted(self._invalid.items())), "skipped": due - self._frames[:columns]}
        rows = {cause: counts for cause, counts in every.items() if counts.any()}
        for row, (cause, counts) in enumerate(rows.items()):
            height = ((row + 0.1) / len(rows), 0.8 / len(rows))
            _mark(
                axes, counts, column_s, height, color=_SKIPPED if cause == "skipped" else _INVALID
            )
        labels = [f"{cause} ({counts.sum():.0f})" for cause, counts in rows.items()]
        axes.set_ylim(0, 1)
        axes.set_yticks((np.arange(len(rows)) + 0.5) / max(len(rows), 1), labels, fontsize=8)
        if not rows:
            axes.text(
                0.5, 0.5, "Every frame is valid", ha="center", va="center", transform=axes.transAxes
            )


def _row(share: np.ndarray) -> np.ndarray:
    return np.clip(share * _GAIN_ROWS, 0, _GAIN_ROWS - 1).astype(int)


def _draw_counts(axes: Any, counts: np.ndarray, extent: tuple[float, ...]) -> None:
    """White for none. One count is clearly seen, and more are darker."""
    most = max(counts.max(), 1)
    shades = np.ma.masked_equal(np.sqrt(counts / most), 0)
    look = {"cmap": "Blues", "vmin": -0.8, "vmax": 1, "interpolation": "none"}
    axes.imshow(shades, origin="lower", aspect="auto", extent=extent, **look)


def _mark(
    axes: Any, counts: np.ndarray, column_s: float, height: tuple[float, float], **look: Any
) -> None:
    """Bars over the columns that have any count. `height` is in shares of the panel."""
    edges = np.flatnonzero(np.diff(counts > 0, prepend=False, append=False)).reshape(-1, 2)
    spans_s = [(first * column_s, (end - first) * column_s) for first, end in edges]
    axes.broken_barh(spans_s, height, transform=axes.get_xaxis_transform(), **look)
