"""pelorus separate: its files, and what it says of them."""

import json
import os
import signal
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import soundfile

SCHEMA = json.loads((Path(__file__).parents[3] / "proto/schema/sources.schema.json").read_text())
ARRAY = "--array ring:4:0.046"
TURNS = "--source 40:10,speech,stop=3 --source 160:10,speech,start=2.5 --duration 6.003"


def index(folder):
    document = json.loads(Path(folder, "sources.json").read_text())
    jsonschema.validate(document, SCHEMA)
    return document


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("flags", ["", "--sources 2", "--live"])
def test_each_talker_gets_a_file_a_direction_and_their_turn(pelorus, flags):
    pelorus.run(f"simulate {ARRAY} {TURNS} --room 0.3 --out talk.wav")
    assert "out/source-2.wav" in pelorus.run(f"separate talk.wav {ARRAY} --out out {flags}").stdout.decode()
    assert sorted(os.listdir("out")) == ["source-1.wav", "source-2.wav", "sources.json"]
    for source, azimuth_deg, turn_s in zip(index("out")["sources"], (40, 160), ((0, 3), (2.5, 6))):
        assert source["azimuth_deg"] == pytest.approx(azimuth_deg, abs=5)
        assert (source["sounding"][0][0], source["sounding"][-1][1]) == pytest.approx(turn_s, abs=0.45)
        info = soundfile.info(f"out/{source['file']}")
        assert (info.channels, info.samplerate, info.subtype) == (1, 16000, "PCM_16")
        assert info.frames == soundfile.info("talk.wav").frames
    first = soundfile.read("out/source-1.wav")[0]
    assert first[64000:].std() < 0.1 * first[:48000].std()


def test_a_pipe_gives_what_a_file_does(pelorus):
    pelorus.run(f"simulate {ARRAY} {TURNS} --format f32le --sample-rate 22050 --out talk.wav")
    pelorus.run(f"separate talk.wav {ARRAY} --out file")
    pelorus.run(f"separate - {ARRAY} --out pipe", input=Path("talk.wav").read_bytes())
    with open("talk.wav", "rb") as redirected:
        pelorus.run(f"separate - {ARRAY} --out redirected", stdin=redirected)
    assert contents("file") == contents("pipe") == contents("redirected")
    assert soundfile.info("pipe/source-1.wav").subtype == "FLOAT"


def test_ctrl_c_ends_an_endless_input_and_keeps_its_sound(pelorus):
    samples = pelorus.run(f"simulate {ARRAY} --duration 5").stdout
    process = pelorus.start(f"separate - {ARRAY} --out out")
    process.stdin.write(samples[:-80000])  # Far more than a pipe holds.
    process.stdin.flush()
    process.send_signal(signal.SIGINT)
    process.communicate(samples[-80000:], timeout=300)
    assert process.returncode == 0
    assert len(index("out")["sources"]) == 2
    assert 3 < soundfile.info("out/source-1.wav").duration < 5


def test_a_walker_has_a_path_and_a_long_recording_no_seams(pelorus):
    pelorus.run(f"simulate {ARRAY} --source 10,noise,turn=8 --duration 30 --out walk.wav")
    assert "Separating: [" in pelorus.on_terminal(f"separate walk.wav {ARRAY} --out out")
    (source,) = index("out")["sources"]
    assert all(abs(point["azimuth_deg"] - 10 - 8 * point["t"]) < 6 for point in source["path"])
    assert len(source["path"]) > 60
    levels = soundfile.read("out/source-1.wav")[0].reshape(-1, 800).std(1)[10:-1]
    assert levels.min() > 0.7 * np.median(levels)


def test_iq_gives_sigmf(pelorus):
    pelorus.run("simulate --array ring:5:0.25 --center-frequency 434M --duration 0.2 --out air.sigmf-meta"
                " --source 40,fm=434.1M --source 150,keyed=434.1M")
    pelorus.run("separate air.sigmf-meta --out out")
    assert [source["file"] for source in index("out")["sources"]] == [f"source-{n}.sigmf-meta" for n in "12"]
    meta = json.loads(Path("out/source-1.sigmf-meta").read_text())
    assert (meta["global"]["core:datatype"], meta["captures"][0]["core:frequency"]) == ("cf32_le", 434e6)
    (fm,) = [source for source in index("out")["sources"] if source["azimuth_deg"] < 90]
    envelope = abs(np.fromfile(Path("out", fm["file"]).with_suffix(".sigmf-data"), np.complex64))
    assert len(envelope) == 200000
    assert envelope.std() < 0.1 * envelope.mean()


def test_live_needs_little_memory_at_a_gigahertz_rate(pelorus):
    Path("array.json").write_text(json.dumps({"sensors": [[1, 0, 0], [0, 1, 0], [-1, 0, 0]], "speed": 3e8}))
    pelorus.run("simulate --array array.json --sample-rate 250M --duration 0.0002 --format f32le"
                " --source 40,noise --out fast.sigmf-meta")
    process = pelorus.start("separate fast.sigmf-meta --array array.json --live --out out")
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0 and usage.ru_maxrss < 2**20  # KiB. A full queue would be over a GiB.
    assert len(index("out")["sources"]) == 1


def test_an_earlier_result_is_replaced_and_other_files_are_not(pelorus):
    pelorus.run(f"simulate {ARRAY} --duration 2 --out talk.wav")
    pelorus.run(f"separate talk.wav {ARRAY} --out out")
    Path("out/notes.txt").write_text("mine")
    before = contents("out")
    pelorus.refusal(f"separate missing.wav {ARRAY} --out out")
    assert contents("out") == before
    pelorus.run(f"separate talk.wav {ARRAY} --out out --sources 1")
    assert sorted(os.listdir("out")) == ["notes.txt", "source-1.wav", "sources.json"]

    for name in ("source-7.wav", "sources.json"):
        Path("out", name).write_text("mine")
        assert "is in the way" in pelorus.refusal(f"separate talk.wav {ARRAY} --out out")
        assert Path("out", name).read_text() == "mine"
        Path("out", name).unlink()
    assert "cannot make the folder" in pelorus.refusal(f"separate talk.wav {ARRAY} --out talk.wav")


def test_silence_gives_no_sound_and_says_why(pelorus):
    soundfile.write("silence.wav", np.zeros((16000, 4)), 16000)
    told = pelorus.run(f"separate silence.wav {ARRAY} --out out").stderr.decode()
    assert "no_signal" in told and "No source was found" in told
    assert index("out")["sources"] == [] and index("out")["warnings"][0]["code"] == "no_signal"
