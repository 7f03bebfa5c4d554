"""`--control` and `wimaxbr control`, on sockets that each test makes."""

import json
import os
import stat
import tempfile
from unittest import mock

import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from wimaxbr import InputError, RunError
from wimaxbr.live.control.client import ask
from wimaxbr.live.control.protocol import answer
from wimaxbr.live.control.server import ControlServer, checked_control_address

STATUS = b'{"version": 1, "command": "status"}'


def mock_node():
    node = mock.Mock()
    node.status.return_value, node.settings.return_value = {"text": "x" * 9999}, {"tx_gain_db": 0}
    return node


@pytest.fixture
def served():
    with tempfile.TemporaryDirectory() as folder:
        with ControlServer(f"ipc://{folder}/node") as server:
            server.serve(mock_node())
            yield server.address
        assert os.listdir(folder) == []


def client(address, kind):
    socket = zmq.Context.instance().socket(kind)
    socket.linger, socket.rcvtimeo, socket.rcvhwm = 0, 60_000, 1
    socket.connect(address)
    return socket


@pytest.mark.parametrize(
    "address", ["0.0.0.0:5601", "*:5601", "eth0:5601", "127.example:1", "ipc://@node", "ipc://*"]
)
def test_an_address_that_others_could_reach_is_refused(address):
    with pytest.raises(InputError, match="SSH tunnel"):
        checked_control_address(address)


def test_only_its_owner_can_open_an_ipc_path_and_a_second_node_leaves_it_alone(served):
    assert stat.S_IMODE(os.stat(served.removeprefix("ipc://")).st_mode) == 0o600
    with pytest.raises(InputError, match="in use"):
        ControlServer(served)
    assert ask(served, "status", 60)["settings"] == {"tx_gain_db": 0}


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"version": 2, "command": "status"}, "version"),
        ({"version": True, "command": "status"}, "version"),
        ({"command": "exec"}, "unknown"),
        ({"command": "status", "path": "x"}, "takes no"),
        ({"command": "set"}, "needs one of"),
        ({"command": "set", "tx_gain_db": 1, "rx_gain_db": float("nan")}, "rx_gain_db"),
        ({"command": "set", "tx_gain_db": 10**400}, "tx_gain_db"),
        ({"command": "set", "detector": "module:Class"}, "unknown"),
        ({"command": "set", "backoff": [3, 2]}, "backoff"),
        ({"command": "set", "tx_gain_db": 1, "backoff": [2, 3]}, "only a base station"),
        ({"command": "drop", "cid": "1"}, "cid"),
        ({"command": "status", "pad": "x" * 5000}, "4096 at most"),
    ],
)
def test_a_bad_request_is_refused_whole(fields, words):
    node = mock_node()
    reply = json.loads(answer(node, json.dumps({"version": 1, **fields}).encode()))
    assert (reply["ok"], reply["version"]) == (False, 1)
    assert words in reply["error"]
    assert not node.change.called
    assert not node.drop_station.called


@given(st.one_of(st.binary(), st.text('[]{}":,1 ').map(str.encode), st.just(b"[" * 4000)))
def test_arbitrary_bytes_are_refused(data):
    assert json.loads(answer(mock_node(), data))["ok"] is False


def test_it_serves_on_beside_a_stalled_client_and_after_bad_messages(served):
    with client(served, zmq.DEALER) as stalled, client(served, zmq.DEALER) as oversized:
        for _ in range(100):
            stalled.send(STATUS)
        oversized.send(bytes(2**20))
        with client(served, zmq.REQ) as asker:
            for parts, is_good in (([b""], False), ([STATUS, STATUS], False), ([STATUS], True)):
                asker.send_multipart(parts)
                assert asker.recv_json()["ok"] is is_good
        assert not oversized.poll(0)


def test_with_no_node_the_client_says_how_to_start_one():
    with tempfile.TemporaryDirectory() as folder, pytest.raises(RunError, match="--control"):
        ask(f"ipc://{folder}/node", "status", 0.05)
