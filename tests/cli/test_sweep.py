import csv
import json
import os
import signal
import subprocess
import time

import numpy as np
import pytest

from commands import COMMAND, assert_refused, json_lines, wimaxbr
from wimaxbr import InputError
from wimaxbr.cli.main import main
from wimaxbr.detect import make_detector
from wimaxbr.evaluate import Sweep

GRID = [
    "--detector",
    "amp",
    "cmud-d2:rule=printed",
    "--users",
    "2,6",
    "--draws",
    350,
    "--errors",
    30,
]


def sweep(stem, *args):
    assert main(["sweep", "--out", str(stem), *map(str, args)]) == 0
    return list(csv.DictReader(stem.with_suffix(".csv").read_text().splitlines()))


@pytest.fixture(autouse=True)
def _keep_signal_handler():
    handler = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, handler)


def test_same_figures_on_one_worker_three_and_a_cluster(tmp_path):
    from distributed import LocalCluster

    rows = sweep(tmp_path / "one", *GRID, "--workers", 1)
    assert [row["draws"] for row in rows] == ["350", "350", "350", "100"]
    assert all(float(row["pe_low"]) <= float(row["pe"]) < float(row["pe_high"]) for row in rows)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["one.csv", "one.png"]

    lines = json_lines("sweep", *GRID, "--workers", 3, "--out", tmp_path / "three")
    assert [line["type"] for line in lines] == ["point"] * 4 + ["summary"]
    assert (tmp_path / "three.csv").read_text() == (tmp_path / "one.csv").read_text()

    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        assert sweep(tmp_path / "dask", *GRID, "--scheduler", cluster.scheduler_address) == rows


def test_python_gives_the_commands_records_and_symbols(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    flags = "--detector cmud-mf cmud-d2 --users 0 16 --sigma-e 0 0.2 --draws 130 --workers 1"
    assert main(["sweep", *flags.split(), "--json", "--symbols", "drawn"]) == 0
    lines = map(json.loads, capsys.readouterr().out.splitlines()[:-1])
    grid = Sweep(detector=["cmud-mf", "cmud-d2"], users=np.array([0, 16]), sigma_e=iter([0, 0.2]))
    records = grid.run(draws=130)
    assert [{"type": "point", **record} for record in json.loads(json.dumps(records))] == list(
        lines
    )

    stored, arrays = dict(np.load("drawn")), grid.symbols(130)
    assert (stored.pop("version"), stored.keys()) == (1, arrays.keys())
    assert all(np.array_equal(stored[name], arrays[name]) for name in arrays)
    assert stored["symbols"].shape == (4 * 130, 144)
    last, settings = stored["point"] == 3, json.loads(stored["settings"][3])
    assert (settings["users"], settings["sigma_e"]) == (16, 0.2)
    detector = make_detector("cmud-d2", stored["codes"], sigma_e=0.2, sigma_noise=0.2)
    wrong = detector.detect_many(stored["symbols"][last]).active != stored["sent"][last]
    assert wrong.any(axis=1).sum() == records[-1]["errors"] > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"speed_m_per_s": 3}, "speed_m_per_s does not apply to model paper"),
        ({"users": []}, "users is empty"),
        ({"users": 1.5}, "whole number"),
        ({"users": [[1]]}, "names or numbers"),
        ({"codes": "many"}, "whole number"),
        ({"detector": 3}, "the detector"),
        ({"sigma_e": range(10**12)}, "keep it to"),
    ],
)
def test_bad_settings_from_python(settings, message):
    with pytest.raises(InputError, match=message):
        Sweep(**settings).run()


def test_a_plot_states_its_settings_and_keeps_each_detectors_colour(tmp_path):
    quick = ["--users", "1", "30", "--draws", "20", "--workers", "1", "--out"]
    colours = {"tls": "#ff7f0e", "amp": "#1f77b4"}
    for names in (["tls"], ["amp", "tls"]):
        assert main(["sweep", "--detector", *names, *quick, str(tmp_path / "plot.svg")]) == 0
        picture = (tmp_path / "plot.svg").read_text().replace("\xa0", " ")
        assert {name for name, colour in colours.items() if colour in picture} == set(names)
    for words in ("locked phase", "noise 0.2", "Stations sending at once", "no errors"):
        assert words in picture
    assert main(["sweep", *quick, str(tmp_path / "plot"), "--plot-format", "pdf"]) == 0
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")


