import json

import numpy as np
import pytest
import sigmf

from damage import run_command
from wimaxbr.cli.main import main
from wimaxbr.phy import Profile, br_codes, br_positions


def generate(stem, *flags):
    """The truth in the annotations, which is also what was printed, and the samples."""
    printed = run_command("generate", stem, *flags).frames
    recording = sigmf.sigmffile.fromfile(str(stem))
    recording.validate()
    truth = [note["wimaxbr:sent_codes"] for note in recording.get_annotations()[1:]]
    assert truth == [frame["sent_codes"] for frame in printed]
    samples = recording.read_samples()
    assert np.abs(samples).max() <= 1
    return truth, samples


@pytest.mark.parametrize("bandwidth", [5, 10])
@pytest.mark.parametrize(
    ("codes", "frames"), [([255], 1), ([200, 3], 3), ([0, 1, 2, 3], 12), (range(40), 4)]
)
def test_detect_reads_back_a_clean_waveform(tmp_path, bandwidth, codes, frames):
    flags = ["--codes", *codes, "--frames", frames, "--bandwidth", bandwidth, "--clean"]
    truth, samples = generate(tmp_path / "clean", *flags)
    assert truth == [sorted(codes)] * frames
    assert len(samples) == frames * Profile(bandwidth_mhz=bandwidth).frame_samples
    report = run_command("detect", tmp_path / "clean")
    assert ([frame["codes"] for frame in report.frames], report.warnings) == (truth, "")
    assert report.frames[-1]["amplitude"] == pytest.approx([1] * len(codes), abs=0.02)


def test_a_plain_fft_finds_every_code_at_gain_1(tmp_path):
    _, samples = generate(tmp_path / "all", "--stations", 256, "--frames", 1, "--clean")
    profile = Profile()
    symbol = samples[profile.br_start_samples + profile.prefix_samples :][: profile.fft_size]
    carriers = np.fft.fftshift(np.fft.fft(symbol, norm="ortho"))[br_positions(profile)]
    assert carriers / 0.02 == pytest.approx(br_codes().sum(axis=1), abs=1e-3)


@pytest.mark.parametrize(
    "flags", [[], ["--bandwidth", 10, "--mobility", "paper"], ["--pre-equaliser", "none"]]
)
def test_detect_reads_back_a_waveform_through_channels_from_its_bare_samples(tmp_path, flags):
    truth, samples = generate(tmp_path / "faded", "--stations", 4, "--frames", 10, *flags)
    assert len({tuple(codes) for codes in truth}) == 10
    assert samples[2000:12_000].std() == pytest.approx(0.02 * 10 ** (-14 / 20), rel=0.05)
    bandwidth = 10 if "--bandwidth" in flags else 5
    np.tile(samples, 2).tofile(tmp_path / "looped.cf32")
    raw = ["--rate", 1.12e6 * bandwidth, "--bandwidth", bandwidth]
    report = run_command("detect", tmp_path / "looped.cf32", *raw)
    wrong = [set(f["codes"]) ^ set(sent) for f, sent in zip(report.frames, truth * 2, strict=True)]
    assert sum(map(len, wrong)) <= 2
    assert report.warnings == ""


def test_annotations_of_detections_keep_the_truth(tmp_path):
    generate(tmp_path / "a", "--codes", "5,9", "--frames", 2, "--clean")
    run_command("detect", tmp_path / "a", "--annotations", tmp_path / "b.sigmf-meta")
    notes = json.loads((tmp_path / "b.sigmf-meta").read_text())["annotations"]
    for key in ("wimaxbr:sent_codes", "wimaxbr:codes"):
        assert [note[key] for note in notes if key in note] == [[5, 9]] * 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--codes 256", "0 to 255"),
        ("--codes 3 3", "2 times"),
        ("--codes three", "whole numbers"),
        ("--stations 257", "0 to 256"),
        ("--frames 0", "frames"),
        ("--clean --snr 3", "leave out --snr"),
        ("--speed -1", "--speed"),
        ("--channels absent.npz", "absent.npz"),
    ],
)
def test_bad_input_leaves_an_older_waveform_alone(tmp_path, capsys, flags, message):
    for suffix in ("meta", "data"):
        (tmp_path / f"old.sigmf-{suffix}").write_text("precious")
    assert main(["generate", str(tmp_path / "old"), *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"] * 2
