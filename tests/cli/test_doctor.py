from commands import json_lines, wimaxbr
from companion import ROOT


def test_a_radio_is_sought_only_when_named(monkeypatch):
    monkeypatch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
    plain = {check.get("name"): check for check in json_lines("doctor")}
    assert "radio" not in plain
    assert plain["simulated USRP"]["status"] == "ok"
    *_, radio, summary = json_lines("doctor", "--radio", "type=wimaxbr_sim,name=north")
    assert (radio["name"], radio["status"], summary["problems"]) == ("radio", "ok", 0)
    assert "name=north" in radio["found"]


def test_a_mistyped_argument_is_named():
    result = wimaxbr("doctor", "--radio", "type=wimaxbr_sim,modle=n210")
    assert result.returncode == 1
    assert "'modle'" in result.stdout
