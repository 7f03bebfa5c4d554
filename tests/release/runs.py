"""Short runs of every command, as a release's records were made and as the tests repeat them."""

import contextlib
import json
import signal
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor

from commands import COMMAND, wimaxbr
from release.promises import kind_of

SWEEP = "sweep --detector amp --pre-equaliser zf --users 60 --draws 100 --workers 1"
COMMANDS = {
    "loopback": "loopback --stations 2 --frames 12 --traffic saturated",
    "detect": "detect cell.sigmf-meta --csv codes.csv --annotations marked.sigmf-meta",
    "sweep": SWEEP,
    "reproduce": "reproduce figure1 calibration --draws 2 --workers 1",
    "bench-detectors": "bench detectors --symbols 1",
    "bench-system": "bench system --frames 10",
    "bench-soak": "bench soak --frames 20 --stations 1 --unpaced",
    "doctor": "doctor",
    "ota-test": "ota-test --bs-device type=wimaxbr_sim,name=bs --ss-device type=wimaxbr_sim,name=ss"
    " --freq 2.3G --requests 10",
}
CONTROL_HEADER_BYTES = 10  # Of a control payload, before the standard's PDUs.
_PATIENCE_S = 120


def one_of_each_kind(records):
    """Other faults than the overflow that `live_events` causes come and go with the host's load."""
    first = {}
    for record in records:
        if record["type"] != "fault" or kind_of(record) == "overflow":
            first.setdefault(kind_of(record), record)
    return list(first.values())


def run_command(name, folder):
    """Its records. So short a run may well report a failed test, which is status 1."""
    result = wimaxbr(*COMMANDS[name].split(), "--json", cwd=folder)
    assert result.returncode in (0, 1), result.stderr
    assert result.stdout, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


@contextlib.contextmanager
def started(*command):
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def read_until(process, *kinds):
    """Its records, until it has written one of each of these kinds."""
    records, awaited = [], set(kinds)
    for line in process.stdout:
        if line.startswith("{"):
            records.append(json.loads(line))
            awaited.discard(kind_of(records[-1]))
            if not awaited:
                return records
    raise AssertionError(f"it ended with no record of kind {awaited}")


@contextlib.contextmanager
def served_air():
    """Yields the process and its address."""
    with tempfile.TemporaryDirectory() as folder:  # pytest's paths are too long for a socket.
        address = f"ipc://{folder}/air"
        flags = "--bind", address, "--patience", _PATIENCE_S, "--pace", 3, "--json"
        with started(*COMMAND, "air", *flags) as process:
            yield process, address


def live_events(config):
    """The events of the air and of both nodes, in a cell where each node loses samples once."""
    awaited = {"base-station": ["grant", "health"], "subscriber": ["outcome", "health"]}
    radios = {"base-station": "bs", "subscriber": "ss"}  # As `config` names them.
    with (
        ThreadPoolExecutor() as pool,
        served_air() as (air, address),
        contextlib.ExitStack() as ends,
    ):
        flags = "--config", config, "--air", address, "--json"
        nodes = {node: ends.enter_context(started(*COMMAND, node, *flags)) for node in awaited}

        def follow(node):
            events = read_until(nodes[node], *awaited[node])
            fault = "--inject", "overflow", "--radio", radios[node], "--count", 100_000
            assert wimaxbr("air", "--bind", address, *fault).returncode == 0
            return events + read_until(nodes[node], "overflow", "dropped")

        events = dict(zip(nodes, pool.map(follow, nodes, timeout=_PATIENCE_S), strict=True))
        for name, process in {**nodes, "air": air}.items():
            process.send_signal(signal.SIGTERM)
            events[name] = events.get(name, []) + read_until(process, "summary")
        return events
