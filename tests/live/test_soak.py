import argparse
import json

import pytest

from wimaxbr.cli import _bench_soak


@pytest.mark.parametrize("flags", [["--unpaced"], []])
def test_a_short_soak_accounts_for_its_frames(flags, capsys):
    parser = argparse.ArgumentParser()
    _bench_soak.add_arguments(parser)
    assert (
        _bench_soak.run(parser.parse_args(["--frames=150", "--stations=4", "--json", *flags])) == 0
    )
    summary = json.loads(capsys.readouterr().out)
    assert summary["frames"] + summary["dropped_frames"] >= 150
    assert 3 <= summary["codes_per_frame"] <= 4.2
    assert len(summary["resident_mb"]) == 10
    latency = summary["latency_ms"]
    if flags:
        assert (summary["dropped_frames"], summary["late_bursts"], latency["p50"]) == (0, 0, None)
    else:
        assert 0 < latency["p50"] <= latency["p99"] <= latency["worst"]
