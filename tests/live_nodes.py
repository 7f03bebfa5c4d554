"""Live nodes as processes. Every radio here is on a simulated air that the test starts."""

import contextlib
import json
import signal
import subprocess
import tempfile
import threading
from pathlib import Path

from commands import COMMAND
from wimaxbr.live.air.client import inject, wait_for_air
from wimaxbr.live.air.protocol import Injection

PATIENCE_S = 120
FREQ_HZ = 2.3e9


class Events:
    def __init__(self):
        self.events, self.ended = [], False
        self._changed = threading.Condition()

    def add(self, event):
        with self._changed:
            self.ended |= event is None
            self.events += [event] if event else []
            self._changed.notify_all()

    def of(self, kind, since=0, **fields):
        wanted = {"type": kind, **fields}.items()
        return [event for event in self.events[since:] if wanted <= event.items()]

    def mark(self):
        return len(self.events)

    def wait(self, kind, count=1, since=0, **fields):
        """The first `count` such events after the mark `since`."""
        with self._changed:
            self._changed.wait_for(
                lambda: self.ended or len(self.of(kind, since, **fields)) >= count, PATIENCE_S
            )
        found = self.of(kind, since, **fields)
        assert len(found) >= count, (kind, fields, self.log(), self.events[-3:])
        return found[:count]

    def log(self):
        return ""


class Process(Events):
    def __init__(self, command, log_path, **options):
        super().__init__()
        self._log_path = log_path
        with open(log_path, "w") as log:
            self.popen = subprocess.Popen(
                list(map(str, command)), stdout=subprocess.PIPE, stderr=log, text=True, **options
            )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.popen.stdout:
            if line.startswith("{") and line.endswith("\n"):
                self.add(json.loads(line))
        self.add(None)

    def log(self):
        return self._log_path.read_text()

    def finish(self):
        status = self.popen.wait(PATIENCE_S)
        self._reader.join()
        assert "Traceback" not in self.log()
        return status

    def stop(self, number=signal.SIGINT):
        self.popen.send_signal(number)
        assert self.finish() == 0, self.log()
        return self.events[-1]

    def kill(self):
        self.popen.kill()
        self.popen.wait()


class Bench:
    """An air that waits for slow nodes, so that a busy machine only makes a test take longer."""

    def __init__(self, folder):
        self.folder, self.address = folder, f"ipc://{folder}/air"
        self.processes = []

    def run(self, *command, **options):
        log_path = self.folder / f"{len(self.processes)}.log"
        self.processes.append(Process(command, log_path, **options))
        return self.processes[-1]

    def air(self, *flags):
        settings = "--bind", self.address, "--pace", 3, "--patience", PATIENCE_S, "--json"
        process = self.run(*COMMAND, "air", *settings, *flags)
        wait_for_air(self.address, PATIENCE_S)
        return process

    def device(self, name, more=""):
        return f"type=wimaxbr_sim,name={name},air={self.address}{more}"

    def node_command(self, node, name, *flags, uhd=False):
        radio = ("--device", self.device(name)) if uhd else ("--air", self.address, "--name", name)
        settings = "--freq", FREQ_HZ, "--radio-timeout", PATIENCE_S, "--json"
        return [*COMMAND, node, *radio, *map(str, (*settings, *flags))]

    def base_station(self, *flags, uhd=False, **options):
        return self.run(*self.node_command("base-station", "bs", *flags, uhd=uhd), **options)

    def subscriber(self, *flags, name="ss", uhd=False):
        return self.run(*self.node_command("subscriber", name, *flags, uhd=uhd))

    def inject(self, name, fault, count=1):
        inject(self.address, Injection(name, fault, int(count)), PATIENCE_S)


@contextlib.contextmanager
def open_bench():
    with tempfile.TemporaryDirectory() as folder:  # pytest's paths are too long for a socket.
        bench = Bench(Path(folder))
        try:
            yield bench
        finally:
            for process in bench.processes:
                process.kill()


def await_grants(subscriber, count=3):
    """Requests that are granted from now on."""
    subscriber.wait("outcome", count, subscriber.mark(), status="granted")
