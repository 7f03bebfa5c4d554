"""What a live node refuses, how it reads its file, and how it sets up a (mocked) radio."""

import re

import pytest

from companion import ROOT
from wimaxbr.blocks.radios import usrp, usrp_setup
from wimaxbr.errors import InputError, RunError
from wimaxbr.live.device_arguments import with_master_clock
from wimaxbr.live.node_config import NODES, NodeConfig
from wimaxbr.live.settings_file import read_node_settings

SIM = "type=wimaxbr_sim"


@pytest.mark.parametrize("node", NODES)
@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (("--freq", "2.3G"), "--device"),
        (("--freq", "2.3G", "--device", " , "), "--device"),
        (("--freq", "2.3G", "--device", "serial="), "give UHD's arguments"),
        (("--device", SIM), "--freq"),
        (("--device", SIM, "--freq", "2300"), "freq is 2300"),
        (("--device", "type=wimaxbr-sim", "--freq", "2.3G"), "would be a real radio"),
        (("--device", "serial=1", "--air", "5600", "--freq", "2.3G"), "would be a real radio"),
        (("--device", f"{SIM},modle=n210", "--freq", "2.3G"), "did you mean 'model'"),
        (("--air", "udp://x", "--freq", "2.3G"), "ipc://PATH"),
        (("--device", SIM, "--freq", "2.3G", "--tx-gain", "nan"), "tx_gain"),
        (("--device", SIM, "--freq", "2.3G", "--lo-offset", "far"), "give auto, or Hz"),
        (("--device", SIM, "--freq", "2.3G", "--burst-pad-us", "500"), "0 to 100"),
        (("--device", f"{SIM},lo_leakage_dbfs=45", "--freq", "2.3G"), "-300 to 0"),
        (("--device", f"{SIM},settling_us=soon", "--freq", "2.3G"), "give a number"),
        (("--device", f"{SIM},gps_locked=no", "--freq", "2.3G"), "from 0 to 1"),
    ],
)
def test_nothing_opens_on_bad_settings(node, flags, phrase, refusal):
    assert phrase in refusal(node, *flags)


def test_the_manuals_file_serves_both_nodes(tmp_path):
    (text,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/live.md").read_text(), re.DOTALL)
    (tmp_path / "cell.toml").write_text(text)
    first, second = (NodeConfig(n, **read_node_settings(tmp_path / "cell.toml", n)) for n in NODES)
    assert first.freq == second.freq == 2.3e9
    assert first.device != second.device
    assert first.profile == second.profile
    assert first.profile.perm_base == 3


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("tx_gian = 3", "did you mean 'tx_gain'"),
        ("tx_gain = 'loud'", "use a number"),
        ("device = 5", "give text"),
        ("version = 2", "version"),
        ("[subscriber]\ndetector = 'amp'", "in [subscriber]"),
        ("subscriber = 1", "make it a table"),
        ("[profile]\nsegment = 9", "segment"),
    ],
)
def test_a_bad_file_is_named_with_its_mistake(text, phrase, tmp_path, refusal):
    (tmp_path / "cell.toml").write_text(text)
    message = refusal("base-station", "--config", tmp_path / "cell.toml")
    assert "cell.toml" in message
    assert phrase in message


def test_flags_beat_the_file(tmp_path, refusal):
    (tmp_path / "cell.toml").write_text(f"device = '{SIM}'\nfreq = '2.3G'")
    assert "freq is 1" in refusal("subscriber", "--config", tmp_path / "cell.toml", "--freq", 1)


def test_a_missing_plugin_never_reaches_uhd(fake_uhd, monkeypatch, tmp_path):
    monkeypatch.setattr(usrp, "PLUGIN_PATH", tmp_path / "absent.so")
    with pytest.raises(RunError, match="wimaxbr doctor"):
        usrp.open_usrp(NodeConfig("subscriber", device=SIM, freq=2.3e9))
    assert not fake_uhd.mock_calls