def test_resumes_after_ctrl_c_and_a_torn_line(tmp_path, capsys):
    args = ["--users", "20", "--draws", "5000", "--errors", "0"]
    journal = tmp_path / "cut.journal"
    command = [*COMMAND, "sweep", *args, "--workers", "2", "--out", tmp_path / "cut"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        while process.poll() is None and not (
            journal.exists() and '"tally"' in journal.read_text()
        ):
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate()
    assert process.returncode == 130
    assert "to resume" in errors
    assert "Traceback" not in errors
    journal.write_text(journal.read_text() + '\n{"point": {"dete')
    assert sweep(tmp_path / "cut", *args, "--workers", 1) == sweep(
        tmp_path / "whole", *args, "--workers", 1
    )
    assert "resuming with" in capsys.readouterr().err
    assert not journal.exists()


def test_capacity_is_the_last_load_that_passes(tmp_path):
    args = ["--detector", "cmud-mf", "--draws", 300, "--workers", 1]
    (row,) = sweep(tmp_path / "capacity", *args, "--capacity", 0.1)
    users = int(row["users"])
    at, beyond = sweep(tmp_path / "check", *args, "--users", users, users + 1)
    assert at == row
    assert float(at["pe"]) <= 0.1 < float(beyond["pe"])


def test_capacity_at_both_ends(tmp_path):
    args = [
        "--codes",
        5,
        "--sigma-noise",
        0.2,
        50,
        "--draws",
        100,
        "--capacity",
        0.1,
        "--workers",
        1,
    ]
    assert [row["users"] for row in sweep(tmp_path / "ends", *args)] == ["5", "0"]


def test_itu_channels_with_speed(tmp_path):
    args = ["--model", "itu", "--users", 10, "--speed", 0.5, 20, "--draws", 30, "--workers", 1]
    slow, fast = sweep(tmp_path / "itu", *args)
    assert float(slow["pe"]) < 0.1 < 0.9 < float(fast["pe"])


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("--users 300", "0 to 256"),
        ("--users 1.5", "whole numbers"),
        ("--users 1:9:0", "FIRST:LAST:STEP"),
        ("--users ,", "is empty"),
        ("--sigma-e nan", "sigma_e"),
        ("--speed 3", "does not apply"),
        ("--detector lass", "did you mean 'lasso'"),
        ("--detector amp:fast", "OPTION=VALUE"),
        ("--detector amp:phase=free", "leave it out"),
        ("--capacity 0.1 --users 3", "leave out --users"),
        ("--draws 0", "--draws"),
        ("--workers 0", "--workers"),
        ("--perm-base 128", "perm_base"),
        ("--scheduler nonsense://", "tcp://HOST:PORT"),
        ("--out file/x", "cannot write"),
        ("--out other", "not a journal"),
        ("--symbols file --capacity 0.1", "known loads"),
        ("--symbols file --codes 50 60", "one number of codes"),
        ("--symbols sweep.csv", "would overwrite"),
        ("--symbols file/x", "cannot create"),
    ],
)
def test_bad_input(args, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("file", "other.journal"):
        (tmp_path / name).write_text("precious")
    assert main(["sweep", *args.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"] * 2


def test_reproduce_draws_a_figure_and_judges_the_papers_points(tmp_path):
    args = ["figure2", "calibration", "--draws", 4, "--workers", 1, "--out", tmp_path]
    *records, summary = json_lines("reproduce", *args)
    points = [record for record in records if record["type"] == "point"]
    assert summary["points"] == len(points) == 14
    assert {"tls", "lasso", "cmud-d1", "cmud-d2"} == {point["detector"] for point in points}
    assert any(record["type"] == "calibration" for record in records)
    assert (tmp_path / "figure2.png").read_bytes().startswith(b"\x89PNG")
    assert ",amp," in (tmp_path / "figure2.csv").read_text()
    assert_refused(wimaxbr("reproduce", "figure5", cwd=tmp_path), "figure4")
