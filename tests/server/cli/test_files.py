"""analyze, simulate, calibrate and arrays."""

import cmath
import contextlib
import json
import math
import pty
import signal
import subprocess
from pathlib import Path

import pytest
from pytest import approx

RING = "--array ring:6:0.05"
RADIO = "--array ring:4:0.2 --center-frequency 433.92M --sample-rate 250k"
RAW = "--format s16le --sample-rate 16000"


def directions(records):
    return [(record["t_end"], [source["direction"] for source in record["sources"]]) for record in records]


def test_every_command_has_help(pelorus):
    assert pelorus.run("--version").stdout.startswith(b"pelorus ")
    overview = pelorus.run("--help").stdout.decode()
    for command in "serve analyze send query watch simulate demo calibrate arrays decompose".split():
        assert f"\n  {command} " in overview
        assert f"Usage: pelorus {command}" in pelorus.run(f"{command} --help").stdout.decode()
    assert pelorus.run("help send").stdout == pelorus.run("send --help").stdout


@pytest.mark.parametrize("line, words", [
    ("", "Usage"),
    ("analyse", 'Did you mean "analyze"?'),
    ("analyze", "FILE is missing"),
    ("arrays ps3-eye b.wav", '"b.wav" is one too many'),
    ("analyze a.wav --aray x", 'Did you mean "--array"?'),
    ("analyze a.wav", "--array is missing"),
    (f"analyze b.wav {RING}", "No such file"),
    ("analyze a.wav --array", "--array needs a value"),
    ("analyze a.wav --summary=no", "--summary takes no value"),
    (f"analyze a.wav {RING} --table --steering", "Choose one"),
    (f"analyze a.wav {RING} --band 300", '"--band"'),
    (f"analyze a.wav {RING} --sources 50", "50"),
    (f"analyze header.wav {RING}", "has no samples"),
    (f"calibrate a.wav {RING}", "--azimuth"),
    (f"calibrate a.wav {RING} --azimuth 0 --out ./a.wav", "another file"),
    ("simulate --out a.wav --source 10,lod=3", "level=DB"),
    ("simulate --out a.wav --source 10,tone=9000", "0 to 8000 Hz"),
    ("simulate --out a.wav --gains 0:0", "6 sensors but 1 gains"),
    ("simulate --out a.wav --duration 0", "endless"),
    (f"simulate --out a.wav {RADIO}", "SigMF"),
    ("simulate --out a.wav --format cf32le", "--center-frequency"),
    ("simulate --out a.wav --sources 3", "--source describes the scene"),
    ("simulate --out a.wav --truth a.wav", "another file"),
    (f"simulate --out a.cu8 {RADIO} --format cs8", "must be cu8"),
    ("arrays ring:5", "ring:N:RADIUS"),
])
def test_wrong_usage_is_explained_and_harms_nothing(pelorus, line, words):
    recording = pelorus.run("simulate --duration 0.1").stdout
    Path("a.wav").write_bytes(recording)
    Path("header.wav").write_bytes(recording[:44])
    assert words in pelorus.refusal(line)
    assert Path("a.wav").read_bytes() == recording


def test_the_wrong_board_is_refused_with_the_presets_that_fit(pelorus):
    wav = pelorus.run("simulate --array respeaker-usb-4 --duration 0.1").stdout
    for command in ("analyze", "send", "calibrate --azimuth 0"):
        message = pelorus.refusal(f"{command} - --array respeaker-pi-4", input=wav)
        assert all(words in message for words in ("has 6 channels", "sends 4", "respeaker-usb-4"))


def test_samples_are_not_awaited_from_a_keyboard(pelorus):
    with contextlib.ExitStack() as files:
        _, terminal = [files.enter_context(open(end, "rb")) for end in pty.openpty()]
        assert "Pipe the samples in" in pelorus.refusal(f"analyze - {RING}", stdin=terminal)


def test_a_full_disk_is_a_failure(pelorus):
    with open("/dev/full", "wb") as full:
        process = pelorus.start("arrays", stdout=full, stderr=subprocess.PIPE)
    assert b"No space left" in process.communicate()[1]
    assert process.returncode == 1


def test_analyze_finds_what_simulate_wrote(pelorus, azimuths):
    board = "--array respeaker-usb-4"
    pelorus.run(f"simulate {board} --source 75:10 --source=-60:20 --duration 3 --out a.wav --truth truth")
    truth = json.loads(Path("truth").read_text().splitlines()[-1])
    assert (truth["t"], azimuths(truth)) == (3, [75, 300])
    [summary] = pelorus.records(f"analyze a.wav {board} --summary --sources 2 --steering")
    assert summary["type"] == "summary"
    assert azimuths(summary) == approx([75, 300], abs=3)
    assert len(summary["sources"][0]["steering"]["vectors"][0]) == 4


