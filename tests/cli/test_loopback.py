import json
import os
import signal
import subprocess

import pytest

from cells import assert_detects
from commands import COMMAND, assert_refused, json_lines, wimaxbr

BUSY = ["loopback", "--stations", 8, "--frames", 40, "--traffic", "saturated"]


def test_a_seed_repeats_and_its_recording_replays(tmp_path):
    first = json_lines(*BUSY, "--seed", 4, "--record", tmp_path / "cell")
    assert first == json_lines(*BUSY, "--seed", 4)
    assert first != json_lines(*BUSY, "--seed", 5)
    *frames, summary = first
    assert [frame["frame"] for frame in frames] == list(range(40))
    assert_detects(summary)
    *replayed, _ = json_lines("detect", tmp_path / "cell.sigmf-meta")
    assert [frame["codes"] for frame in replayed] == [frame["codes"] for frame in frames]


@pytest.mark.parametrize("latency_ms", [4, 9])
def test_older_preambles_score_the_frames_asked_for(latency_ms):
    summary = json_lines(*BUSY, "--latency-ms", latency_ms)[-1]
    assert summary["frames"] == 40
    assert_detects(summary)


def test_a_burst_runs_until_all_are_granted_and_wireshark_agrees(tmp_path):
    capture = tmp_path / "mac.pcap"
    *frames, summary = json_lines(
        "loopback", "--stations", 12, "--traffic", "burst", "--pcap", capture
    )
    assert (summary["requests"], summary["granted"], summary["pending"]) == (12, 12, 0)
    assert 30 <= summary["delay_ms"]["p50"] <= summary["delay_ms"]["max"] < 300

    def tshark(*arguments):
        command = ["tshark", "-n", "-r", capture, *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    def values(name):
        return [
            int(value, 0) for value in tshark("-T", "fields", "-e", name).replace(",", " ").split()
        ]

    codes = zip(values("wmx.ulmap.uiuc14.code"), values("wmx.ulmap.uiuc14.bwr"), strict=True)
    assert [code for code, is_request in codes if is_request] == [
        c for f in frames for c in f["codes"]
    ]
    byte_counts = values("wmx.type1Br")
    assert len(byte_counts) >= 12
    assert all(20 <= count <= 1500 for count in byte_counts)
    # Wireshark files the duration of an ordinary grant under UIUC 12.
    assert values("wmx.ulmap.uiuc12.dur") == [-(-count // 6) for count in byte_counts]
    dissected = tshark("-V").lower()
    assert "malformed" not in dissected
    assert "incorrect" not in dissected


@pytest.mark.parametrize("latency_ms", [0, 12])
def test_packets_are_delivered_and_wireshark_reads_them(latency_ms, tmp_path):
    """The cell's load is that of 100 stations at 12 packets a second."""
    flags = "--stations", 20, "--rate", 60, "--frames", 80, "--latency-ms", latency_ms
    capture = tmp_path / "data.pcap"
    summary = json_lines("loopback", "--traffic", "packets", *flags, "--pcap", capture)[-1]
    packets = summary["packets"]
    assert packets["sent"] == packets["delivered"] + packets["lost"] + packets["pending"] > 400
    assert (packets["lost"], packets["corrupt"]) == (0, 0)
    assert packets["pending"] < 100
    assert summary["packet_delay_ms"]["p50"] == pytest.approx(40 + 2 * latency_ms, abs=15)
    assert summary["goodput_bit_per_s"] == 400 * packets["delivered"]
    command = ["tshark", "-n", "-V", "-r", capture]
    dissected = subprocess.run(command, capture_output=True, text=True, check=True).stdout.lower()
    assert dissected.count("data transport pdu (20 bytes)") >= packets["delivered"]
    assert "malformed" not in dissected
    assert "incorrect" not in dissected


def test_the_table_is_for_people():
    result = wimaxbr("loopback", "--stations", 3, "--frames", 60, "--rate", 20)
    assert (result.returncode, result.stderr) == (0, "")
    for word in ("simulated", "sent", "missed", "false", "Access delay"):
        assert word in result.stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_prints_the_summary_so_far(number, tmp_path):
    command = [*COMMAND, "loopback", "--stations", "3", "--frames", "1000000", "--json"]
    with subprocess.Popen(
        [*command, "--record", tmp_path / "cell"], stdout=subprocess.PIPE, text=True
    ) as process:
        lines = [process.stdout.readline() for _ in range(3)]
        process.send_signal(number)
        lines += process.stdout.readlines()
    summary = json.loads(lines[-1])
    assert (process.returncode, summary["interrupted"], summary["frames"]) == (
        0,
        True,
        len(lines) - 1,
    )
    assert json_lines("detect", tmp_path / "cell.sigmf-meta")[-1]["frames"] >= 1


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--stations", 0], "from 1 to 1024"),
        (["--stations", 10**9], "from 1 to 1024"),
        (["--frames", 0], "--frames"),
        (["--bandwidth", 7], "use 5 or 10"),
        (["--profile", "absent.toml"], "absent.toml"),
        (["--speed", "nan"], "speed"),
        (["--seed", -1], "seed"),
        (["--backoff", 5, 2], "backoff_end"),
        (["--freq", "2.3"], "Hz"),
        (["--record", "/absent/cell"], "/absent"),
        (["--pcap", "/absent/mac.pcap"], "/absent"),
        (["--packet-bytes", 20], "--traffic packets"),
        (["--traffic", "packets", "--packet-bytes", 1515], "from 1 to 1514"),
        (["--gui"], "needs a screen"),
    ],
)
def test_bad_input(flags, phrase):
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {key: value for key, value in os.environ.items() if key not in screens}
    assert_refused(wimaxbr("loopback", *flags, env=environment), phrase)
