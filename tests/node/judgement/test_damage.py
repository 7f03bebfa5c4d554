"""Damaged recordings, through the whole receiver."""

import csv
import json
from collections import Counter

import numpy as np
import pytest
import scipy.signal

from cells import noise
from damage import ACCIDENTS, FRAME, PROFILE, damaged_run, record, run_command, score
from recording_forms import at_rate, components, turned, write_sigmf

FRAMES = 10
REQUESTS = PROFILE.br_start_samples


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    return record(tmp_path_factory.mktemp("cell"), 8, FRAMES, 1)


@pytest.fixture(scope="module")
def crowded_cell(tmp_path_factory):
    return record(tmp_path_factory.mktemp("crowded"), 40, FRAMES, 2)


def causes(report, cell):
    """Those of the marked frames. Every other frame must be right."""
    assert score(report, cell.right)["wrong"] == 0
    return {frame["frame"]: frame["cause"] for frame in report.frames if not frame["valid"]}


def test_random_accidents_leave_frames_right_or_marked(cell, crowded_cell, tmp_path):
    totals = Counter()
    for seed in range(8 * len(ACCIDENTS)):
        totals += damaged_run([cell, crowded_cell][seed // len(ACCIDENTS) % 2], tmp_path, seed)
    assert totals["silent"] == 0
    assert totals["wrong"] <= 0.01 * (totals["right"] + totals["marked"])
    # No accident spans more than two frames, and most touch one.
    assert totals["marked"] + totals["absent"] < 1.5 * totals["runs"]


@pytest.mark.parametrize("with_metadata", [False, True])
@pytest.mark.parametrize("lost", [1, 171, 364, -364, -20_000, FRAME + 5000])
def test_a_jump_marks_its_frame_and_the_numbers_hold(cell, tmp_path, lost, with_metadata):
    at = 4 * FRAME + (8000 if lost > -8000 else 24_000)
    samples = np.r_[cell.samples[:at], cell.samples[at + lost :]]
    report = cell.detect(samples, tmp_path, with_metadata=with_metadata)
    assert causes(report, cell) == {4: "timing_jump"}
    assert report.frames[-1]["frame"] == FRAMES - 1
    assert f"frame 4 (sample {report.frames[4]['start_sample']}) is not valid" in report.warnings


def test_the_cause_is_in_every_output(cell, tmp_path):
    samples = cell.samples.copy()
    samples[3 * FRAME + REQUESTS + 300 :][:20] = 0.01
    table, notes = tmp_path / "out.csv", tmp_path / "out.sigmf-meta"
    report = cell.detect(samples, tmp_path, "--csv", table, "--annotations", notes)
    assert causes(report, cell) == {3: "dropout"}
    assert (report.summary["invalid"], report.summary["causes"]) == (1, {"dropout": 1})
    rows = csv.DictReader(table.read_text().splitlines())
    assert [(r["frame"], r["status"], r["cause"]) for r in rows if r["cause"]] == [
        ("3", "invalid", "dropout")
    ]
    annotations = json.loads(notes.read_text())["annotations"]
    assert [entry.get("wimaxbr:cause") for entry in annotations][2:5] == [None, "dropout", None]


@pytest.mark.parametrize("rate_hz", [5.6e6, 20e6])
@pytest.mark.parametrize(("frame", "marked"), [(0, {}), (4.3, {4: "iq_slip"})])
def test_a_lost_value_is_undone(cell, tmp_path, rate_hz, frame, marked):
    values = components(at_rate(cell.samples, rate_hz), "cf32")
    stored = np.delete(values, 2 * round(frame * rate_hz / 200))[:-1].tobytes()
    report = run_command("detect", write_sigmf(tmp_path, stored, sample_rate=rate_hz))
    assert (causes(report, cell), len(report.frames)) == (marked, FRAMES)
    assert "lost an I or Q value" in report.warnings


@pytest.mark.parametrize("rail", ["I", "Q"])
def test_a_late_rail_is_undone(crowded_cell, tmp_path, rail):
    values = crowded_cell.samples.view(np.float32).reshape(-1, 2).copy()
    values[:, "IQ".index(rail)] = np.roll(values[:, "IQ".index(rail)], 1)
    report = crowded_cell.detect(values.view(np.complex64)[:, 0], tmp_path)
    assert (causes(report, crowded_cell), len(report.frames)) == ({}, FRAMES)
    assert f"{rail} is a sample late" in report.warnings


def test_a_gain_step_costs_one_frame(crowded_cell, tmp_path):
    gain = np.where(np.arange(FRAMES * FRAME) < 3.2 * FRAME, 1, 0.25)
    report = crowded_cell.detect(gain * crowded_cell.samples, tmp_path)
    assert causes(report, crowded_cell) == {3: "gain_step"}
    assert "steps by -12.0 dB at frame 4" in report.warnings


@pytest.mark.parametrize("carriers", [[41.5], [-100], [41.5, -100, 7.2]])
def test_spurs_are_removed_and_named(crowded_cell, tmp_path, carriers):
    samples = crowded_cell.samples
    amplitude = np.full(len(samples), 10 * samples[REQUESTS - 300 :][:250].std())
    amplitude[: 2 * FRAME] = amplitude[7 * FRAME :] = 0
    spurs = sum(turned(amplitude, position / PROFILE.fft_size) for position in carriers)
    report = crowded_cell.detect(samples + spurs, tmp_path)
    counts = score(report, crowded_cell.right)
    assert counts["right"] >= FRAMES - (len(carriers) > 1)
    assert "has a spur" in report.warnings


@pytest.mark.parametrize("accident", ["interference", "cut", "clipping"])
def test_a_symbol_that_its_codes_do_not_explain_is_marked(crowded_cell, tmp_path, accident):
    """No preamble shows these: the cut is in the last frame."""
    samples = crowded_cell.samples.copy()
    rest = samples[(FRAMES - 1) * FRAME + REQUESTS :]
    rms = rest[:600].std()
    if accident == "interference":
        rest[200:400] += noise(np.random.default_rng(0), 200, 2 * rms)
    elif accident == "cut":
        rest[300:-7] = rest[307:].copy()
    else:
        rest[:600] = np.clip(rest[:600].view(np.float32), -rms / 4, rms / 4).view(np.complex64)
    report = crowded_cell.detect(samples, tmp_path)
    assert causes(report, crowded_cell) == {FRAMES - 1: "unexplained"}
    assert "look for interference" in report.warnings


def test_a_wrong_profile_is_not_met_with_silence(crowded_cell, tmp_path):
    (tmp_path / "other.toml").write_text("perm_base = 3")
    report = crowded_cell.detect(
        crowded_cell.samples, tmp_path, "--profile", tmp_path / "other.toml"
    )
    assert report.summary["causes"] == {"unexplained": FRAMES}
    assert "check --profile" in report.warnings


def test_a_strong_symbol_with_no_code_is_valid_but_gives_a_warning(crowded_cell, tmp_path):
    report = crowded_cell.detect(crowded_cell.samples, tmp_path, "--detector", "correlator")
    assert report.summary["invalid"] == 0
    assert "no code fits" in report.warnings


def test_a_missing_preamble_is_bridged(cell, tmp_path):
    samples = cell.samples.copy()
    samples[4 * FRAME :][:700] = 0
    report = cell.detect(samples, tmp_path)
    assert (causes(report, cell), len(report.frames)) == ({}, FRAMES)
    assert "frame 4 (sample" in report.warnings


@pytest.mark.parametrize("with_metadata", [False, True])
@pytest.mark.parametrize("value", [0, 0.3 - 0.1j, 1e-42])
def test_a_long_silence_gives_no_frames(cell, tmp_path, value, with_metadata):
    silence = np.resize([value, value if abs(value) > 1e-9 else -value], 21 * FRAME)
    report = cell.detect(
        np.r_[cell.samples, silence, cell.samples], tmp_path, with_metadata=with_metadata
    )
    assert [frame["frame"] for frame in report.frames] == [*range(10), *range(31, 41)]
    assert all(frame["codes"] in cell.right[frame["frame"] % 31] for frame in report.frames)


def test_whole_frames_that_were_lost_show_in_the_count(tmp_path):
    cell = record(tmp_path, 2, 72, 3)
    report = cell.detect(np.delete(cell.samples, np.s_[2 * FRAME : 5 * FRAME]), tmp_path)
    assert (report.frames[-1]["frame"], report.summary["skipped"]) == (71, 3)
    assert "3 more frames lost" in report.warnings


INTACT = {
    "weak": lambda x: x + noise(np.random.default_rng(0), len(x), 0.04),
    "too weak for its codes": lambda x: x + noise(np.random.default_rng(0), len(x), 0.15),
    "noise under the last bit": lambda x: np.round((x - x.mean()) * 32) / 32,
    "200 ppm": lambda x: scipy.signal.resample(x, round(len(x) * 1.0002)),
    "slow gain": lambda x: x * np.linspace(1, 1.4, len(x)),
    "no noise, and no request": lambda x: x * (np.arange(len(x)) % FRAME < 700),
}


@pytest.mark.parametrize("name", INTACT)
def test_an_intact_recording_is_not_flagged(cell, tmp_path, name):
    report = cell.detect(INTACT[name](cell.samples), tmp_path)
    assert (len(report.frames), report.summary["invalid"], report.warnings) == (FRAMES, 0, "")


@pytest.mark.parametrize("flags", [("--mobility", "paper"), ("--pre-equaliser", "none")])
def test_moving_and_flat_stations_are_not_flagged_and_bear_spurs(tmp_path, flags):
    cell = record(tmp_path, 10, 20, 4, *flags)
    report = run_command("detect", cell.meta_path)
    assert (report.summary["invalid"], report.warnings) == (0, "")

    # The search over delays makes false codes of whatever is left of a spur.
    noise_rms = np.full(len(cell.samples), cell.samples[REQUESTS - 300 :][:250].std())
    for spurs in ({-159.5: 3}, {107.5: 8, -100: 15, 10.3: 4}):
        tones = sum(turned(size * noise_rms, at / PROFILE.fft_size) for at, size in spurs.items())
        assert score(cell.detect(cell.samples + tones, tmp_path), cell.right)["right"] >= 19
