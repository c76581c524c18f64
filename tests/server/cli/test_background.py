"""--background, from a flag, a settings file and a service."""

import json
from pathlib import Path

import pytest
from pytest import approx

RING = "--array ring:6:0.05"
FAN = "--source 300:20,fan"


@pytest.fixture(autouse=True)
def recordings(pelorus):
    Path("site").mkdir()
    pelorus.run(f"simulate {RING} {FAN} --duration 2 --seed 2 --out site/fan.wav")
    pelorus.run(f"simulate {RING} {FAN} --source 100:20,start=1.5 --duration 4 --out talk.wav")


def test_what_sounds_in_it_is_not_reported(pelorus, azimuths):
    Path("site/settings.json").write_text(json.dumps({"background": "fan.wav"}))
    assert azimuths(pelorus.records(f"analyze talk.wav {RING} --summary")[-1]) == approx([100, 300], abs=3)
    for option in ["--background learn:1.4", "--background site/fan.wav", "--config site/settings.json"]:
        summary = pelorus.records(f"analyze talk.wav {RING} --summary {option}")[-1]
        assert azimuths(summary) == approx([100], abs=3), option


def test_a_service_has_a_recording_and_a_sender_may_learn(pelorus, azimuths):
    for service, sender in [("--background site/fan.wav", ""), ("", "--background learn:1.4")]:
        ports = pelorus.serve(f"{RING} {service}")
        summary = pelorus.records(f"send talk.wav {ports} --pace exact --summary {sender}")[-1]
        assert azimuths(summary) == approx([100], abs=3), service


def test_a_recording_must_be_like_the_stream(pelorus):
    pelorus.run(f"simulate {RING} {FAN} --duration 1 --sample-rate 8000 --out slow.wav")
    assert "6 channels at 8000 Hz" in pelorus.refusal(f"analyze talk.wav {RING} --background slow.wav")
    assert "No such file" in pelorus.refusal(f"analyze talk.wav {RING} --background none.wav")
