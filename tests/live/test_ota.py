import json
import os
import signal

import pytest

from commands import COMMAND, json_lines, wimaxbr
from wimaxbr.live.link_test.children import last_error
from wimaxbr.live.link_test.judge import LinkJudge
from wimaxbr.live.radio_path import FAULT_FIXES

BS, SS = "type=wimaxbr_sim,name=bs", "type=wimaxbr_sim,name=ss"


def ota_test(*flags, bs=BS, ss=SS, freq=2.3e9):
    devices = "--bs-device", bs, "--ss-device", ss, "--freq", freq
    result = wimaxbr("ota-test", *devices, *flags, "--json")
    assert result.stdout, result.stderr
    summary = json.loads(result.stdout.splitlines()[-1])
    assert result.returncode == (0 if summary["passed"] else 1)
    return summary


def assert_passes(summary):
    assert summary["passed"], summary
    assert summary["sent"] >= 100
    assert max(summary["missed"], summary["false"]) <= 0.01 * summary["sent"]


def test_two_b210s_pass_and_their_recording_replays(tmp_path):
    summary = ota_test("--requests", 120, "--record", tmp_path / "link")
    assert_passes(summary)
    assert 20 <= summary["tx_delay_samples"] <= 60
    *frames, _ = json_lines("detect", tmp_path / "link.sigmf-meta")
    assert sum(len(frame["codes"]) == 1 for frame in frames) >= summary["sent"]


def test_an_n210_and_an_x310_pass():
    summary = ota_test("--requests", 120, bs=f"{BS},model=n210", ss=f"{SS},model=x310")
    assert_passes(summary)
    assert (set(summary["lo_offset_hz"].values()), summary["warnings"]) == ({6.25e6}, [])


def test_a_b210_with_its_clock_given_by_hand_and_an_e320_pass_at_10_mhz():
    radios = {"bs": f"{BS},master_clock_rate=44800000.15956903", "ss": f"{SS},model=e320"}
    assert_passes(ota_test("--requests", 120, "--bandwidth", 10, **radios))


def test_strong_leakage_costs_no_grants():
    leaky = ",lo_leakage_dbfs=-25"  # Within the channel, it would cost over a quarter.
    summary = ota_test("--requests", 150, bs=BS + leaky, ss=SS + leaky)
    assert_passes(summary)
    assert summary["not_granted"] < 0.01 * summary["granted"]


def test_a_gpsdo_with_no_gps_is_warned_of_and_its_offset_tracked():
    summary = ota_test("--clock-source", "gpsdo", ss=f"{SS},gps_locked=0,gpsdo_ppm=0.3")
    assert_passes(summary)
    assert summary["cfo_hz"] == pytest.approx(-690, abs=70)
    warned = {(warning["node"], warning["warning"]) for warning in summary["warnings"]}
    assert warned == {("subscriber", "gps_unlocked"), ("subscriber", "reference_not_shared")}


def test_one_radio_plays_a_crowd():
    summary = ota_test("--stations", 8, "--requests", 800)
    assert_passes(summary)
    assert summary["sent"] > 7 * summary["frames"]


@pytest.mark.parametrize(
    ("flags", "ss", "step", "cause", "fix"),
    [
        ((), f"{SS},loss_db=200", "preamble", "link is cut", "cable"),
        (("--ss-rx-gain", 70), SS, "levels", "subscriber's receiver clips", "--ss-rx-gain"),
        (("--bs-rx-gain", 76), SS, "levels", "base-station's receiver clips", "--bs-rx-gain"),
        ((), f"{SS},extra_ppm=40", "carrier offset", "ppm", "reference"),
        ((), f"{SS},model=b900", "radios", "b900", "device arguments"),
    ],
)
def test_a_failure_names_its_cause(flags, ss, step, cause, fix):
    summary = ota_test(*flags, ss=ss)
    assert (summary["passed"], summary["failed_step"]) == (False, step)
    assert cause in summary["cause"]
    assert fix in summary["fix"]


