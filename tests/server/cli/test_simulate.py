"""The options of `simulate` that describe the world. tests/dsp measures the acoustics."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from pytest import approx

RATE = 16000


@pytest.fixture
def simulate(pelorus):
    """Samples x channels."""

    def run(line):
        pelorus.run(f"simulate --duration 2 --noise=-200 --format f32le {line} --out a.wav")
        return soundfile.read("a.wav")[0]

    return run


def level_db(x, start_s=0.0, stop_s=2.0):
    return 10 * np.log10(np.mean(x[int(start_s * RATE):int(stop_s * RATE)] ** 2) + 1e-30)


def spectrum(x):
    """Of the first channel's last second, so that the index is in hertz."""
    return np.abs(np.fft.rfft(x[-RATE:, 0] * np.hanning(RATE))) ** 2


def test_a_room_rings_on(simulate):
    x = simulate("--source 40,noise,stop=1,band=200:1500 --room 1,size=7:5:3,at=3:2:1.2")
    assert level_db(x, 0.5, 1) == approx(-26, abs=1)
    assert level_db(x, 1.1, 1.2) - level_db(x, 1.4, 1.5) == approx(18, abs=3)


def test_analyze_finds_a_talker_in_a_noisy_room_on_a_real_rig(pelorus, simulate, azimuths):
    place = "--room 0.3 --diffuse=-45,colour=50:500,swell=3"
    simulate(f"--source 75:10,distance=1.2 {place} --errors position=0.0005,gain=1")
    [summary] = pelorus.records("analyze a.wav --array ring:6:0.05 --summary --sources 1")
    assert azimuths(summary) == approx([75], abs=5)


@pytest.mark.parametrize("line, lag, gain", [
    ("--source 0,noise,echo=0:0:-6:0.01", 160, 0.5),
    ("--source 0,noise,echo=0:0:-6:0.01:180", 160, -0.5),
    ("--source 0:30,noise --ground 1.715,reflection=0.4", 80, 0.4),
])
def test_an_echo_comes_when_it_should(simulate, line, lag, gain):
    x = simulate(line)[:, 0]
    assert x[lag:] @ x[:-lag] / (x @ x) == approx(gain / (1 + gain**2), abs=0.03)


def test_a_near_source_is_louder_at_the_nearer_sensor(simulate):
    x = simulate("--source 0,noise,distance=0.15")
    assert level_db(x[:, 0]) - level_db(x[:, 3]) == approx(6, abs=0.1)


def test_the_truth_follows_a_passing_source_and_its_pauses(simulate):
    x = simulate("--source 90,fan,distance=2,velocity=1:0:0,pause=0.5:1 --truth truth")
    truths = [json.loads(line)["sources"] for line in Path("truth").read_text().splitlines()]
    assert truths[7] == [] and level_db(x, 0.6, 0.9) < -80
    assert truths[20][0]["azimuth_deg"] == approx(45)


def test_every_signal_has_its_level_and_a_sound_of_its_own(simulate):
    names = "speech noise bursts music fan siren drone knocks hum=100 fm=2k keyed=2k:500 noise,colour=100:900"
    scenes = [simulate(f"--source 0,{name},level=-30") for name in names.split()]
    assert [level_db(x) for x in scenes] == approx([-30] * len(scenes), abs=2)
    assert len({x.tobytes() for x in scenes}) == len(scenes)


def test_a_transmitter_is_at_its_absolute_frequency(pelorus):
    radio = "--array ring:4:0.2 --center-frequency 434M --duration 0.2"
    done = pelorus.run(f"simulate {radio} --source 75,keyed-bursts=434.2M:50k --noise=-200")
    x = np.frombuffer(done.stdout, np.complex64)[::4]
    power, hz = np.abs(np.fft.fft(x)) ** 2, np.fft.fftfreq(len(x), 1e-6)
    assert power[abs(hz - 200e3) < 30e3].sum() > 0.99 * power.sum()
    assert 0.1 < np.mean(abs(x) > 0.005) < 0.45


