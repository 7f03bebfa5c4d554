import json
import re
import signal
import subprocess
import sys

import pytest
import zmq

from commands import json_lines
from companion import ROOT
from live_nodes import PATIENCE_S, await_grants


def test_the_cell_recovers_when_any_one_process_is_killed(bench):
    def start_subscriber(index):
        return bench.subscriber("--rate", 50, name=f"ss{index}", uhd=index == 0)

    def await_all():
        for subscriber in subscribers:
            await_grants(subscriber)

    air, base_station = bench.air(), bench.base_station()
    subscribers = [start_subscriber(index) for index in range(3)]
    await_all()

    for index in (0, 1):  # One is on UHD and one is not.
        subscribers[index].kill()
        air.wait("left", name=f"ss{index}")
        await_grants(subscribers[2])
        subscribers[index] = start_subscriber(index)
        await_all()

    base_station.kill()
    air.wait("left", name="bs")
    base_station = bench.base_station()
    base_station.wait("grant")
    await_all()

    air.kill()
    mark = base_station.mark()
    air = bench.air()
    base_station.wait("fault", since=mark, fault="time_jump")
    air.wait("joined", 4)
    base_station.wait("grant", since=base_station.mark())
    await_all()

    for process in (*subscribers, base_station, air):
        assert process.stop()["type"] == "summary"


@pytest.mark.parametrize(("number", "uhd"), [(signal.SIGINT, True), (signal.SIGTERM, False)])
def test_a_signal_leaves_valid_files_and_a_silent_transmitter(bench, number, uhd):
    air, path = bench.air(), bench.folder / "cell.sigmf-meta"
    pcap = bench.folder / "cell.pcap"
    base_station = bench.base_station("--record", path, "--pcap", pcap, uhd=uhd)
    base_station.wait("frame", 20)
    summary = base_station.stop(number)
    assert (summary["type"], summary["interrupted"]) == ("summary", True)
    assert air.wait("left", name="bs")[0]["bursts"] <= summary["bursts"]
    assert json_lines("detect", path)[-1]["frames"] >= summary["frames"] - 8
    assert pcap.stat().st_size > 50 * summary["frames"]
    assert [event["seq"] for event in base_station.events] == list(range(len(base_station.events)))


def test_the_manuals_client_hears_grants_while_other_listeners_sleep(bench):
    address = f"ipc://{bench.folder}/events"
    (client,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/live.md").read_text(), re.DOTALL)
    assert len(client.splitlines()) <= 10
    assert client.count("tcp://127.0.0.1:5601") == 1
    client = client.replace("tcp://127.0.0.1:5601", address)
    bench.air("--cable")
    subscriber = bench.subscriber("--traffic", "saturated")
    command = bench.node_command("base-station", "bs", "--publish", address)
    with (
        zmq.Context.instance().socket(zmq.SUB) as sleeper,
        subprocess.Popen(command, stdout=subprocess.PIPE) as unread,
        subprocess.Popen([sys.executable, "-uc", client], stdout=subprocess.PIPE) as listener,
    ):
        try:
            sleeper.rcvhwm, sleeper.rcvtimeo = 1, 1000 * PATIENCE_S
            sleeper.subscribe(b"")
            sleeper.connect(address)
            await_grants(subscriber, 400)  # Twice what the unread pipe holds.
            assert b"bytes" in listener.stdout.readline()
            assert json.loads(sleeper.recv())["version"] == 1
            unread.terminate()
            assert unread.wait(PATIENCE_S) == 0
        finally:
            listener.kill()
            unread.kill()


def test_a_second_base_station_and_a_taken_name_are_refused(bench):
    air = bench.air()
    bench.base_station()
    air.wait("joined")
    rival = bench.run(*bench.node_command("base-station", "other"))
    namesake = bench.subscriber(name="bs", uhd=True)
    assert rival.finish() == 2
    assert "already has the base station 'bs'" in rival.log()
    assert namesake.finish() == 1
    assert "use another name" in namesake.log()


def test_the_base_stations_window(bench):
    air = bench.air()
    bench.subscriber("--traffic", "saturated")
    air.wait("joined")
    command = bench.node_command("base-station", "bs", "--gui", "--frames", 400)
    base_station = bench.run("xvfb-run", "-a", *command)
    assert base_station.finish() == 0, base_station.log()
    assert base_station.events[-1]["frames"] >= 400
    assert base_station.of("grant")
