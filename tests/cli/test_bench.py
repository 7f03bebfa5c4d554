import pytest

from commands import assert_refused, json_lines, wimaxbr
from release.promises import RELEASES, assert_fields_kept
from wimaxbr.detect import DETECTOR_NAMES, instruction_set


def bench(suite, *flags):
    records = json_lines("bench", suite, *flags)
    for release in RELEASES:
        assert_fields_kept(release, f"bench-{suite}", records)
    return records


def test_every_detector_is_timed_beside_the_peer():
    *cases, summary = bench("detectors", "--symbols", 5)
    assert summary["instruction_set"] == instruction_set()
    assert {case["detector"] for case in cases} == set(DETECTOR_NAMES)
    for case in cases:
        assert case["median_us"] <= case["p99_us"] <= case["worst_us"]
        assert case["speedup"] == case["peer_median_us"] / case["median_us"]
        assert min(case["batch_us"], case["two_threads_us"], case["peer_mean_us"]) > 0


def test_the_timed_flowgraphs_do_their_full_work():
    *cases, _ = bench("system", "--frames", 20)
    work = {case["case"]: case["work_per_frame"] for case in cases}
    assert min(work["receiver"], work["cell"]) > 35
    assert work["receiver, 10 MHz"] > 35
    for case in ("base station", "base station, 10 MHz", "live base station, Ethernet packets"):
        assert work[case] > 25
    assert work["subscriber, 10 MHz"] > 0.4
    assert work["subscriber"] > 0.4
    assert work["base station, full of data"] > 600


@pytest.mark.parametrize("flags", [["--unpaced"], []])
def test_a_short_soak_accounts_for_its_frames(flags):
    (summary,) = bench("soak", "--frames", 150, "--stations", 4, *flags)
    assert summary["frames"] + summary["dropped_frames"] >= 150
    heard_share = 1 - summary["hurried_frames"] / summary["frames"]
    assert 3 * heard_share <= summary["codes_per_frame"] <= 4.2
    assert len(summary["resident_mb"]) == 10
    latency = summary["latency_ms"]
    if flags:
        assert (summary["dropped_frames"], summary["late_bursts"], latency["p50"]) == (0, 0, None)
        assert summary["grants_per_frame"] > 3.5
    else:
        assert 0 < latency["p50"] <= latency["p99"] <= latency["worst"]
        assert 0 <= summary["peer_late_share"] < 1


def test_packets_are_measured_against_load_and_drawn(tmp_path):
    flags = "--stations", 6, "--frames", 10, "--loads", 200, "--plot", tmp_path / "load.svg"
    *cases, _ = json_lines("bench", "packets", *flags)
    assert [case["detector"] for case in cases] == ["amp-spread", "tls", "correlator"]
    for case in cases:
        assert case["packets"]["delivered"] == case["packets"]["sent"] > 20
        assert 45 <= case["packet_delay_ms"]["p50"] <= 100
    assert "goodput" in (tmp_path / "load.svg").read_text()


def test_a_flag_of_another_suite_is_refused():
    assert_refused(wimaxbr("bench", "--unpaced"), "--unpaced", "bench soak")
