"""Holds the program's real input and output to proto/schema, and the schemas to the program."""

import json
import re

import jsonschema
import pytest

from rig import HEADER, RATE, RING, ROOT, connect, exchange, line, refusal, run, scene

SCHEMAS = {path.name: json.loads(path.read_text()) for path in (ROOT / "proto" / "schema").glob("*.json")}
SETTINGS_FILES = sorted([*ROOT.glob("configs/*.json"), *ROOT.glob("configs/deploy/*.json")])
PRESETS = sorted(ROOT.glob("configs/arrays/*.json"))
EVERY_KEY = {
    **HEADER, "stream": "all", "center_frequency": 0, "pace": "exact", "results": True, "steering": True,
    "summary": True, "token": "unasked", "band": [300, 4000], "sources": 1, "fft_size": 512, "hop": 128,
    "map": True,
    "frame_snapshots": 4, "rank": 3, "window": 1, "interval": 0.2, "hold": "auto", "refiner": "als",
    "engine": "tuned", "mask": [[350, 10]], "mounting": [5], "side": [0, 0, 1],
    "min_confidence": 0.2, "background": "auto", "position": {"lat": 51.5, "lon": -0.1}, "speed": 343,
    "calibration": {"version": 1, "frequencies_hz": [1000], "gains": [[[1, 0]] * 6]},
}


def closed(schema):
    """The schemas allow members to be added later. Today's output may have none that they do not describe."""
    if isinstance(schema, list):
        return [closed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    is_message = schema.get("type") == "object" and "required" in schema
    extra = {"unevaluatedProperties": False} if is_message else {}
    return {**{key: closed(value) for key, value in schema.items()}, **extra}


def check(name, instance):
    store = {file: closed(schema) for file, schema in SCHEMAS.items()}
    schema = store[f"{name}.schema.json"]
    resolver = jsonschema.RefResolver(f"{name}.schema.json", schema, store)
    jsonschema.Draft202012Validator(schema, resolver=resolver).validate(instance)


def keys_of(name):
    shared = SCHEMAS["definitions.schema.json"]["$defs"]["analysis"]["properties"]
    return set(SCHEMAS[f"{name}.schema.json"]["properties"]) | set(shared)


def commented_json(path):
    return json.loads(re.sub(r'("(?:\\.|[^"\\])*")|//.*', lambda match: match[1] or "", path.read_text()))


@pytest.mark.parametrize("name", SCHEMAS)
def test_each_is_a_schema(name):
    jsonschema.Draft202012Validator.check_schema(SCHEMAS[name])


def test_everything_that_the_service_says_fits(serve):
    service = serve()
    assert set(EVERY_KEY) == keys_of("header")
    check("header", EVERY_KEY)
    with connect(service, "results_port") as reader, reader.makefile() as heard:
        reader.sendall(line({"op": "subscribe", "lifecycle": True}))
        reader.sendall(line({"op": "subscribe", "positions": True}))
        replies = [json.loads(heard.readline()) for _ in range(2)]
        samples = scene([(40, 20)], RATE)
        samples[:, 3] = 0
        replies += exchange(service, "ingest_port", line(EVERY_KEY) + samples.tobytes())
        while replies[-1]["type"] != "ended":
            replies.append(json.loads(heard.readline()))
    requests = [{"op": op, "id": [op]} for op in ("get", "streams", "ping", "unsubscribe")]
    requests.append({"op": "calibrate", "stream": "absent", "calibration": None})
    requests += [{"op": "get", "positions": True}, {"op": "pose", "position": [1, 2], "mounting": [90]}]
    for request in requests:
        check("request", request)
    replies += exchange(service, "results_port", b"".join(map(line, requests)))
    paths = ("/v1/streams", "/v1/history", "/v1/doas?steering=1&map=1")
    replies += [json.loads(service.fetch(path)) for path in paths]

    for reply in replies:
        check("reply", reply)
    assert {reply["type"] for reply in replies} == {
        "subscribed", "accepted", "doa", "summary", "started", "ended", "streams", "pong", "unsubscribed",
        "error", "positions", "history",
    }
    assert replies[-1]["warnings"] and replies[-1]["sources"][0]["steering"]["vectors"] and replies[-1]["map"]


@pytest.mark.parametrize("array, channels", [
    ("ambix:1", 4), ({"sensors": RING.tolist(), "sphere_radius": 0.05}, 6),
    ({"sensors": RING.tolist(), "speed": "auto:300"}, 6),
], ids=["ambisonics", "sphere", "unknown speed"])
def test_each_kind_of_array_fits_and_is_echoed(serve, array, channels):
    header = {**HEADER, "array": array, "channels": channels}
    check("header", header)
    (accepted,) = exchange(serve(), "ingest_port", line(header))
    check("reply", accepted)
    echo = accepted["array"]
    assert echo["sensors"] == array if isinstance(array, str) else all(
        echo[key] == array[key] for key in array.keys() - {"sensors"})


def test_analyze_fits_for_a_line_array_and_in_silence(tmp_path):
    samples = scene([(60, 0)], sensors=[[0.04 * index, 0, 0] for index in range(4)])
    samples[: RATE // 2] = 0
    samples.tofile(tmp_path / "line.raw")
    result = run("analyze", tmp_path / "line.raw", "--array", "line:4:0.04", "--format", "f32le",
                 "--sample-rate", RATE, "--channels", 4)
    records = [json.loads(text) for text in result.stdout.splitlines()]
    for record in records:
        check("record", record)
    assert records[0]["sources"] == [] and records[-1]["sources"][0]["elevation_deg"] is None
    records[-1]["sources"][0]["azimuth_deg"] = 360
    with pytest.raises(jsonschema.ValidationError):
        check("record", records[-1])


@pytest.mark.parametrize("mistake", [
    {"sample_rte": 1}, {"channels": 0}, {"pace": "fast"}, {"band": [1]}, {"stream": "a\tb"},
    {"position": [1]}, {"position": {"lat": 91, "lon": 0}}, {"speed": "fast"},
    {"array": {"sensors": [[0, 0]]}}, {"array": {"sensors": RING.tolist(), "sped": 1}},
], ids=str)
def test_schema_and_service_refuse_the_same_headers(serve, mistake):
    with pytest.raises(jsonschema.ValidationError):
        check("header", {**HEADER, **mistake})
    assert exchange(serve(), "ingest_port", line({**HEADER, **mistake}))[0]["type"] == "error"


@pytest.mark.parametrize("mistake", [{"bnd": "x"}, {"max_streams": 0}, {"heimdall": "127.0.0.1"}], ids=str)
def test_schema_and_service_refuse_the_same_settings(tmp_path, mistake):
    with pytest.raises(jsonschema.ValidationError):
        check("settings", mistake)
    (tmp_path / "bad.json").write_text(json.dumps(mistake))
    assert next(iter(mistake)) in refusal("--config", tmp_path / "bad.json")


def test_the_settings_are_those_of_the_program():
    helps = run("serve", "--help").stdout + run("query", "--help").stdout
    flags = {flag.replace("-", "_") for flag in re.findall(r"^ +--([a-z-]+)", helps, re.MULTILINE)}
    not_flags = {"$schema", "send_token", "read_token"}
    not_settings = {"config", "help", "steering", "map", "json", "table", "positions"}
    assert keys_of("settings") - not_flags == flags - not_settings


def test_the_shipped_files_fit():
    assert SETTINGS_FILES and PRESETS
    for path in SETTINGS_FILES:
        check("settings", commented_json(path))
    for path in PRESETS:
        check("header", {"array": commented_json(path)})
