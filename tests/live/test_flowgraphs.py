"""The two Companion flowgraphs, with unchanged UHD blocks."""

import runpy
import signal
import sys

import pytest

from companion import ROOT, grcc
from live_nodes import FREQ_HZ, await_grants


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    found = [
        grcc(ROOT / f"apps/{node}_usrp.grc", folder) for node in ("base_station", "subscriber")
    ]
    for program in found:  # Any other arguments could send UHD looking for real radios.
        assert program.read_text().count("""",".join((usrp, ''))""") == 2
    return found


def test_requests_are_granted_with_each_detector(programs, bench):
    def start(program, device, *flags):
        return bench.run(sys.executable, program, "--device", device, "--freq", FREQ_HZ, *flags)

    air = bench.air()
    subscriber = start(programs[1], bench.device("ss", ",model=n210"), "--rate", 50)
    for count, detector in enumerate(("amp", "tls", "cmud-d2"), 1):
        base_station = start(programs[0], bench.device("bs"), "--detector", detector)
        base_station.wait("grant", 5)
        await_grants(subscriber, 5)
        base_station.stop(signal.SIGTERM)
        air.wait("left", count, name="bs")
    assert not subscriber.of("outcome", status="unanswered")


def test_a_b210_and_an_e320_meet_at_10_mhz_with_their_own_lo_offsets(programs, bench):
    bench.air("--bandwidth", 10)
    flags = "--freq", FREQ_HZ, "--bandwidth", 10
    devices = bench.device("bs", ",lo_leakage_dbfs=-10"), bench.device("ss", ",model=e320")
    bench.run(sys.executable, programs[0], "--device", devices[0], *flags)
    own = "--rate", 50, "--lo-offset", "5.4321M", "--burst-pad-us", 10
    subscriber = bench.run(sys.executable, programs[1], "--device", devices[1], *flags, *own)
    await_grants(subscriber, 5)
    assert "wimaxbr: warning: the LO is within the channel" in subscriber.log()


@pytest.mark.parametrize("index", [0, 1])
@pytest.mark.parametrize(
    ("settings", "phrase"),
    [({"freq": FREQ_HZ}, "the device is ''"), ({"device": "type=wimaxbr_sim"}, "--freq")],
)
def test_nothing_opens_without_a_device_and_a_frequency(
    programs, index, settings, phrase, fake_uhd, capsys
):
    top_block = runpy.run_path(str(programs[index]))[programs[index].stem]
    with pytest.raises(SystemExit, match="2"):
        top_block(**settings)
    assert phrase in capsys.readouterr().err
    assert not fake_uhd.mock_calls
