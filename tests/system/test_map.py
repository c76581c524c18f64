"""The map of the sound and a stream's history, as clients of the service get them."""

import json

import numpy as np
import pytest

from rig import HEADER, RATE, connect, degrees_apart, exchange, line, run, scene, wait_for

ONE_SOURCE = scene([(40, 45)])


def peak(record):
    """Azimuth and elevation."""
    values = np.array(record["map"]["values"])
    assert values.shape == (len(record["map"]["elevation_deg"]), len(record["map"]["azimuth_deg"]))
    row, column = np.unravel_index(values.argmax(), values.shape)
    return record["map"]["azimuth_deg"][column], record["map"]["elevation_deg"][row]


def analysed(service, samples, **header):
    header = {**HEADER, "pace": "exact", "results": True, **header}
    return exchange(service, "ingest_port", line(header) + samples.tobytes())[1:]


def test_a_header_asks_for_maps_in_records_and_the_summary(serve):
    hung = {"mounting": [90, 0, 180], "side": [0, 0, -1]}
    *_, record, summary = analysed(serve(), ONE_SOURCE, map=True, summary=True, **hung)
    assert summary["type"] == "summary" and summary["map"]["elevation_deg"][-1] == 0
    assert [peak(record), peak(summary)] == [pytest.approx((50, -45), abs=6)] * 2


def test_rows_have_a_slowness_if_the_speed_is_unknown(serve):
    record = analysed(serve(), ONE_SOURCE, map=True, speed="auto:300")[-1]
    row = np.array(record["map"]["values"]).max(axis=1).argmax()
    assert record["map"]["slowness_s_per_km"][row] == pytest.approx(1000 * np.cos(np.pi / 4) / 343, abs=0.15)


def test_a_first_get_waits_for_its_map_and_keeps_its_turn(serve, send):
    service = serve()
    for name in "ab":
        send(service.client(), name, ONE_SOURCE)
        wait_for(lambda: json.loads(service.fetch(f"/v1/doas?stream={name}")).get("sources"), "a source")
    get = {"op": "get", "stream": "a"}
    requests = [{**get, "map": True}, {"op": "ping"}, get]
    mapped, pong, plain = exchange(service, "results_port", b"".join(map(line, requests)))
    assert pong["type"] == "pong" and "map" not in plain
    assert peak(mapped) == pytest.approx((40, 45), abs=6)
    assert peak(json.loads(service.fetch("/v1/doas?stream=b&map=true"))) == pytest.approx((40, 45), abs=6)

    exchange(service, "results_port", line({"op": "pose", "stream": "a", "mounting": [100]}))
    result = run("watch", "--results-port", service.ports["results_port"], "--stream=a", "--map", "--count=2")
    assert peak(json.loads(result.stdout.splitlines()[-1])) == pytest.approx((140, 45), abs=6)


def test_maps_are_made_only_while_a_subscriber_wants_them(serve):
    service = serve()
    with connect(service, "results_port") as reader, reader.makefile() as heard:
        reader.sendall(line({"op": "subscribe", "stream": "wanted", "map": True}) + line({"op": "ping"}))
        assert [json.loads(heard.readline())["type"] for _ in range(2)] == ["subscribed", "pong"]
        for name in ("wanted", "other"):
            assert "map" not in analysed(service, ONE_SOURCE[:RATE], stream=name)[-1]
        assert "map" in json.loads(heard.readline())
        assert "map" in json.loads(service.fetch("/v1/doas?stream=wanted&map=1"))
        assert json.loads(service.fetch("/v1/doas?stream=other&map=1"))["code"] == "no_map"
    wait_for(lambda: service.metric("subscribers") == 0, "the subscriber to go")
    analysed(service, ONE_SOURCE[:RATE], stream="wanted")
    assert json.loads(service.fetch("/v1/doas?stream=wanted&map=1"))["code"] == "no_map"


def test_a_stalled_stream_says_so_and_has_no_map_to_give(serve):
    service = serve()
    with connect(service, "ingest_port") as sender:
        sender.sendall(line(HEADER) + ONE_SOURCE[:RATE].tobytes())
        wait_for(lambda: json.loads(service.fetch("/v1/doas")).get("seq") == 10, "the last record")
        assert json.loads(service.fetch("/v1/doas?map=true"))["code"] == "no_map"
        assert json.loads(service.fetch("/v1/streams"))["streams"][0]["silent_s"] >= 2


@pytest.mark.parametrize("mistake", [{"map": "yes"}, {"map": True, "positions": True}], ids=str)
def test_a_wrong_request_names_the_key(serve, mistake):
    (error,) = exchange(serve(), "results_port", line({"op": "get", **mistake}))
    assert error["code"] == "bad_request" and "map" in error["message"]


def test_history_is_bounded_and_outlasts_its_stream(serve):
    service = serve()
    records = analysed(service, np.tile(ONE_SOURCE, (2, 1)), interval=0.01)
    history = json.loads(service.fetch("/v1/history"))["records"]
    assert [moment["seq"] for moment in history] == list(range(103, 401, 3))
    (source,), (kept,) = records[-1]["sources"], history[-1]["sources"]
    assert kept["id"] == source["id"] and degrees_apart(kept["azimuth_deg"], source["azimuth_deg"]) < 0.01
    assert json.loads(service.fetch("/v1/history?stream=absent"))["code"] == "no_stream"
