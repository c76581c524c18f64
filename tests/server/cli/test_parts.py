"""--start and --duration."""

from pathlib import Path

import pytest
import soundfile

RING = "--array ring:4:0.04"


@pytest.fixture(autouse=True)
def recording(pelorus):
    pelorus.run(f"simulate {RING} --source 40:20,stop=2 --source 200:20,start=2 --duration 5 --out talk.wav")


def sources(records):
    return [record["sources"] for record in records]


def test_a_part_gives_what_a_file_of_that_part_gives(pelorus):
    samples, rate = soundfile.read("talk.wav", dtype="float32")
    soundfile.write("cut.wav", samples[int(2.53 * rate):][:2 * rate], rate, "FLOAT")
    expected = sources(pelorus.records(f"analyze cut.wav {RING}"))
    assert len(expected) == 20 and expected[-1]
    part = f"{RING} --start 0:02.53 --duration 2"
    assert sources(pelorus.records(f"analyze talk.wav {part}")) == expected
    assert sources(pelorus.records(f"analyze - {part}", input=Path("talk.wav").read_bytes())) == expected


def test_a_part_ends_with_the_file(pelorus):
    pelorus.run(f"separate talk.wav {RING} --start 3 --duration 1:00 --out apart")
    assert soundfile.info("apart/source-1.wav").duration == 2


def test_a_part_that_is_not_there_is_refused(pelorus):
    assert "5 s long" in pelorus.refusal(f"analyze talk.wav {RING} --start 5")
    raw = f"{RING} --format s16le --sample-rate 16000 --start 1"
    assert "0.5 s long" in pelorus.refusal(f"analyze - {raw}", input=bytes(64000))
    for option in ["--start=-1", "--start 1:60", "--start soon", "--duration 0", "--start 1:1:1:1"]:
        assert option[:7] in pelorus.refusal(f"analyze talk.wav {RING} {option}")
