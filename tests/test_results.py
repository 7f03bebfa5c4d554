"""Holds the manual's figures for whole cells, on another seed and within a short run's margin."""

import math
import re
from pathlib import Path

import pytest

from commands import json_lines

RESULTS = (Path(__file__).parents[1] / "docs/results.md").read_text()
FRAMES, SEED = 50, 4711


def table(heading):
    """The rows of the first table under it."""
    rows = re.search(rf"### {heading}\n.*?\|---[-|]*\n(.*?)\n\n", RESULTS, re.DOTALL)[1]
    return [[cell.strip(" `*") for cell in row.split("|")[1:-1]] for row in rows.splitlines()]


def number(cell):
    return float(re.match(r"[\d.]+", cell)[0]) / (100 if "%" in cell else 1)


def margin(mean):
    """Three standard deviations of a count. Errors come in episodes, which triples the variance."""
    return 3 * math.sqrt(3 * mean + 1)


def assert_as_published(count, mean):
    assert abs(count - mean) <= margin(mean)


def saturated(*flags):
    common = "--traffic", "saturated", "--frames", FRAMES, "--seed", SEED
    return json_lines("loopback", *common, *flags)[-1]


@pytest.mark.parametrize("row", table("Moving stations"), ids=lambda row: f"{row[0]} {row[1]}")
def test_moving_stations(row):
    """Seeds differ in how many stations are fast, so the bound is the worst of those published."""
    stations, flags, *figures = row
    missed, false, ranged_s = (number(cell.partition("(")[2]) for cell in figures)
    summary = saturated("--stations", stations, *flags.split())
    assert summary["ranged"] == int(stations)
    assert summary["ranging_time_s"] <= 1.5 * ranged_s
    assert summary["sent"] + summary["collisions"] >= 0.98 * FRAMES * int(stations)
    assert summary["missed"] <= missed * summary["sent"] + margin(missed * summary["sent"])
    assert summary["false"] <= false * FRAMES + margin(false * FRAMES)


def test_the_default_receiver_in_the_best_case():
    _, _, missed, _, false, _ = table("Detectors on the same work")[0]
    summary = saturated()
    assert_as_published(summary["missed"], number(missed) * summary["sent"])
    assert_as_published(summary["false"], number(false) * FRAMES)


def test_the_conventional_receiver():
    detector, pre_equaliser, _, missed, _, false = table("Detectors on the same work")[-1]
    flags = "--detector", detector, "--pre-equaliser", pre_equaliser, "--latency-ms", 12
    summary = saturated(*flags, "--frames", 20)
    assert_as_published(summary["sent"] - summary["missed"], (1 - number(missed)) * summary["sent"])
    assert_as_published(summary["false"], number(false) * 20)


def test_two_hundred_requests_at_once():
    _, backoff, *delays_ms = table("Two hundred requests at once")[0]
    flags = "--traffic", "burst", "--stations", 200, "--backoff", *backoff.split()
    summary = json_lines("loopback", *flags, "--seed", SEED)[-1]
    assert summary["granted"] == 200
    assert summary["ranging_time_s"] <= 1.5
    assert summary["delay_ms"]["p95"] == pytest.approx(number(delays_ms[-1]), abs=12)
