import csv
import json
import os
import shutil
import signal
import subprocess
from typing import NamedTuple

import numpy as np
import pytest

from commands import COMMAND, assert_refused, json_lines, wimaxbr
from full_disk import file_size_limit
from recording_forms import FORMS, IMPAIRED_FORMS, turned, write_sigmf
from wimaxbr.cli.main import main
from wimaxbr.phy import Profile

FRAME = Profile().frame_samples
FLAGS = {
    "sample_format": "--format",
    "rate_hz": "--rate",
    "channel": "--channel",
    "offset_hz": "--offset",
    "carrier_hz": "--freq",
}
RAW = ("--format", "cf32", "--rate", "5.6M")


class Cell(NamedTuple):
    path: object
    samples: np.ndarray
    codes: list


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """A recording of four frames, its samples near full scale, and the codes that were sent."""
    path = tmp_path_factory.mktemp("clean") / "cell.sigmf-meta"
    flags = ("--stations", 8, "--frames", 4, "--traffic", "saturated", "--record", path)
    frames = json_lines("loopback", *flags)[:-1]
    samples = np.fromfile(path.with_suffix(".sigmf-data"), np.complex64)
    return Cell(path, samples * (0.8 / abs(samples).max()), [f["sent_codes"] for f in frames])


class Outcome(subprocess.CompletedProcess):
    @property
    def lines(self):
        assert self.returncode == 0, self.stderr
        return [json.loads(line) for line in self.stdout.splitlines()]

    @property
    def codes(self):
        return {line["frame"]: line["codes"] for line in self.lines[:-1]}


@pytest.fixture
def detect(capsys):
    """Runs the command in this process, which saves a second each time."""

    def run(*args):
        status = main(["detect", *map(str, args), "--json"])
        return Outcome(args, status, *capsys.readouterr())

    handler = signal.getsignal(signal.SIGTERM)
    yield run
    signal.signal(signal.SIGTERM, handler)


def numbered(codes, without=()):
    return {frame: found for frame, found in enumerate(codes) if frame not in without}


def without_downlink(samples):
    return samples * (np.arange(len(samples)) % FRAME > Profile().uplink_start_samples - 200)


def test_our_recording_replays_with_no_flags(cell):
    result = wimaxbr("detect", cell.path)
    assert (result.returncode, result.stderr) == (0, "")
    *frames, summary = result.stdout.splitlines()
    assert frames == [f"frame {n}: {' '.join(map(str, c))}" for n, c in enumerate(cell.codes)]
    assert summary == f"{sum(map(len, cell.codes))} codes in 4 frames."


@pytest.mark.parametrize("name", [*FORMS, *IMPAIRED_FORMS])
def test_each_form_gives_the_clean_codes(detect, cell, tmp_path, name):
    path, options = {**FORMS, **IMPAIRED_FORMS}[name](cell.samples, tmp_path)
    flags = ["--swap-iq" if key == "swap_iq" else f"{FLAGS[key]}={options[key]}" for key in options]
    result = detect(path, *flags)
    assert result.codes == numbered(cell.codes)
    assert result.stderr == ""


@pytest.mark.parametrize(("name", "flags"), [("file-sink", RAW), ("wav-ci16", ())])
def test_standard_input(cell, tmp_path, name, flags):
    path, _ = FORMS[name](cell.samples, tmp_path)
    command = [*COMMAND, "detect", "-", "--json", *flags]
    result = subprocess.run(command, input=path.read_bytes(), capture_output=True, timeout=60)
    assert Outcome(**vars(result)).codes == numbered(cell.codes)


def test_a_cell_below_the_centre(detect, cell, tmp_path):
    path = write_sigmf(tmp_path, turned(cell.samples, -0.075))
    assert detect(path, "--offset", "-420k").codes == numbered(cell.codes)


