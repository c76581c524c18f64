import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rig import (RATE, RING, accept, address_of, low_share, refusal, reserved_port, scene, two_bands,
                 unit_vector, wait_for)


def messages(connection):
    """Cuts the stream as odas_web does, which therefore sees a message only once the next has begun."""
    pending = ""
    while piece := connection.recv(4096):
        pending += piece.decode()
        while "}\n{" in pending:
            message, pending = pending.split("}\n{", 1)
            assert "}" not in message[-3:-1], "odas_web would not restore the closing brace"
            yield json.loads(message + "}")
            pending = "{" + pending


def points_at(slot, direction):
    return np.dot([slot["x"], slot["y"], slot["z"]], unit_vector(*direction)) > np.cos(np.radians(5))


@pytest.mark.parametrize("option, keys", [
    ("--odas-tracked", ["id", "tag", "x", "y", "z", "activity"]),
    ("--odas-potential", ["x", "y", "z", "E"]),
])
def test_a_consumer_gets_each_record_and_then_an_empty_one(serve, option, keys):
    with reserved_port() as listener:
        listener.listen()
        service = serve(option, address_of(listener))
        with accept(listener) as connection:
            records = list(service.client().stream(scene([(30, 20)]), RATE, RING))
            service.stop()
            received = list(messages(connection))
    assert [message["timeStamp"] for message in received] == list(range(1, len(records) + 2))
    assert all([list(slot) for slot in message["src"]] == [keys] * 4 for message in received)
    assert points_at(received[-2]["src"][0], (30, 20))
    assert not any(value for slot in received[-1]["src"] for value in slot.values())


def test_it_keeps_trying_a_consumer_that_is_late_or_restarts(serve, send):
    with reserved_port() as listener:
        service = serve("--odas-tracked", address_of(listener))
        send(service.client(), "room", scene([(30, 20)]))
        wait_for(lambda: service.counter("odas_dropped") >= 25, "records with nobody to take them")
        assert service.log().count("will keep trying") == 1 and "consumer of ODAS listening" in service.log()
        listener.listen()
        for _ in range(2):
            with accept(listener) as connection:
                received = messages(connection)
                assert next(received)["timeStamp"] == 1
                assert any(points_at(message["src"][0], (30, 20)) for message in received)


@pytest.mark.parametrize("options, followed", [([], (30, 20)), (["--odas-stream", "second"], (200, 20))])
def test_two_streams_are_never_mixed(serve, send, options, followed):
    with reserved_port() as listener:
        listener.listen()
        service = serve("--odas-potential", address_of(listener), *options)
        with accept(listener) as connection:
            first = send(service.client(), "first", scene([(30, 20)]))
            wait_for(lambda: first.records, "the first stream")
            list(service.client().stream(scene([(200, 20)]), RATE, RING, stream="second"))
            wait_for(lambda: any(record.sources for record in first.records), "the first stream's source")
            service.stop()
            slots = [message["src"][0] for message in messages(connection) if message["src"][0]["E"]]
    ignored = (230 - followed[0], 20)
    assert any(points_at(slot, followed) for slot in slots)
    assert not any(points_at(slot, ignored) for slot in slots)


def read_all(connection):
    return b"".join(iter(lambda: connection.recv(1 << 16), b""))


def test_each_channel_of_the_audio_is_the_source_in_that_slot(serve, cleanup):
    options = ["--odas-tracked", "--odas-separated", "--odas-postfiltered"]
    listeners = [cleanup.enter_context(reserved_port()) for _ in options]
    for listener in listeners:
        listener.listen()
    service = serve("--audio", *[word for pair in zip(options, map(address_of, listeners)) for word in pair])
    tracked, *audio = [cleanup.enter_context(accept(listener)) for listener in listeners]
    wait_for(lambda: service.metric("listeners") == 2, "the bridges")
    with ThreadPoolExecutor() as pool:
        reading = pool.map(read_all, audio)
        list(service.client().stream(two_bands(), RATE, RING, pace="exact"))
        service.stop()
        separated, postfiltered = [np.frombuffer(data, "<i2").reshape(-1, 4) for data in reading]
    slots = list(messages(tracked))[-2]["src"]
    assert sorted(points_at(slot, (40, 30)) for slot in slots[:2]) == [False, True]
    for sound in separated, postfiltered:
        assert len(sound) == 2 * RATE and not sound[RATE:, 2:].any()
        for slot, channel in zip(slots[:2], sound[RATE:].T):
            assert low_share(channel) == pytest.approx(float(points_at(slot, (40, 30))), abs=0.2)
    assert (separated != postfiltered).any()


@pytest.mark.parametrize("options, rate, hop, kind, channels", [
    ([], 44100, 256, "<i2", 1),
    (["--odas-rate", "8k", "--odas-hop", 300, "--odas-bits", 32, "--odas-channels", 5], 8000, 300, "<i4", 5),
])
def test_the_cfg_or_the_flags_give_the_audios_format(serve, tmp_path, options, rate, hop, kind, channels):
    mics = ", ".join("{ mu = (%f, %f, %f); }" % tuple(sensor) for sensor in RING)
    (tmp_path / "odas.cfg").write_text(
        "raw: { fS = 16000; nBits = 16; nChannels = 6; }; general: { mics = (%s); };" % mics
        + "sst: { N_inactive = (150); }; sss: { separated: { fS = 44100; hopSize = 256; nBits = 16; }; };")
    samples = scene([(30, 20)])
    with reserved_port() as listener, ThreadPoolExecutor() as pool:
        listener.listen()
        service = serve("--audio", "--array", tmp_path / "odas.cfg", "--odas-separated", address_of(listener),
                        *options)
        with accept(listener) as connection:
            wait_for(lambda: service.metric("listeners") == 1, "the bridge")
            reading = pool.submit(read_all, connection)
            list(service.client().stream(samples, RATE, RING, pace="exact"))
            service.stop()
            sound = np.frombuffer(reading.result(), kind).reshape(-1, channels) / -np.iinfo(kind).min
    assert len(sound) == -(-2 * rate // hop) * hop
    heard = np.fft.rfft(sound[rate:2 * rate, 0])[500:3000] / rate
    said = np.fft.rfft(samples[RATE:, 0])[500:3000] / RATE
    assert np.linalg.norm(abs(heard) - abs(said)) < 0.3 * np.linalg.norm(said)
    assert f"{channels} channels of" in service.log()


def test_audio_for_a_consumer_must_be_turned_on():
    assert "--audio" in refusal("--odas-postfiltered", "127.0.0.1:1")
    assert "8, 16, 24 or 32" in refusal("--odas-bits", 12)
