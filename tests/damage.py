"""Random accidents to a recording, and the score of what `detect` then reports.

Run it for more than the suite has time for: `./run python tests/damage.py RUNS [FIRST_SEED]`.
"""

import contextlib
import io
import json
import shutil
import signal
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wimaxbr.cli.main import main
from wimaxbr.phy import Profile

PROFILE = Profile()
FRAME = PROFILE.frame_samples


class Report(NamedTuple):
    frames: list
    summary: dict
    warnings: str


def run_command(*arguments):
    """In this process, which saves a second each time."""
    out, errors, handler = io.StringIO(), io.StringIO(), signal.getsignal(signal.SIGTERM)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
        status = main([*map(str, arguments), "--json"])
    signal.signal(signal.SIGTERM, handler)
    assert status == 0, errors.getvalue()
    *frames, summary = map(json.loads, out.getvalue().splitlines())
    return Report(frames, summary, errors.getvalue())


class Recorded(NamedTuple):
    """`right` has each frame's acceptable codes: those sent, and those found before any damage.

    The latter are found with the metadata and without, as a code on the edge may differ.
    """

    meta_path: Path
    samples: np.ndarray
    right: list
    marked_intact: int = 0

    def detect(self, samples, folder, *flags, with_metadata=False):
        samples.astype(np.complex64).tofile(folder / "damaged.sigmf-data")
        meta_path = folder / "damaged.sigmf-meta"
        if with_metadata:
            metadata = json.loads(self.meta_path.read_text())
            meta_path.write_text(json.dumps({**metadata, "annotations": []}))
            return run_command("detect", meta_path, *flags)
        meta_path.unlink(missing_ok=True)
        raw = ("--format", "cf32", "--rate", "5.6M")
        return run_command("detect", folder / "damaged.sigmf-data", *raw, *flags)


def record(folder, stations, frames, seed, *flags):
    path = folder / f"cell-{stations}-{seed}.sigmf-meta"
    scenario = (
        "--stations",
        stations,
        "--frames",
        frames,
        "--seed",
        seed,
        "--traffic",
        "saturated",
    )
    sent = run_command("loopback", *scenario, "--record", path, *flags).frames
    cell = Recorded(path, np.fromfile(path.with_suffix(".sigmf-data"), np.complex64), [])
    reports = [cell.detect(cell.samples, folder, with_metadata=given) for given in (True, False)]
    found = ([frame["codes"] for frame in report.frames] for report in reports)
    right = list(zip([frame["sent_codes"] for frame in sent], *found, strict=True))
    return cell._replace(right=right, marked_intact=sum(r.summary["invalid"] for r in reports))


def _length(rng, longest):
    return round(longest ** rng.random())


def lose(samples, at, rng):
    return np.delete(samples, np.s_[at : at + _length(rng, 2 * FRAME)])


def repeat(samples, at, rng):
    return np.r_[samples[:at], samples[at - min(_length(rng, 2 * FRAME), at) :]]


def zero(samples, at, rng):
    samples = samples.copy()
    samples[at : at + 8 * _length(rng, FRAME / 4)] = 0
    return samples


def lose_value(samples, at, rng):
    values = samples.astype(np.complex64).view(np.float32)
    return np.delete(values, 2 * at + rng.integers(2))[:-1].view(np.complex64)


def step_gain(samples, at, rng):
    gain = 10 ** (rng.choice([-1, 1]) * rng.uniform(1.5, 20) / 20)
    return np.r_[samples[:at], samples[at:] * np.float32(gain)]


def add_spur(samples, at, rng):
    """From 0 to 25 dB over the whole noise, for some frames or to the end."""
    noise_rms = samples[PROFILE.uplink_start_samples - 300 :][:250].std()
    amplitude = noise_rms * 10 ** (rng.uniform(0, 25) / 20)
    carriers = rng.choice([-1, 1]) * (rng.integers(4, 204) + rng.choice([0, 0.5, rng.random()]))
    count = min(round(FRAME * rng.uniform(2, 40)), len(samples) - at)
    tone = amplitude * np.exp(2j * np.pi * carriers / PROFILE.fft_size * np.arange(count))
    return samples + np.pad(tone, (at, len(samples) - at - count))


ACCIDENTS = [lose, repeat, zero, lose_value, step_gain, add_spur]
CELLS = [("walking", []), ("moving", ["--mobility", "paper"])]


def score(report, right):
    """Counts the frames that are right, marked or wrong, and those that were not given at all."""
    counts = Counter(absent=len(right) - len(report.frames))
    for frame in report.frames:
        is_right = frame["frame"] < len(right) and frame["codes"] in right[frame["frame"]]
        counts["marked" if not frame["valid"] else "right" if is_right else "wrong"] += 1
        if frame["valid"] and frame["frame"] < len(right):
            sent, before, _ = map(set, right[frame["frame"]])
            counts["code errors"] += len(sent ^ set(frame["codes"]))
            counts["code errors before"] += len(sent ^ before)
    return counts


def damaged_run(cell, folder, seed):
    """The accident happens anywhere, or in half of the runs near a request symbol."""
    rng = np.random.default_rng(seed)
    accident = ACCIDENTS[seed % len(ACCIDENTS)]
    within = PROFILE.br_start_samples + rng.integers(-200, 600)
    at = FRAME * rng.integers(len(cell.right) - 3) + rng.choice([rng.integers(600, FRAME), within])
    report = cell.detect(accident(cell.samples, at, rng), folder, with_metadata=rng.random() < 0.5)
    return score(report, cell.right) + Counter(runs=1, silent=not report.warnings)


def campaign(runs, first_seed=0):
    """A new cell of 8 to 40 stations for every 30 runs, in turn slow and at the paper's speeds."""
    totals = defaultdict(Counter)
    for seed in range(first_seed, first_seed + runs):
        if (seed - first_seed) % 30 == 0:
            folder = Path(tempfile.mkdtemp())
            stations = np.random.default_rng(seed).integers(8, 41)
            kind, flags = CELLS[seed // 30 % len(CELLS)]
            cell = record(folder, stations, 20, seed, *flags)
            totals[kind].update(
                {"intact": 2 * len(cell.right), "intact marked": cell.marked_intact}
            )
        counts = damaged_run(cell, folder, seed)
        for name in (kind, f"{kind}, {ACCIDENTS[seed % len(ACCIDENTS)].__name__}"):
            totals[name].update(counts)
        if counts["wrong"] or counts["silent"]:
            print(f"seed {seed}: {dict(counts)}", flush=True)
        if (seed - first_seed) % 30 == 29 or seed == first_seed + runs - 1:
            shutil.rmtree(folder)
    for name, counts in sorted(totals.items()):
        print(name, dict(counts))


if __name__ == "__main__":
    campaign(*map(int, sys.argv[1:]))