def test_a_table_shows_what_the_records_say(pelorus, azimuths):
    pelorus.run("simulate --duration 1 --out a.wav")
    analyze = f"analyze a.wav {RING} --sources 5 --sources 2"
    records = pelorus.records(analyze)
    tables = pelorus.run(f"{analyze} --table").stdout.decode().split("default at ")[1:]
    assert len(tables) == len(records)
    shown = sorted(float(row.split()[1]) for row in tables[-1].splitlines()[2:4])
    assert shown == approx(azimuths(records[-1]), abs=0.06)
    assert "\x1b[4A" in pelorus.on_terminal(f"{analyze} --table")


def test_a_raw_files_extension_gives_its_format(pelorus, azimuths):
    pelorus.run(f"simulate {RADIO} --source 250 --duration 0.5 --out a.cs16")
    assert Path("a.cs16").stat().st_size == 125_000 * 4 * 4
    [summary] = pelorus.records(f"analyze a.cs16 {RADIO} --summary --sources 1")
    assert azimuths(summary) == approx([250], abs=3)


def test_every_way_in_gives_the_same_records(pelorus):
    wav = pelorus.run("simulate --duration 1.5").stdout
    Path("a.wav").write_bytes(wav)
    expected = directions(pelorus.records(f"analyze a.wav {RING}"))
    assert expected[-1][0] == 1.5 and expected[-1][1]
    pelorus.run("simulate --duration 1.5 --out a.sigmf-meta")
    subprocess.run("sox a.wav a.flac".split(), check=True)
    ffmpeg = "ffmpeg -nostdin -v error -i a.wav -c:a pcm_s24le -f wav -"
    endless = subprocess.run(ffmpeg.split(), check=True, capture_output=True).stdout
    assert directions(pelorus.records("analyze a.sigmf-meta")) == expected
    assert directions(pelorus.records(f"analyze a.flac {RING}")) == expected
    assert directions(pelorus.records(f"analyze - {RING}", input=endless)) == expected
    assert directions(pelorus.records(f"analyze - {RING} {RAW}", input=wav[44:] + b"\0")) == expected


def test_flags_beat_variables_which_beat_the_file(pelorus, monkeypatch):
    pelorus.run("simulate --duration 2 --out a.wav")
    Path("settings.json").write_text('{"array": "ring:6:0.05", "interval": 0.4}')

    def last_step_s(flags):
        records = pelorus.records(f"analyze a.wav --config settings.json {flags}")
        return records[-2]["t_end"] - records[-3]["t_end"]

    assert last_step_s("") == approx(0.4, abs=0.02)
    monkeypatch.setenv("PELORUS_INTERVAL", "0.2")
    assert last_step_s("") == approx(0.2, abs=0.02)
    assert last_step_s("--interval 0.1") == approx(0.1, abs=0.02)


def test_records_leave_while_the_pipe_is_open(pelorus):
    process = pelorus.start(f"analyze - {RING}")
    process.stdin.write(pelorus.run("simulate --duration 2").stdout[:100_000])
    process.stdin.flush()
    assert json.loads(process.stdout.readline())["type"] == "doa"


def test_an_interrupt_ends_a_live_summary(pelorus, azimuths):
    process = pelorus.start(f"analyze - {RING} {RAW} --summary --sources 1")
    # More than a pipe holds, so the program has begun to read when the write returns.
    process.stdin.write(pelorus.run("simulate --source 100 --duration 2").stdout[44:])
    process.send_signal(signal.SIGINT)
    assert azimuths(json.loads(process.communicate()[0])) == approx([100], abs=2)


def test_progress_shows_on_a_terminal_only(pelorus):
    pelorus.run("simulate --duration 1 --out a.wav")
    assert "of 1.0 s" in pelorus.on_terminal(f"analyze a.wav {RING} --summary")
    assert b"1.0 s" not in pelorus.run(f"analyze a.wav {RING} --summary").stderr


def test_calibration_undoes_a_receivers_phase_offsets(pelorus, azimuths):
    receiver = f"simulate {RADIO} --gains 0:0,1:70,-2:-130,0:25 --duration 1"
    pelorus.run(f"{receiver} --source 30,tone=433.95M --out known.sigmf-meta")
    pelorus.run(f"{receiver} --source 250 --seed 2 --out unknown.sigmf-meta")
    assert "-130." in pelorus.run("calibrate known.sigmf-meta --azimuth 30 --out c.json").stderr.decode()
    calibration = json.loads(Path("c.json").read_text())
    assert calibration["version"] == 1
    for gains in calibration["gains"]:
        assert [math.degrees(cmath.phase(complex(*g))) for g in gains] == approx([0, 70, -130, 25], abs=1)
    analyze = "analyze unknown.sigmf-meta --summary --sources 1"
    assert azimuths(pelorus.records(analyze)[0]) != approx([250], abs=5)
    assert azimuths(pelorus.records(f"{analyze} --calibration c.json")[0]) == approx([250], abs=1)


