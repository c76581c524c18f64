"""The real service as a process, scenes to feed it, and patient waiting. Everything stays on loopback."""

import http.client
import json
import os
import re
import socket
import subprocess
import threading
import time
from pathlib import Path

import numpy as np

import pelorus

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("TEST_PROGRAM", str(ROOT / "build" / "pelorus"))
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PELORUS_")}
# The default draws a warning where a process may open only 1024 files, and some tests count warnings.
ENVIRONMENT["PELORUS_MAX_CONNECTIONS"] = "256"
FREE_PORTS = ["--ingest-port", "0", "--results-port", "0", "--http-port", "0"]
PATIENCE_S = 60
RATE = 16000


def wait_for(probe, what):
    """The first true value of probe()."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := probe()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def run(*arguments):
    command = [PROGRAM, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT, timeout=PATIENCE_S)


def refusal(*options):
    """What the service says when these settings stop it from starting."""
    result = run("serve", *FREE_PORTS, *options)
    assert result.returncode == 2, result.stderr
    return result.stderr


def reserved_port(port=0):
    """A socket that holds a port, and refuses connections until it is told to listen."""
    holder = socket.socket()
    holder.settimeout(PATIENCE_S)
    try:
        holder.bind(("127.0.0.1", port))
    except OSError:
        holder.close()
        raise
    return holder


def address_of(holder):
    return "%s:%d" % holder.getsockname()


def accept(listener):
    connection = listener.accept()[0]
    connection.settimeout(PATIENCE_S)
    return connection


def ring(count, radius_m):
    angles = 2 * np.pi * np.arange(count) / count
    return radius_m * np.stack([np.cos(angles), np.sin(angles), np.zeros(count)], axis=1)


RING = ring(6, 0.05)
HEADER = {"format": "f32le", "sample_rate": RATE, "channels": 6, "array": {"sensors": RING.tolist()}}


def unit_vector(azimuth_deg, elevation_deg=0):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    return np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]) * np.cos(elevation)


def degrees_apart(a, b):
    return abs((a - b + 180) % 360 - 180)


def scene(directions, frames=2 * RATE, sensors=RING, rate=RATE, center_hz=None):
    """Plane waves of noise that swells and fades, shaped (frames, sensors). Radio if center_hz is given.

    The samples repeat seamlessly. `directions` holds (azimuth, elevation) in degrees.
    """
    rng = np.random.default_rng(1)
    frequencies = np.fft.fftfreq(frames, 1 / rate) + (center_hz or 0)
    speed = 299792458 if center_hz else 343

    def noise(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    samples = 0.0005 * noise(frames, len(sensors))
    for direction in directions:
        swells = np.interp(np.arange(frames), np.linspace(0, frames, 40), rng.random(40) ** 2)
        leads = np.asarray(sensors) @ unit_vector(*direction) / speed
        spectrum = np.fft.fft(0.1 * swells * noise(frames))[:, None]
        samples += np.fft.ifft(spectrum * np.exp(2j * np.pi * np.outer(frequencies, leads)), axis=0)
    return samples.astype(np.complex64) if center_hz else samples.real.astype(np.float32)


TALKERS = [(1.2, 1.8, 0.6), (2.8, 1.0, 0.4)]


def heard_at(place, talkers=TALKERS, yaw_deg=0):
    """The scene for a ring that stands at `place`, turned by `yaw_deg`."""
    x, y, z = (np.array(talkers) - place).T
    return scene(np.degrees([np.arctan2(y, x) - np.radians(yaw_deg), np.arctan2(z, np.hypot(x, y))]).T)


def two_bands(frames=2 * RATE):
    """A source at azimuth 40 that is mostly below 3 kHz, and one at 200 that is mostly above."""
    low = np.fft.rfftfreq(frames, 1 / RATE)[:, None] < 3000
    parts = [np.fft.rfft(scene([direction], frames), axis=0) for direction in [(40, 30), (200, 10)]]
    first, second = np.fft.irfft(np.where([low, ~low], 1, 0.05) * parts, axis=1)
    return (first + np.roll(second, frames // 3, axis=0)).astype(np.float32)


def low_share(sound, rate=RATE):
    """The share of the power that is below 3 kHz, which tells those two apart."""
    power = abs(np.fft.rfft(sound)) ** 2
    return power[np.fft.rfftfreq(len(sound), 1 / rate) < 3000].sum() / power.sum()


class Service:
    def __init__(self, log_path, options, variables):
        self._log_path = log_path
        defaults = [] if "--http-port" in options else FREE_PORTS
        with open(log_path, "w") as log:
            self.process = subprocess.Popen(
                [PROGRAM, "serve", *defaults, *map(str, options)],
                stdout=subprocess.PIPE, stderr=log, env={**ENVIRONMENT, **variables},
            )
        with self.process.stdout as output:
            self.ports = json.loads(output.readline() or "null")
        assert self.ports, self.log()
        self.url = f"http://127.0.0.1:{self.ports['http_port']}/"

    def client(self, **options):
        ports = {key: self.ports[key] for key in ("ingest_port", "results_port")}
        return pelorus.Client(**{**ports, "timeout_s": PATIENCE_S, **options})

    def fetch(self, path, port="http_port"):
        connection = http.client.HTTPConnection("127.0.0.1", self.ports[port], timeout=PATIENCE_S)
        try:
            connection.request("GET", path)
            return connection.getresponse().read().decode()
        finally:
            connection.close()

    def metric(self, name):
        return float(re.search(rf"^pelorus_{name} (\S+)$", self.fetch("/metrics"), re.MULTILINE)[1])

    def counter(self, name):
        return self.metric(f"{name}_total")

    def log(self):
        return self._log_path.read_text()

    def stop(self):
        if self.process.returncode is None:
            self.process.terminate()
            try:
                assert self.process.wait(PATIENCE_S) == 0, self.log()
            finally:
                self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()


def line(value):
    return json.dumps(value).encode() + b"\n"


def connect(service, port):
    return socket.create_connection(("127.0.0.1", service.ports[port]), PATIENCE_S)


def exchange(service, port, data):
    with connect(service, port) as connection, connection.makefile() as replies:
        connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)
        return [json.loads(reply) for reply in replies]


class Sender:
    """Repeats samples to a service in real time, until it is stopped or the service goes."""

    def __init__(self, client, name, samples, array, header):
        self.records = []
        self._stopping = threading.Event()
        records = client.stream(self._blocks(samples), RATE, array, stream=name, **header)
        self._thread = threading.Thread(target=self._collect, args=[records])
        self._thread.start()

    def _blocks(self, samples):
        while True:
            for block in np.split(samples, 20 * len(samples) // RATE):
                yield block
                if self._stopping.wait(1 / 20):
                    return

    def _collect(self, records):
        try:
            for record in records:
                self.records.append(record)
        except (OSError, pelorus.ServiceError):
            pass  # Tests take services away on purpose, and judge by the records.

    def stop(self):
        self._stopping.set()
        self._thread.join()