def test_the_profile_comes_from_the_recording_or_a_file(detect, tmp_path):
    (tmp_path / "cell.toml").write_bytes(b"\xef\xbb\xbfbandwidth_mhz = 10\r\nperm_base = 5\r\n")
    profile = ("--profile", tmp_path / "cell.toml")
    flags = ("--stations", 3, "--frames", 2, "--traffic", "saturated", "--record", tmp_path / "a")
    sent = numbered(line["sent_codes"] for line in json_lines("loopback", *flags, *profile)[:-1])
    assert detect(tmp_path / "a").codes == sent
    assert "overrides the recording's own" in detect(tmp_path / "a", "--bandwidth", 10).stderr
    raw = (tmp_path / "a.sigmf-data").rename(tmp_path / "b.cf32")
    assert detect(raw, "--rate", "11.2M", *profile).codes == sent
    assert_refused(detect(raw, "--rate", "11.2M"), "--bandwidth 10")


def test_frame_start_serves_a_recording_with_no_preamble(detect, cell, tmp_path):
    path, _ = FORMS["10MHz"](np.r_[np.zeros(1400), without_downlink(cell.samples)], tmp_path)
    # The simulated radio hears itself late, so the preamble tells where its frames really start.
    (tmp_path / "full").mkdir()
    start = detect(write_sigmf(tmp_path / "full", cell.samples)).lines[0]["start_sample"]
    frame_start = round((1400 + start) / 0.56)
    assert detect(path, "--frame-start", frame_start).codes == numbered(cell.codes)
    assert_refused(detect(path), "no frame found", "--frame-start")


@pytest.mark.parametrize(("cut", "cfo_cycles"), [(9000, 0), (0, 0.001)])
def test_stale_timing_gives_way_to_the_preamble(detect, cell, tmp_path, cut, cfo_cycles):
    shutil.copy(cell.path, tmp_path)
    edited = turned(np.roll(cell.samples, -cut), cfo_cycles)
    edited.astype(np.complex64).tofile(tmp_path / "cell.sigmf-data")
    result = detect(tmp_path / "cell")
    assert result.codes == numbered(cell.codes[bool(cut) :])
    assert "following the preamble" in result.stderr


def test_frames_keep_their_numbers_across_a_gap(detect, cell, tmp_path):
    lost = range(FRAME + 9000, FRAME + 20_000)
    captures = [{"sample_start": 0}, {"sample_start": lost.start, "global_index": lost.stop}]
    result = detect(write_sigmf(tmp_path, np.delete(cell.samples, lost), captures))
    assert result.codes == numbered(cell.codes, without=[1])
    first, second = (line["start_sample"] for line in result.lines[:2])
    assert (second - first, result.lines[-1]["skipped"]) == (2 * FRAME - len(lost), 1)


@pytest.mark.parametrize("spare_bytes", [0, 3])
def test_a_truncated_file_gives_its_whole_frames(detect, cell, tmp_path, spare_bytes):
    path = write_sigmf(tmp_path, cell.samples)
    os.truncate(tmp_path / "cell.sigmf-data", 8 * (2 * FRAME + 20_000) + spare_bytes)
    result = detect(path)
    assert result.codes == numbered(cell.codes[:2])
    assert result.stderr.count("truncated") == 1


@pytest.mark.parametrize("rate_hz", [5.6e6, 11.2e6])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_symbol_is_invalid_and_the_rest_goes_on(detect, cell, tmp_path, value, rate_hz):
    path, _ = FORMS["cf32_le" if rate_hz == 5.6e6 else "11.2MHz"](cell.samples, tmp_path)
    stored = np.memmap(tmp_path / "cell.sigmf-data", np.complex64, "r+")
    for sample in (FRAME + Profile().br_start_samples + 300, 2 * FRAME + 300, 3 * FRAME - 5000):
        stored[round(sample * rate_hz / 5.6e6)] = value
    stored.flush()
    result = detect(path)
    assert result.codes == {**numbered(cell.codes), 1: []}
    assert [line["valid"] for line in result.lines[:-1]] == [True, False, True, True]
    assert (result.lines[-1]["invalid"], result.lines[-1]["causes"]) == (1, {"not_finite": 1})
    assert "frame 1 (sample " in result.stderr


