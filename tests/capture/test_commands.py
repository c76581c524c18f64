"""--device and --record in the commands, and `pelorus devices`."""

import errno
import json
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rig import ENVIRONMENT, PATIENCE_S, RATE, degrees_apart, run, scene, wait_for
from takes import FRAME_BYTES, fill_disk_at, lateness_s, silence_s, wait_for_more

RING = ["--array", "ring:6:0.05"]
TAPE = ["--device", "tape", *RING, "--sample-rate", RATE, "--format", "s16le"]
RECORD = ["--device", "Array", *RING, "--record", "take.wav"]
BRIEFLY = ["--duration", 0.05, "--summary"]


@pytest.fixture
def tape():
    samples = np.round(32767 * scene([(40, 20)])).astype("<i2")
    samples.tofile("tape.raw")
    return samples


def records(result):
    assert result.returncode == 0, result.stderr
    found = [json.loads(line) for line in result.stdout.splitlines()]
    for record in found:
        del record["unix_time"], record["solver"]["solve_ms"]
    return found


def said():
    return Path("err.txt").read_text()


def test_a_part_is_recorded_exactly_and_gives_the_same_records_again(tape):
    live = records(run("analyze", *TAPE, "--duration", 2, "--record", "take.wav"))
    assert degrees_apart(live[-1]["sources"][0]["azimuth_deg"], 40) < 3
    assert records(run("analyze", "take.wav", *RING)) == live
    assert np.array_equal(soundfile.read("take.wav", dtype="int16")[0], tape)

    again = run("analyze", *TAPE, "--start", 0.5, "--duration", 0.25, "--record", "take.wav")
    assert 'Recording to "take-2.wav", since "take.wav" exists.' in again.stderr
    assert "may resample" in again.stderr
    assert np.array_equal(soundfile.read("take-2.wav", dtype="int16")[0], tape[8000:12000])
    assert soundfile.info("take.wav").frames == len(tape)


def test_send_separate_and_calibrate_take_a_device_too(tape, serve):
    service = ["--pace", "exact", "--ingest-port", serve().ports["ingest_port"]]
    (summary,) = records(run("send", *TAPE, "--duration", 2, "--summary", *service))
    assert degrees_apart(summary["sources"][0]["azimuth_deg"], 40) < 3
    assert run("separate", *TAPE, "--duration", 2, "--out", "parts").returncode == 0
    assert soundfile.info("parts/source-1.wav").frames == len(tape)
    assert json.loads(run("calibrate", *TAPE, "--duration", 2, "--azimuth", 40, "--elevation", 20).stdout)


@pytest.mark.parametrize("options, chosen", [
    ("--device tape --array respeaker-usb-4", "6 channels of s16le at 16000 Hz"),
    ("--device tape --array minidsp-uma-8 --sample-rate 16k", "8 channels of s32le at 16000 Hz"),
    ("--device tape --array ring:4:0.05", "4 channels of s32le at 48000 Hz"),
    ("--device 2 --array respeaker-usb-4", '6 channels of s24le at 44100 Hz from "hw:Array,1"'),
    ("--device array --array ring:6:0.05", '"hw:Array,1"'),
    ("--device respeak --array ring:6:0.05", '"hw:Array,1"'),
    ("--device hw:2,1 --array ring:6:0.05", '"hw:Array,1"'),
    ("--device plughw:2 --array respeaker-usb-4", "6 channels of s16le at 44100 Hz"),
    ('--device 2 --array {"sensors":[[0,0,0],[0.1,0,0]],"channels":[0,2]}', "6 channels"),
])
def test_the_card_is_found_and_its_format_chosen(tape, cards, options, chosen):
    cards.plug(0, "PCH", 2, description="HDA Intel PCH")
    cards.plug(2, rate=44100, kind="S24_3LE", description="ReSpeaker 4 Mic Array")
    result = run("analyze", *options.split(), *BRIEFLY)
    assert chosen in result.stderr and len(records(result)) == 1


@pytest.mark.parametrize("options, complaint", [
    ("--device 4", 'No sound card answers to "4". These can record: hw:Array,1 (card 1, "4 Mic Array"), hw:'),
    ("--device hw:5", 'No sound card answers to "hw:5". These can record'),
    ("--device mic", 'More than one sound card matches "mic"'),
    ("--device 1 --sample-rate 48k", "at 48000 Hz, only at 16000 Hz, and nothing is resampled"),
    ("--device plughw:1 --sample-rate 48k", "only at 16000 Hz"),
    ("--device 1 --format s16le", "cannot give s16le at this rate, only s32le"),
    ("--device 1 --channels 4", "cannot give 4 channels, only 6"),
    ("--device 2 --array respeaker-usb-4", "only 1. The preset is for the ReSpeaker USB Mic Array"),
    ("--device 1 --array ring:4:0.05", "The stream has 6 channels, but the array has 4 sensors"),
    ("--device 3", 'Give "plughw:Odd,1"'),
    ("--device 1 --sample-rate 16000.5", "at 16000.5 Hz, only"),
    ("--device 1 a.wav", "takes the place of FILE"),
    ("a.wav --record take.wav", "needs --device"),
    ("--device 1 --record take.flac", '"--record" is "take.flac", but must be a name that ends in .wav'),
    ("--device 1 --record no/take.wav", "its folder cannot be written"),
    ("--device 1 --record take.wav --band 9000:9500", "band"),
])
def test_wrong_usage_gets_its_cause_and_leaves_no_file(cards, options, complaint):
    cards.plug(1, description="4 Mic Array")
    cards.plug(2, "Mono", 1, description="One Mic")
    cards.plug(3, "Odd", kind="S24_LE", description="I2S")
    result = run("analyze", *RING, *options.split())
    assert result.returncode == 2 and complaint in result.stderr
    assert all(line.startswith("pelorus: ") for line in result.stderr.splitlines())
    assert not list(Path().glob("take*"))


