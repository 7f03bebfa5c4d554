import pytest

from wimaxbr import InputError
from wimaxbr.live.settings_file import read_node_settings
from wimaxbr.phy import Profile


def read(folder, text, encoding="utf-8"):
    (folder / "cell.toml").write_text(text, encoding)
    return read_node_settings(folder / "cell.toml", "base-station")


def test_settings_as_people_type_them(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    text = """version = "1"
        Freq\u00a0= 2.3 GHz
        tx_gain = "\u22123.5 dB"
        frames = 1e3
        lo_offset = Auto
        burst_pad_us = 30 \u00b5s
        rx_antenna = "rx2"
        name = \u201cNord\u00a01\u201d
        publish = "IPC://~/events"
        [Base-Station]
        detector = "CMUD-D2\u00a0"
        phase = Locked
        pcap = "~/a.pcap"
    """
    assert read(tmp_path, text) == {
        "freq": 2.3e9,
        "tx_gain": -3.5,
        "frames": 1000,
        "lo_offset": "auto",
        "burst_pad_us": 30,
        "rx_antenna": "RX2",
        "name": "Nord 1",
        "publish": "ipc:///home/me/events",
        "detector": "cmud-d2",
        "phase": "locked",
        "pcap": "/home/me/a.pcap",
        "profile": Profile(),
    }


def test_a_legacy_code_page_is_read_with_a_warning(tmp_path, caplog):
    assert read(tmp_path, "name = 'Süd'", "cp1252")["name"] == "Süd"
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("tx_gain = 3,5", "a comma may mark decimals or thousands"),
        ('freq = "2,300 MHz"', "a comma may mark decimals or thousands"),
        ("frames = 1.5", "whole number"),
        (r'pcap = "runs\new.pcap"', "single quotes"),
        (r'pcap = "runs\cell.pcap"', "single quotes"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(tmp_path, text, phrase):
    with pytest.raises(InputError, match=phrase):
        read(tmp_path, text)