def test_a_file_is_a_signal(simulate):
    turns = 2 * np.pi * np.arange(4410) / 44100
    soundfile.write("in.flac", 0.1 * np.stack([np.sin(700 * turns), np.sin(900 * turns)], 1), 44100)
    x = simulate("--source 0,file=in.flac")
    assert spectrum(x).argmax() == 700
    assert level_db(x) == approx(-26, abs=0.2)


def test_diffuse_noise_is_coherent_at_low_frequencies_only(simulate):
    white, low = (simulate(f"--source none --diffuse=-40{colour}") for colour in ("", ",colour=0:50"))
    assert [level_db(white), level_db(low)] == approx([-40, -40], abs=1)
    assert np.corrcoef(white.T)[0, 3] < 0.2 < 0.9 < np.corrcoef(low.T)[0, 3]


def test_shared_noises_add_up_alike_in_every_channel(simulate):
    x = simulate("--source none --shared=-40,hum=60 --shared=-30,tone=5k --shared=-70")
    assert np.ptp(x, axis=1).max() < 1e-7
    assert spectrum(x).argmax() == 5000 and spectrum(x)[:1000].argmax() % 60 == 0


@pytest.mark.parametrize(
    "error", "position=0.002 speed=5 gain=1 phase=5 delay=1e-5 ripple=1:5 ripple=0:5:1k".split())
def test_each_error_of_the_rig_changes_the_samples_a_little(simulate, error):
    change = simulate(f"--source 0,noise --errors {error}") - simulate("--source 0,noise")
    assert -55 < level_db(change) < -32


def test_packets_are_lost(simulate):
    lost = (simulate("--source 0,noise --lose 25,packet=0.002") == 0).reshape(-1, 32 * 6)
    assert (lost.any(1) == lost.all(1)).all()
    assert lost.mean() == approx(0.25, abs=0.05)


@pytest.mark.parametrize("line, words", [
    ("--source 0,violin", "music, fan"),
    ("--source 0,music=3", "must be one of"),
    ("--source 0,distance=0", "from 0.001 to"),
    ("--source 0,velocity=1:0:0", "needs a distance"),
    ("--source 0,velocity=1", "X:Y:Z"),
    ("--source 0,echo=10", "AZIMUTH:ELEVATION:DB"),
    ("--source 0,echo=10:0:-6:-1", "negative delay"),
    ("--source 0,echo=10:0:-6:5", "32768 samples late"),
    ("--source 0,pause=2:1", "start before it stops"),
    ("--source 0,swing=2:1:90", "stops before it starts"),
    ("--source 0,colour=900:100", "ascending"),
    ("--source 0,fm=7900", "outside the samples' range"),
    ("--source 0,keyed=2k:0", "above 0 Hz"),
    ("--source 0,file=absent.wav", "absent.wav"),
    ("--source 0,file=silent.wav", "sound in its first channel"),
    ("--source 0 --source 0,distance=5 --room 0.4", "Source 2 is outside the room"),
    ("--room 400", "from 0.05 to 20 s"),
    ("--room 0.4,size=6:5:0", "from 1 to 1000 m"),
    ("--room 0.4,at=9:1:1", "does not fit in the room"),
    ("--room 0.4 --ground 1", "not both"),
    ("--room 0.4 --array ring:4:0.2 --center-frequency 434M", "echoes instead"),
    ("--ground 1,reflection=2", "from -1 to 1"),
    ("--ground 1 --source 0:-10", "under the ground"),
    ("--diffuse loud", "a number"),
    ("--diffuse=-40,swell=90", "from 0 to 40 dB"),
    ("--shared=-40,tone=9k", "A shared noise's tone"),
    ("--errors 3", "position=M"),
    ("--errors speed=80", "from -50 to 50"),
    ("--errors ripple=1:5:0", "above 0 Hz"),
    ("--lose 101", "from 0 to 100"),
    ("--lose 5,packet=0", "more than 0 s"),
])
def test_a_bad_scene_is_refused_before_anything_is_written(pelorus, line, words):
    soundfile.write("silent.wav", np.zeros(100), RATE)
    assert words in pelorus.refusal(f"simulate {line} --out a.wav")
    assert not Path("a.wav").exists()
