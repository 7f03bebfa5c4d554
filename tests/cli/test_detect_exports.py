"""`detect --symbols` and `detect --plot`."""

import numpy as np
import pytest

from damage import FRAME, PROFILE, run_command
from full_disk import file_size_limit
from wimaxbr import RunError
from wimaxbr.cli.main import main
from wimaxbr.detect import make_detector
from wimaxbr.io.recording.overview import Overview
from wimaxbr.io.symbol_file import SymbolFile


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Six frames, of which the fourth is damaged."""
    stem = tmp_path_factory.mktemp("recording") / "a $x^$ b"
    run_command("generate", stem, "--stations", 12, "--frames", 6, "--pre-equaliser", "regularised")
    samples = np.memmap(f"{stem}.sigmf-data", np.complex64)
    samples[3 * FRAME + PROFILE.br_start_samples + 200] = np.nan
    samples.flush()
    return stem


def test_a_detector_finds_the_same_codes_in_the_saved_symbols(recording, tmp_path):
    report = run_command("detect", recording, "--symbols", tmp_path / "a.npz")
    saved = np.load(tmp_path / "a.npz")
    for name in ("frame", "start_sample", "valid"):
        assert saved[name].tolist() == [frame[name] for frame in report.frames]
    codes = [np.flatnonzero(row).tolist() for row in saved["detected"]]
    assert codes == [frame["codes"] for frame in report.frames]
    again = make_detector("amp", saved["codes"], "free").detect_many(saved["symbols"])
    assert np.array_equal(again.active, saved["detected"])
    assert again.valid.tolist() == [True, True, True, False, True, True]
    assert np.abs(saved["received"][5] / saved["symbols"][5]) == pytest.approx(0.02, rel=0.05)


def test_the_picture_names_the_recording_and_its_damage(recording, tmp_path):
    run_command("detect", recording, "--plot", tmp_path / "a.svg")
    picture = (tmp_path / "a.svg").read_text()
    assert "in 6 frames, 1 not valid" in picture
    assert "not_finite (1)" in picture


def test_a_long_recording_is_drawn_whole_in_few_columns():
    overview = Overview(PROFILE)
    for frame in [*range(3000), 10**6]:
        codes = np.array([7] * (frame != 5), int)
        fields = {"frame": frame, "codes": codes, "gain": codes / 7 + 0j, "cause": "dropout"}
        overview.add({**fields, "valid": frame != 5})
    figure = overview.draw("long", "amp")
    assert "3000 codes in 3001 frames, 1 not valid" in figure.texts[0].get_text()
    raster = next(axes for axes in figure.axes if axes.get_ylabel() == "Detected code")
    shown = raster.images[0].get_array()
    assert np.argwhere(~shown.mask).tolist() == [[7, 0], [7, 1], [7, shown.shape[1] - 1]]
    assert raster.get_xlim()[1] == pytest.approx(5000, rel=0.01)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--plot new.jpeg", ".png, .svg or .pdf"),
        ("--plot absent/a.png", "cannot create"),
        ("--plot old.png --symbols old.png", "would overwrite"),
        ("--plot old.png --symbols new.npz --swap-iq", "swap"),
    ],
)
def test_a_refused_run_leaves_files_alone(recording, tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.png").write_text("precious")
    assert main(["detect", str(recording), *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_full_disk_leaves_the_older_symbols(tmp_path):
    (tmp_path / "old.npz").write_text("precious")
    file = SymbolFile(tmp_path / "old.npz", {"codes": np.zeros(1000)})
    with file, file_size_limit(2000), pytest.raises(RunError, match="cannot write"):
        file.save()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
