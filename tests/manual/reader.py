"""Types a page's examples, one after another, in the current folder.

- A command that ends with & goes on while the page does. A new `pelorus serve` takes the place of the last.
- A command whose comment says "until Ctrl-C" is stopped once it has printed something.
- A command that needs the checkout (./run, tests/ or ../) is left out, as is a block that is marked.
- Each port on loopback is exchanged for one that is reserved here, so no other service is met.
"""

from __future__ import annotations

import contextlib
import functools
import os
import re
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

from pages import PROGRAM, Example

PATIENCE_S = 120
NEEDS_CHECKOUT = re.compile(r"(^| )(\./run |tests/|\.\./)")
MUST_BE_MARKED = re.compile(r"\b(sudo|docker|kubectl|pip|arecord|aplay)\b|--(device|bind|host|nats)\b")
LOOPBACK_PORT = re.compile(r"(?:(?<=localhost[: ])|(?<=127\.0\.0\.1[: ]))\d+")


class Job:
    def __init__(self, command: str, environment: dict[str, str]) -> None:
        self.command = command
        self._out, self._err = (tempfile.NamedTemporaryFile("a") for _ in range(2))
        # With a trap, the shell outlives the signal that stops it and gives the command's own status.
        self._process = subprocess.Popen(
            ["bash", "-e", "-o", "pipefail", "-c", f"trap : TERM; {command}"], env=environment,
            stdin=subprocess.DEVNULL, stdout=self._out, stderr=self._err, start_new_session=True)

    def output(self) -> str:
        return "".join(Path(file.name).read_text(errors="replace") for file in (self._err, self._out))

    def wait_until_it_prints(self) -> None:
        self._wait(lambda: os.path.getsize(self._out.name) > 0 or self._process.poll() is not None)
        assert self._process.returncode is None, f"{self.command}\nended early:\n{self.output()}"

    def finish(self, *also_good: int) -> None:
        self._wait(lambda: self._process.poll() is not None)
        status = self._process.returncode
        assert status in (0, *also_good), f"{self.command}\nended with {status}:\n{self.output()}"

    def stop(self) -> None:
        self._send(signal.SIGTERM)  # A test that was started in the background would ignore SIGINT.
        self.finish(-signal.SIGTERM, 128 + signal.SIGTERM)

    def kill(self) -> None:
        self._send(signal.SIGKILL)
        self._process.wait()

    def _send(self, number: int) -> None:
        if self._process.poll() is None:
            os.killpg(self._process.pid, number)

    def _wait(self, is_over: Callable[[], bool]) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while not is_over():
            assert time.monotonic() < deadline, f"{self.command}\nhangs:\n{self.output()}"
            time.sleep(0.02)


class Reader:
    def __init__(self, cleanup: contextlib.ExitStack) -> None:
        self._cleanup = cleanup
        self._holders: dict[str, socket.socket] = {}
        self._background: list[Job] = []
        self._globals: dict[str, Any] = {}
        Path("build").mkdir()
        Path("build/pelorus").symlink_to(PROGRAM)
        self._environment = {
            "PATH": f"{Path('build').resolve()}:{os.environ['PATH']}",
            "HOME": os.getcwd(),
            "PELORUS_INGEST_PORT": str(self._port("7400")),
            "PELORUS_RESULTS_PORT": str(self._port("7401")),
            "PELORUS_HTTP_PORT": str(self._port("7402")),
        }

    def type(self, example: Example) -> None:
        if example.is_marked or NEEDS_CHECKOUT.search(example.code):
            return
        if example.is_python:
            self._run_python(example.code)
        else:
            self._run_command(example.code, example.output)

    def stop_background(self) -> None:
        while self._background:
            self._background.pop().stop()

    def _port(self, usual: str) -> int:
        """A socket that is bound but does not listen keeps the port from all but a service that names it."""
        if usual not in self._holders:
            holder = self._holders[usual] = self._cleanup.enter_context(socket.socket())
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind(("127.0.0.1", 0))
        return int(self._holders[usual].getsockname()[1])

    def _run_python(self, code: str) -> None:
        import pelorus

        client = functools.partial(
            pelorus.Client, ingest_port=self._port("7400"), results_port=self._port("7401"))
        with mock.patch("pelorus.Client", client):
            exec(code, self._globals)

    def _run_command(self, line: str, shown: str) -> None:
        command, _, comment = (part.strip() for part in line.partition(" # "))
        assert not MUST_BE_MARKED.search(command), f"{line}\nneeds <!-- not run: REASON --> above its block"
        command = LOOPBACK_PORT.sub(lambda usual: str(self._port(usual[0])), command)
        is_service = "pelorus serve" in command
        if is_service:
            self.stop_background()
        job = Job(command.removesuffix("&"), self._environment)
        self._cleanup.callback(job.kill)
        if is_service:
            job.wait_until_it_prints()  # That it listens.
        if is_service or command.endswith("&"):
            self._background.append(job)
        elif "until ctrl-c" in comment.lower():
            job.wait_until_it_prints()
            job.stop()
        else:
            job.finish()
        # The numbers may differ, and so may the count of rows, but the words come, and in that order.
        printed = iter(words(job.output()))
        for word in dict.fromkeys(words(shown)):
            assert word in printed, f"{command}\nprints no {word!r}, but prints instead:\n{job.output()}"


def words(text: str) -> list[str]:
    return re.findall(r"[A-Za-z_]{2,}", text)