def test_calibration_heeds_channels_and_mounting(pelorus):
    board = "--array respeaker-usb-4"
    wav = pelorus.run(f"simulate {board} --source 10:30 --gains 0:0,6:20,0:-40,-6:0 --duration 3").stdout
    [result] = pelorus.records(f"calibrate - {board} --mounting 90 --azimuth 100 --elevation 30", input=wav)
    assert len(result["gains"]) > 20
    expected = [1, cmath.rect(1.995, math.radians(20)), cmath.rect(1, math.radians(-40)), 0.501]
    for gains in result["gains"]:
        assert [complex(*gain) for gain in gains] == approx(expected, rel=0.06)


def test_a_wired_signal_has_no_direction(pelorus):
    # From straight above, a flat array's sensors all get the same.
    iq = pelorus.run(f"simulate {RADIO} --source 0:90,noise --gains 0:0,0:90,0:0,0:0 --duration 0.5").stdout
    [result] = pelorus.records(f"calibrate - {RADIO} --format cf32le --wired --duration 0.3", input=iq)
    assert [complex(*gain) for gain in result["gains"][0]] == approx([1, 1j, 1, 1], abs=0.02)


@pytest.mark.parametrize("scene, words", [
    ("--source none", "No single source"),
    ("--source 0,noise --source 120,noise --array ring:6:0.5", "No single source"),
    ("--source 0 --gains 0:0,0:0,-80:0,0:0,0:0,0:0", "Channel 2 hardly hears"),
])
def test_a_failed_calibration_keeps_the_old_one(pelorus, scene, words):
    Path("c.json").write_text("old")
    wav = pelorus.run(f"simulate {scene} --duration 2").stdout
    assert words in pelorus.refusal(f"calibrate - {RING} --azimuth 0 --out c.json", input=wav)
    assert Path("c.json").read_text() == "old"


def test_a_collections_phase_offsets_are_removed(pelorus, azimuths):
    offsets = [0, 70, -130, 25]
    gains = ",".join(f"0:{offset}" for offset in offsets)
    iq = pelorus.run(f"simulate {RADIO} --source 250 --gains {gains} --duration 0.5").stdout
    for index, offset in enumerate(offsets):
        Path(f"{index}.sigmf-data").write_bytes(memoryview(iq).cast("Q")[index::4].tobytes())
        capture = {"core:sample_start": 0, "core:frequency": 433.92e6, "spatial:phase_offset": offset}
        meta = {"global": {"core:datatype": "cf32_le", "core:sample_rate": 250e3}, "captures": [capture]}
        Path(f"{index}.sigmf-meta").write_text(json.dumps(meta))
    streams = [{"name": str(index)} for index in range(4)]
    Path("all.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))
    [summary] = pelorus.records("analyze all.sigmf-collection --array ring:4:0.2 --summary --sources 1")
    assert azimuths(summary) == approx([250], abs=1)


def test_arrays_draws_each_channel_where_it_is(pelorus):
    lines = pelorus.run("arrays respeaker-usb-4").stdout.decode().splitlines()
    (left, bottom, right, top) = [
        next((line.index(label), -row) for row, line in enumerate(lines) if label in line)
        for label in ("[1]", "[2]", "[3]", "[4]")
    ]
    assert left[0] < top[0] == bottom[0] < right[0] and bottom[1] < left[1] == right[1] < top[1]
    assert lines[-right[1]].endswith("azimuth 0")
    crowded = pelorus.run("arrays line:64:0.01").stdout.decode()
    assert all(f"[{channel}]" in crowded for channel in range(64))


def test_each_preset_is_in_the_manual_and_has_a_command(pelorus):
    manual = (Path(__file__).parents[3] / "docs" / "arrays.md").read_text()
    listing = pelorus.run("arrays").stdout.decode()
    for preset in pelorus.records("arrays --json"):
        assert preset["name"] in listing and preset["name"] in manual
        line = pelorus.run(f"arrays {preset['name']}").stdout.decode().splitlines()[-1]
        assert line.startswith("pelorus analyze") and f"--array {preset['name']}" in line
        assert ("--device" in line) != ("sphere_radius" in preset)