def open_mock(uhd, clock_hz, **settings):
    for side in (uhd.usrp_source.return_value, uhd.usrp_sink.return_value):
        side.get_antennas.return_value = ["TX/RX"]
        side.get_clock_rate.return_value, side.get_bandwidth.return_value = clock_hz, 40e6
        side.get_clock_source.return_value = settings.get("clock_source", "internal")
        side.get_samp_rate.side_effect = lambda side=side: clock_hz / round(
            clock_hz / side.set_samp_rate.call_args[0][0]
        )
    return usrp.open_usrp(NodeConfig("subscriber", device="mock=1", freq=2.3e9, **settings))


@pytest.mark.parametrize(
    ("clock_hz", "rate_hz"), [(44.8e6, 5.6e6), (100e6, 6.25e6), (200e6, 6.25e6), (184.32e6, 7.68e6)]
)
def test_an_exact_rate_is_found_and_the_gain_is_low(fake_uhd, clock_hz, rate_hz):
    source, sink, _ = open_mock(fake_uhd, clock_hz)
    assert source.get_samp_rate() == sink.get_samp_rate() == rate_hz
    sink.set_gain.assert_called_once_with(0, 0)


def test_the_source_is_asked_for_whole_buffers_of_a_millisecond(fake_uhd):
    source = open_mock(fake_uhd, 100e6).source
    assert source.set_recv_timeout.call_args.args[1] is False
    source.set_max_noutput_items.assert_called_once_with(6250)


def test_a_gpsdo_that_cannot_tell_of_its_gps_is_warned_of(fake_uhd):
    source = fake_uhd.usrp_source.return_value
    source.get_mboard_sensor_names.return_value = ["gps_locked"]
    assert "gps_unlocked" not in open_mock(fake_uhd, 100e6, clock_source="gpsdo").tuning.warnings
    source.get_mboard_sensor.side_effect = RuntimeError("no GPGGA message found")
    assert "gps_unlocked" in open_mock(fake_uhd, 100e6, clock_source="gpsdo").tuning.warnings


@pytest.mark.parametrize(
    ("given", "found", "rate_hz", "added"),
    [
        ("type=e3xx", None, 5.6e6, ",master_clock_rate=44800000.0"),
        ("serial=1", ["type=e3xx,product=e320"], 11.2e6, ",master_clock_rate=44800000.0"),
        ("serial=1", ["type=e3xx,product=e310_sg3"], 7.68e6, ",master_clock_rate=61440000.0"),
        ("type=e3xx,master_clock_rate=22.4e6", None, 5.6e6, ""),
        ("serial=1", ["type=b200,product=B210"], 5.6e6, ""),
        ("serial=1", [], 5.6e6, ""),
        ("type=x300", None, 5.6e6, ""),
    ],
)
def test_only_an_e3xx_is_given_a_master_clock(given, found, rate_hz, added):
    assert with_master_clock(given, rate_hz, lambda arguments: found) == given + added


def test_a_radio_that_cannot_serve_is_explained(fake_uhd, monkeypatch):
    with pytest.raises(InputError, match="frames would slip"):
        open_mock(fake_uhd, 50_000_017)
    with pytest.raises(InputError, match="no port 'RX9'"):
        open_mock(fake_uhd, 100e6, rx_antenna="RX9")
    source = fake_uhd.usrp_source.return_value
    source.get_mboard_sensor_names.return_value = ["ref_locked"]
    source.get_mboard_sensor.return_value.to_bool.return_value = False
    monkeypatch.setattr(usrp_setup, "_REFERENCE_LOCK_S", 0)
    with pytest.raises(RunError, match="10 MHz"):
        open_mock(fake_uhd, 100e6, clock_source="external")


def test_a_frequency_beyond_the_radio_sends_nothing(bench):
    air = bench.air()
    node = bench.base_station("--freq", "6.5G", uhd=True)
    assert node.finish() == 2
    assert "within its range" in node.log()
    assert "bursts" not in air.wait("left")[0]
