"""`pelorus listen`, and /v1/audio as other programs take it."""

import os
import pty
import subprocess

import numpy as np
import pytest

from rig import (ENVIRONMENT, PATIENCE_S, PROGRAM, RATE, RING, degrees_apart, low_share, run, two_bands,
                 wait_for)

SAMPLES = two_bands()


@pytest.fixture
def start(cleanup):
    def start_one(*command, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT}
        process = cleanup.enter_context(subprocess.Popen([*map(str, command)], **(pipes | options)))
        cleanup.callback(process.kill)
        return process

    return start_one


def listen(service, *options):
    return [PROGRAM, "listen", "--host", f"127.0.0.1:{service.ports['http_port']}", *options]


def test_the_command_and_ffmpeg_hear_each_source(serve, start):
    service = serve("--audio")
    name = "a b&c=é"
    commands = {n: start(*listen(service, "--stream", name, "--source", n)) for n in (1, 2)}
    ffmpeg = start("ffmpeg", "-nostdin", "-i", service.url + "v1/audio?source=1", "-f", "s16le", "-")
    wait_for(lambda: service.metric("listeners") == 3, "the listeners")
    *_, last = service.client().stream(SAMPLES, RATE, RING, stream=name, pace="exact")
    heard = {n: command.communicate(timeout=PATIENCE_S)[0] for n, command in commands.items()}
    assert [command.returncode for command in commands.values()] == [0, 0]
    assert ffmpeg.communicate(timeout=PATIENCE_S)[0] == heard[1][44:]
    assert len(last.sources) == 2
    for source in last.sources:
        sound = np.frombuffer(heard[source.id][44:], "<i2")
        assert len(sound) == len(SAMPLES)
        is_low = degrees_apart(source.azimuth_deg, 40) < 10
        assert low_share(sound[RATE:]) == pytest.approx(float(is_low), abs=0.1)


def test_it_gives_the_samples_of_separate_live(serve, start, tmp_path):
    talk, array = tmp_path / "talk.wav", ["--array", "ring:6:0.05"]
    run("simulate", "--source", "40,turn=10", "--source", "200,start=1", "--duration", 2.55, "--out", talk)
    assert run("separate", talk, *array, "--live", "--out", tmp_path / "apart").returncode == 0
    service = serve("--audio", *array)
    commands = {n: start(*listen(service, "--source", n)) for n in (1, 2)}
    wait_for(lambda: service.metric("listeners") == 2, "the listeners")
    run("send", talk, "--pace", "exact", "--ingest-port", service.ports["ingest_port"])
    for n, command in commands.items():
        heard = command.communicate(timeout=PATIENCE_S)[0][44:]
        assert any(heard) and heard == (tmp_path / "apart" / f"source-{n}.wav").read_bytes()[44:]


def test_a_closed_pipe_ends_it_quietly(serve, send, start, certificate):
    service = serve("--audio", "--tls-cert", certificate[0], "--tls-key", certificate[1],
                    PELORUS_READ_TOKEN="sesame")
    command = listen(service, "--tls-ca", certificate[0])
    stranger = run(*command[1:])
    assert stranger.returncode == 1 and "unauthorized" in stranger.stderr and not stranger.stdout
    listener = start(*command, env=ENVIRONMENT | {"PELORUS_READ_TOKEN": "sesame"})
    assert b"Waiting for the stream" in listener.stderr.readline()
    start(PROGRAM, "simulate", "--send", "--duration", 0, "--tls-ca", certificate[0],
          "--ingest-port", service.ports["ingest_port"])
    assert listener.stdout.read(1000).startswith(b"RIFF")
    listener.stdout.close()
    assert listener.wait(PATIENCE_S) == 0 and listener.stderr.read() == b""


def test_it_says_why_it_cannot_listen(serve, start):
    service = serve()
    off = run(*listen(service)[1:])
    assert off.returncode == 1 and "--audio" in off.stderr and not off.stdout
    usage = run(*listen(service, "--elevation", 10)[1:])
    assert usage.returncode == 2 and "--azimuth" in usage.stderr
    wrong_port = run("listen", "--http-port", service.ports["results_port"])
    assert wrong_port.returncode == 1 and "wrong_port" in wrong_port.stderr
    ends = pty.openpty()
    on_terminal = start(*listen(service), stdout=ends[1])
    assert on_terminal.wait(PATIENCE_S) == 2 and b"| aplay" in on_terminal.stderr.read()
    for end in ends:
        os.close(end)