@pytest.mark.parametrize(
    ("change", "flags", "phrases"),
    [
        (np.conj, RAW, ["I/Q-swapped", "--swap-iq"]),
        (np.conj, (*RAW, "--frame-start", 0), ["--swap-iq"]),
        (np.real, RAW, ["real-valued"]),
        (np.copy, (), ["format and rate", "--format", "--rate"]),
        (np.copy, ("--format", "ci16", "--rate", "5.6M"), ["--format cf32"]),
        (np.copy, ("--format", "cf32", "--rate", "10M"), ["--rate 5.6M"]),
        (np.copy, ("--format", "cf32", "--rate", "fast"), ["--rate is 'fast'"]),
        (np.zeros_like, RAW, ["no frame found", "--frame-start"]),
        (lambda samples: samples[:20_000], RAW, ["no frame found", "3.57 ms"]),
        (lambda samples: samples[:0], RAW, ["empty"]),
    ],
)
def test_mistakes_name_the_cause_and_the_flag(detect, cell, tmp_path, change, flags, phrases):
    change(cell.samples).astype(np.complex64).tofile(tmp_path / "cell.dat")
    result = detect(tmp_path / "cell.dat", *flags)
    assert_refused(result, *phrases)
    assert result.stdout == ""


def test_detections_are_saved(detect, cell, tmp_path):
    table, notes = tmp_path / "out.csv", tmp_path / "out.sigmf-meta"
    assert detect(cell.path, "--csv", table, "--annotations", notes).codes == numbered(cell.codes)
    rows = [(int(r["frame"]), int(r["code"])) for r in csv.DictReader(table.read_text().split())]
    assert rows == [(frame, code) for frame, codes in enumerate(cell.codes) for code in codes]
    annotations = json.loads(notes.read_text())["annotations"]
    assert [a["wimaxbr:codes"] for a in annotations if "wimaxbr:codes" in a] == cell.codes


@pytest.mark.parametrize("flag", ["--csv", "--annotations"])
@pytest.mark.parametrize("suffix", [".sigmf-meta", ".sigmf-data"])
def test_the_input_is_never_overwritten(detect, cell, flag, suffix):
    target = cell.path.with_suffix(suffix)
    before = target.read_bytes()
    assert_refused(detect(cell.path, flag, target), "is an input")
    assert target.read_bytes() == before


def test_a_full_disk_fails_the_run(detect, cell, tmp_path):
    with file_size_limit(500):
        result = detect(cell.path, "--csv", tmp_path / "out.csv")
    assert result.returncode == 1
    assert "out.csv" in result.stderr
    assert len((tmp_path / "out.csv").read_text().split()) == 1 + len(cell.codes[0])


def test_ctrl_c_on_a_silent_pipe_prints_the_summary(cell):
    command = [*COMMAND, "detect", "-", "--json", *RAW]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(np.tile(cell.samples, 2).tobytes())
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["codes"] == cell.codes[0]
        process.send_signal(signal.SIGINT)
        *frames, summary = map(json.loads, process.stdout)
        assert process.wait(30) == 0
    assert (summary["interrupted"], summary["frames"]) == (True, 1 + len(frames))


def test_it_runs_within_a_gigabyte_of_addresses(cell):
    """With a heap for each thread it would not, and OpenBLAS would wait for memory for ever."""
    capped = ["bash", "-c", 'ulimit -v 800000; exec "$@"', "bash", *COMMAND, "detect", cell.path]
    assert (
        "in 4 frames" in subprocess.run(capped, capture_output=True, text=True, timeout=100).stdout
    )
