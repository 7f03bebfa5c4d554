import signal
import sys
from unittest import mock

import gnuradio
import pytest

from live_nodes import open_bench
from wimaxbr.cli.main import main
from wimaxbr.live.link_test import children


@pytest.fixture
def bench():
    with open_bench() as opened:
        yield opened


@pytest.fixture
def fake_uhd(monkeypatch):
    """With it, not even a broken guard could reach UHD or start a node."""
    uhd = mock.MagicMock()
    monkeypatch.setitem(sys.modules, "gnuradio.uhd", uhd)
    monkeypatch.setattr(gnuradio, "uhd", uhd, raising=False)
    monkeypatch.setattr(children.Children, "start", mock.Mock(side_effect=AssertionError))
    return uhd


@pytest.fixture
def refusal(fake_uhd, capsys, monkeypatch):
    """The message with which a command exits with status 2, having opened no radio."""
    monkeypatch.setattr(signal, "signal", mock.Mock())

    def run(*args):
        assert main(list(map(str, args))) == 2
        assert not fake_uhd.mock_calls
        return capsys.readouterr().err

    return run
