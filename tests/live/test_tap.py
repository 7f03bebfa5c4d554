"""IP over the simulated air. Every device is in a network namespace that the test makes."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

from commands import json_lines
from wimaxbr import InputError
from wimaxbr.live import tap
from wimaxbr.phy import Profile
from wimaxbr.phy.data_burst import RATE_NAMES, RATE_SLOT_BYTES

PEER = Path(__file__).parents[1] / "ip_peer.py"
UNSHARE = "unshare", "--map-root-user", "--net"
MAKE_TAP = "ip tuntap add dev wimax0 mode tap"
ECHO_BYTES = 100_000


@pytest.fixture(scope="module", autouse=True)
def _may_make_namespaces():
    if missing := [name for name in ("unshare", "nsenter", "ip") if not shutil.which(name)]:
        pytest.skip(f"{missing[0]} is not installed")
    trial = subprocess.run([*UNSHARE, *MAKE_TAP.split()], capture_output=True, text=True)
    if trial.returncode:
        pytest.skip(f"no right to make a network namespace with a TAP device: {trial.stderr}")


def namespace(bench, setup):
    """What goes before a command to run it there. It lasts as long as the bench."""
    ready = """echo '{"type": "ready"}'"""
    holder = bench.run(*UNSHARE, "sh", "-ec", f"{setup}; {ready}; exec sleep 1000")
    holder.wait("ready")
    return "nsenter", "--target", str(holder.popen.pid), "--user", "--net", "--preserve-credentials"


def host(bench, address):
    return namespace(
        bench, f"{MAKE_TAP}; ip address add {address}/24 dev wimax0; ip link set wimax0 up"
    )


def test_ping_and_tcp_cross_the_air_and_the_nodes_can_be_operated(bench):
    bench.air("--pace", 1)
    town, farm = host(bench, "192.0.2.1"), host(bench, "192.0.2.2")
    controls = [f"ipc://{bench.folder}/{name}" for name in ("bs", "ss")]
    flags = [("--tap", "wimax0", "--control", control) for control in controls]
    base_station = bench.run(*town, *bench.node_command("base-station", "bs", *flags[0]))
    subscriber = bench.run(*farm, *bench.node_command("subscriber", "ss", *flags[1]))
    bench.run(*town, sys.executable, PEER, "serve", "192.0.2.1").wait("listening")
    subscriber.wait("state", state="ranged")

    client = bench.run(*farm, sys.executable, PEER, "try", "192.0.2.1", controls[0], ECHO_BYTES)
    [result] = client.wait("result")
    assert (result["pings"], result["is_intact"]) == ([True] * 4, True)
    station, _ = json_lines("control", controls[0], "stations")
    assert min(station["uplink_bytes"], station["downlink_bytes"]) > ECHO_BYTES
    assert station["snr_db"] == pytest.approx(14, abs=3)
    # It depends on how the air's clock ran against TCP's, so it is shown and not asserted.
    slot_bytes = RATE_SLOT_BYTES[RATE_NAMES.index(station["uplink_rate"])]
    share = ECHO_BYTES / (result["frames"] * Profile().uplink_slots * slot_bytes)
    print(f"TCP's goodput is {share:.1%} of the slots at {station['uplink_rate']}: {result}")

    changes = "--rx-gain", 14, "--detector", "tls", "--snr", 20, "--backoff", 1, 5
    [changed] = json_lines("control", controls[0], "set", *changes)
    assert list(changed["settings"].values()) == [0, 14, "tls", "free", 20, [1, 5]]
    before, since = base_station.of("health")[-1], subscriber.mark()
    json_lines("control", controls[0], "drop", station["cid"])
    subscriber.wait("state", since=since, state="ranged", cid=station["cid"] + 1)
    assert before["packets"]["received"] > 0
    assert json_lines("control", controls[1])[0]["status"]["role"] == "subscriber"
    for node in (base_station, subscriber):
        packets = node.stop()["packets"]
        assert packets["sent"] == packets["confirmed"] + packets["lost"] > 60
    assert not [control for control in controls if Path(control[6:]).exists()]


@pytest.mark.parametrize(
    ("setup", "words"),
    [
        ("true", "ip tuntap add dev wimax0 mode tap user"),
        ("ip tuntap add dev wimax0 mode tun", "not a TAP device"),
    ],
    ids=["missing", "tun"],
)
def test_a_device_that_cannot_serve_is_refused_with_the_command_that_mends_it(bench, setup, words):
    inside = namespace(bench, setup)
    node = bench.run(*inside, *bench.node_command("subscriber", "ss", "--tap", "wimax0"))
    assert node.finish() == 2
    assert words in node.log()
    devices = subprocess.check_output([*inside, "ip", "link", "show"], text=True)
    assert ("wimax0" in devices) == (setup != "true")


def test_another_users_device_is_refused_likewise(monkeypatch):
    """A namespace of ours has only one user, so the kernel's answer is mocked."""
    denied = PermissionError(errno.EPERM, "Operation not permitted")
    monkeypatch.setattr(tap, "socket", mock.Mock())
    monkeypatch.setattr(tap, "_CLONE_DEVICE", os.devnull)
    monkeypatch.setattr(tap, "fcntl", mock.Mock(**{"ioctl.side_effect": denied}))
    with pytest.raises(InputError, match="ip link delete wimax0 && sudo ip tuntap add dev wimax0"):
        tap.Tap("wimax0")
