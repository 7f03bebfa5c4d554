from commands import json_lines
from wimaxbr.detect import DETECTOR_NAMES, instruction_set


def test_every_detector_is_timed_beside_the_peer():
    *cases, summary = json_lines("bench", "--symbols", 5)
    assert summary["instruction_set"] == instruction_set()
    assert {case["detector"] for case in cases} == set(DETECTOR_NAMES)
    for case in cases:
        assert case["median_us"] <= case["p99_us"] <= case["worst_us"]
        assert case["speedup"] == case["peer_median_us"] / case["median_us"]