def judged(frames=0, lose_every=0, air_pace=None, **health):
    judge, faults = LinkJudge(2.3e9, 1, 100, bool(air_pace)), dict.fromkeys(FAULT_FIXES, 0)
    normal = {"clipped_share": 0, "rms_dbfs": -40, "peak_dbfs": -20, "faults": faults, "frames": 99}
    normal.update(state="ranged", cfo_hz=0, ranged=1, advance_samples=1, power_db=0)
    normal.update(bad_control_bursts=0, late_allocations=0)
    faults.update(health.pop("faults", {}))
    for signal_s in (0, 13):
        for node in ("base-station", "subscriber"):
            judge.add(node, {"type": "start", "radio": "any", "radio_rate_hz": 1})
            judge.add(node, {"type": "health", "signal_s": signal_s, **normal, **health})
    judge.add("subscriber", {"type": "state", "station": 0, "cid": 1})
    for frame in range(frames):
        codes = [] if frame % lose_every == 0 else [7]
        judge.add("subscriber", {"type": "sent", "frame": frame, "codes": [7]})
        judge.add("base-station", {"type": "frame", "frame": frame, "codes": codes})
        judge.add(
            "subscriber", {"type": "outcome", "status": "granted" if air_pace else "unanswered"}
        )
    for wall_s in (0, 2) if air_pace else ():
        judge.add("air", {"type": "clock", "air_time_s": air_pace * wall_s, "wall_time_s": wall_s})
    return next(step for step in judge.steps() if step.status != "pass")


@pytest.mark.parametrize(
    ("evidence", "step", "fix"),
    [
        ({"rms_dbfs": -120}, "levels", "raise --bs-rx-gain"),
        ({"ranged": 0}, "ranging", "--ss-tx-gain"),
        ({"ranged": 0, "bad_control_bursts": 90}, "ranging", "--bs-tx-gain"),
        ({"ranged": 0, "faults": {"late_burst": 9}}, "ranging", "--lead-frames"),
        ({"frames": 200, "lose_every": 40}, "codes", "--snr"),
        ({"frames": 200, "lose_every": 100}, "grants", "--snr"),
        ({"frames": 200, "lose_every": 100, "air_pace": 0.9}, "real time", "too slow"),
    ],
)
def test_the_later_steps_can_fail(evidence, step, fix):
    failed = judged(**evidence)
    assert (failed.step, failed.status) == (step, "fail")
    assert fix in failed.fix


def test_an_offset_on_a_shared_reference_holds_the_verdict_until_it_is_warned_of():
    judge = LinkJudge(2.3e9, 1, 100, shared_reference=True)
    judge.health["subscriber"] = {"cfo_hz": -690.0}
    assert judge._carrier_offset() == ("pending",)
    judge.add("subscriber", {"type": "warning", "warning": "reference_not_shared", "message": ""})
    assert judge._carrier_offset()[0] == "pass"


def test_a_signal_ends_the_test_and_its_nodes(bench):
    air = bench.air()
    devices = "--bs-device", bench.device("bs"), "--ss-device", bench.device("ss")
    test = bench.run(*COMMAND, "ota-test", *devices, "--freq", "2.3G", "--requests", 10**6)
    air.wait("joined", 2)
    test.popen.send_signal(signal.SIGTERM)
    assert test.finish() == 130
    air.wait("left", 2)


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (("--bs-device", BS, "--freq", "2.3G"), "--ss-device"),
        (("--bs-device", BS, "--ss-device", SS), "--freq"),
        (("--bs-device", BS, "--ss-device", BS, "--freq", "2.3G"), "same device"),
        (("--bs-device", BS, "--ss-device", "serial=1", "--freq", "2.3G"), "two of a kind"),
        (
            ("--bs-device", BS, "--ss-device", SS, "--freq", "2.3G", "--air", 1, "--real-time"),
            "--patience 0",
        ),
    ],
)
def test_bad_input_is_refused(flags, phrase, refusal):
    assert phrase in refusal("ota-test", *flags)


RADIOS = [os.environ.get(f"WIMAXBR_{name}") for name in ("BS_DEVICE", "SS_DEVICE", "FREQ")]


@pytest.mark.hardware
@pytest.mark.skipif(not all(RADIOS), reason="set WIMAXBR_BS_DEVICE, _SS_DEVICE and _FREQ")
@pytest.mark.parametrize("stations", [1, 3])
def test_two_real_radios(stations):
    flags = os.environ.get("WIMAXBR_OTA_FLAGS", "").split()
    bs, ss, freq = RADIOS
    assert_passes(ota_test("--stations", stations, *flags, bs=bs, ss=ss, freq=freq))


def test_a_nodes_error_is_picked_from_among_uhds_lines():
    log = ["wimaxbr: warning: open socket", "wimaxbr: no such model", "[INFO] [UHD] linux"]
    assert last_error(log) == "no such model"
    assert last_error([log[0], "Aborted"]) == "Aborted"
    assert last_error([]) == ""