@pytest.mark.parametrize("error, plugged, remedy", [
    (errno.EBUSY, True, "is busy. Stop the program"),
    (errno.EACCES, True, "group audio"),
    (errno.EACCES, False, "group audio"),  # ALSA lists no card that it may not open.
    (errno.EIO, True, "does not work: Input/output error"),
])
def test_a_card_that_cannot_be_opened_is_a_failure_at_run_time(cards, error, plugged, remedy):
    if plugged:
        cards.plug(1)
    cards.set("open-error", error)
    result = run("analyze", "--device", 1, *RING)
    assert result.returncode == 1 and remedy in result.stderr


def test_the_services_variables_leave_a_file_alone(monkeypatch):
    soundfile.write("a.wav", scene([(40, 20)], RATE), RATE)
    monkeypatch.setitem(ENVIRONMENT, "PELORUS_DEVICE", "absent")
    monkeypatch.setitem(ENVIRONMENT, "PELORUS_RECORD", "take.wav")
    assert records(run("analyze", "a.wav", *RING, "--summary"))[0]["sources"]
    assert not Path("take.wav").exists()


def test_devices_lists_the_cards_with_the_presets_that_fit(cards):
    result = run("devices")
    assert (result.returncode, result.stdout) == (0, "") and "no sound card that can record" in result.stderr
    cards.plug(0, "PCH", 2, 48000, description="HDA Intel PCH")
    cards.plug(3, kind="S16_LE")
    table = run("devices").stdout
    assert re.search(r"^0 +hw:PCH,1 +2 +48000 +s32le +HDA Intel PCH\n +No preset fits", table, re.MULTILINE)
    assert "Presets that fit: respeaker-usb-4, respeaker-xvf3800\n" in table
    assert json.loads(run("devices", "mic", "--json").stdout) == {
        "name": "hw:Array,1", "card": 3, "description": "Mic Array", "channels": [6], "sample_rates": [16000],
        "formats": ["s16le"], "presets": ["respeaker-usb-4", "respeaker-xvf3800"],
    }
    Path("tape.raw").touch()
    assert re.search("tape +1 to 256 +8000 to 384000 +s32le, s24le, f32le", run("devices", "tape").stdout)
    cards.set("open-error", errno.EBUSY)
    assert run("devices").stdout.count("is busy") == 2


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_recording_survives_any_end(cards, start, stop):
    cards.plug(1)
    process = start("analyze", *RECORD, "--summary")
    wait_for_more()
    process.send_signal(stop)
    status = process.wait(PATIENCE_S)
    (again,) = records(run("analyze", "take.wav", *RING, "--summary"))
    assert again["t_end"] > 0.1 and soundfile.info("take.wav").duration > 0.1
    if stop != signal.SIGKILL:
        assert status == 0 and json.loads(Path("out.txt").read_text())["t_end"] == again["t_end"]


def test_a_full_disk_is_reported_and_what_fitted_is_whole(tape, start):
    process = start("analyze", *TAPE, "--summary", "--record", "take.wav",
                    preexec_fn=lambda: fill_disk_at(100001))
    assert process.wait(PATIENCE_S) == 1
    assert 'The recording "take.wav" ends after 0.5 s: File too large' in said()
    kept = soundfile.read("take.wav", dtype="int16")[0]
    assert len(kept) > 8000 and np.array_equal(kept, tape[:len(kept)])
    assert Path("take.wav").read_bytes().endswith(kept.tobytes())


def test_silence_keeps_time_through_an_overrun_a_suspend_and_a_replug(cards, start):
    cards.plug(1)
    process = start("analyze", *RECORD, "--device", "hw:1")
    wait_for_more()
    process.send_signal(signal.SIGSTOP)
    time.sleep(1)  # Twice the card's buffer.
    process.send_signal(signal.SIGCONT)
    wait_for(lambda: "An overrun lost" in said(), "the overrun")
    cards.set("read-error", errno.ESTRPIPE)
    wait_for(lambda: said().count("An overrun lost") > 1, "the suspend")
    cards.unplug(1)
    wait_for(lambda: "No sound card answers" in said(), "the search")
    cards.plug(1, "Other")
    cards.plug(2, rate=48000)
    wait_for(lambda: "no longer has 6 channels of s32le at 16000 Hz" in said(), "the refusal")
    cards.plug(2)
    wait_for(lambda: "The card is back" in said(), "the card")
    cards.unplug(2)
    wait_for(lambda: said().count("was unplugged. Waiting for it.") == 2, "the second unplugging")
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE_S) == 0
    lost_s = float(re.search(r"In all, \d+ gaps lost (\S+) s", said())[1])
    assert lost_s > 1.2 and silence_s() == pytest.approx(lost_s, abs=0.01)
    assert abs(lateness_s()).max() < 0.4


def test_a_stalled_reader_of_the_results_loses_no_samples(cards, start):
    cards.plug(1)
    process = start("analyze", *RECORD, "--interval", 0.02, "--duration", 2,
                    stdout=subprocess.PIPE, pipesize=4096)
    wait_for_more(seconds=0.1)
    time.sleep(1.5)  # Three times the card's buffer.
    assert Path("take.wav").stat().st_size < RATE * FRAME_BYTES, "the command must be held up"
    process.stdout.read()
    assert process.wait(PATIENCE_S) == 0
    assert not lateness_s().any() and silence_s() == 0, said()
