"""Runs the built program in an empty folder, and against services on ports of their own."""

import json
import os
import pty
import queue
import subprocess
import threading
from pathlib import Path

import pytest

PROGRAM = os.environ.get("TEST_PROGRAM", str(Path(__file__).parents[3] / "build" / "pelorus"))
DEADLINE_S = 300


class Program:
    """Command lines are text, split at spaces."""

    free_ports = "--ingest-port 0 --results-port 0 --http-port 0"

    def __init__(self):
        self.started = []

    def run(self, line, status=0, **options):
        done = subprocess.run([PROGRAM, *line.split()], capture_output=True, timeout=DEADLINE_S, **options)
        assert done.returncode == status, done.stderr.decode()
        return done

    def records(self, line, **options):
        return [json.loads(text) for text in self.run(line, **options).stdout.splitlines()]

    def refusal(self, line, status=2, **options):
        done = self.run(line, status, **options)
        assert not done.stdout
        return done.stderr.decode()

    def start(self, line, **options):
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE} | options
        self.started.append(subprocess.Popen([PROGRAM, *line.split()], **options))
        return self.started[-1]

    def lines(self, process):
        """The process's output, read on a thread so that a full pipe never stalls it."""
        read = queue.Queue()
        threading.Thread(target=lambda: [*map(read.put, process.stdout), read.put(None)], daemon=True).start()
        return iter(lambda: read.get(timeout=DEADLINE_S), None)

    def on_terminal(self, line):
        """All that the command shows when both its outputs are a terminal."""
        ours, its = pty.openpty()
        process = self.start(line, stdout=its, stderr=its)
        os.close(its)
        shown = b""
        with open(ours, "rb", buffering=0) as terminal:
            try:
                while piece := terminal.read(4096):
                    shown += piece
            except OSError:  # How Linux says that the other side has closed.
                pass
        assert process.wait(DEADLINE_S) == 0, shown
        return shown.decode()

    def serve(self, line=""):
        """Starts a service, and returns the options that reach it."""
        ports = json.loads(self.start(f"serve {self.free_ports} {line}").stdout.readline())
        return f"--ingest-port {ports['ingest_port']} --results-port {ports['results_port']}"


@pytest.fixture
def pelorus(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("PELORUS_")]:
        monkeypatch.delenv(name)
    program = Program()
    yield program
    for process in program.started:
        process.kill()
        process.wait()


@pytest.fixture
def azimuths():
    return lambda record: sorted(source["azimuth_deg"] for source in record["sources"])
