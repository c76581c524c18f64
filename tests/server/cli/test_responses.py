"""Arrays that are known by their measured responses: SOFA files read, written and served."""

import json
import re
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile

SENSORS = np.array([[0.05, 0, 0], [0, 0.05, 0], [-0.05, 0, 0], [0, -0.04, 0]])
AZIMUTHS = np.arange(0, 360, 15)
UNITS = np.stack([np.cos(np.radians(AZIMUTHS)), np.sin(np.radians(AZIMUTHS)), 0 * AZIMUTHS], 1)
LEADS = UNITS @ SENSORS.T / 343 * 16000  # In samples.
ORIGINS = np.zeros((len(AZIMUTHS), 3))


def impulses(delays):
    lags = np.arange(64) - 32 - delays[..., None]
    return np.sinc(lags) * np.cos(np.pi * lags / 80) ** 2


def write_sofa(path, changes=None):
    """SENSORS in open air. A variable is its numbers, or a pair of those and its Type; None leaves it out."""
    variables = {
        "Data.IR": impulses(-LEADS), "Data.SamplingRate": [16000.0],
        "SourcePosition": (np.stack([AZIMUTHS, 0 * AZIMUTHS, 0 * AZIMUTHS + 2], 1), "spherical"),
    } | (changes or {})
    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            if isinstance(value, tuple):
                file.create_dataset(name, data=value[0]).attrs["Type"] = value[1]
            elif value is not None:
                file[name] = value


@pytest.fixture
def talk(pelorus):
    Path("open.json").write_text(json.dumps({"sensors": SENSORS.tolist()}))
    pelorus.run("simulate --array open.json --source 50 --source 200 --duration 2 --out talk.wav")
    write_sofa("rig.sofa")


@pytest.mark.parametrize("changes", [
    {},
    {"SourcePosition": (3 * UNITS + 1, "cartesian"), "ListenerPosition": ([[1, 1, 1]], "cartesian")},
    {"Data.IR": impulses(0 * LEADS), "Data.Delay": 9 - LEADS},
    {"Data.IR": impulses(-LEADS)[:, :, None, :]},
    {"SourcePosition": ([[0, 0, 2]], "spherical"), "ListenerView": (UNITS * [1, -1, 1], "cartesian")},
], ids=["plain", "cartesian", "delays apart", "one emitter", "turntable"])
def test_each_layout_gives_the_sensors_places(pelorus, changes):
    write_sofa("rig.nc", changes)
    (array,) = pelorus.records("arrays rig.nc --json")
    assert np.array(array["sensors"]) == pytest.approx(SENSORS - SENSORS.mean(0), abs=1e-3)


def test_a_path_is_relative_to_its_array_file_and_turns_with_the_mounting(pelorus, talk, azimuths):
    Path("rigs").mkdir()
    Path("rig.sofa").rename("rigs/rig.sofa")
    Path("rigs/rig.json").write_text('{"responses": "rig.sofa", "sensors": "ring:4:1"}')
    (summary,) = pelorus.records("analyze talk.wav --array rigs/rig.json --mounting 90:0:0 --summary")
    assert azimuths(summary) == pytest.approx([140, 290], abs=1) and not summary["warnings"]


@pytest.mark.parametrize("changes, message", [
    ({"Data.IR": None}, "data type FIR"),
    ({"Data.IR": impulses(-LEADS)[:, :1]}, "number of receivers is 1"),
    ({"Data.IR": impulses(-LEADS)[:, :3]}, "has 3 receivers"),
    ({"Data.IR": impulses(-LEADS) * np.nan}, "NaN"),
    ({"Data.Delay": np.zeros((5, 4))}, "Data.Delay"),
    ({"Data.SamplingRate": [0]}, "sample rate"),
    ({"SourcePosition": (UNITS, "polar")}, '"polar"'),
    ({"SourcePosition": (ORIGINS, "cartesian")}, "no direction"),
    ({"SourcePosition": (ORIGINS + 1, "cartesian")}, "too few"),
])
def test_a_wrong_file_is_refused(pelorus, talk, changes, message):
    write_sofa("bad.sofa", changes)
    refusal = pelorus.refusal("analyze talk.wav --array bad.sofa")
    assert message in refusal and "bad.sofa" in refusal


def test_a_damaged_or_huge_file_is_refused(pelorus, talk):
    whole = Path("rig.sofa").read_bytes()
    for contents, message in [(whole[:len(whole) // 2], "damaged"), (b"", "not a"), (b"0 1", "not a SOFA")]:
        Path("bad.sofa").write_bytes(contents)
        assert message in pelorus.refusal("arrays bad.sofa")
    write_sofa("huge.sofa", {"Data.IR": None})
    with h5py.File("huge.sofa", "a") as file:
        file.create_dataset("Data.IR", (24, 4, 10**9), float, chunks=True)
    assert "past the limit" in pelorus.refusal("arrays huge.sofa")
    assert "4 receivers" in pelorus.refusal('arrays {"responses":"rig.sofa","sensors":"ring:3:1"}')


def test_no_damage_to_a_written_file_ends_in_a_crash(pelorus):
    for azimuth in (0, 30, 60):
        pelorus.run(f"simulate --array line:2:0.1 --source {azimuth},noise --duration 1 --out {azimuth}.wav")
    pelorus.run("calibrate 0.wav 30.wav 60.wav --directions 0,30,60 --out good.sofa")
    whole = Path("good.sofa").read_bytes()
    # The heaps that hold the names of its variables and attributes.
    blocks = [match.start() for match in re.finditer(b"FHDB", whole)]
    assert blocks
    for at in blocks:
        Path("bad.sofa").write_bytes(whole[:at + 30] + bytes([whole[at + 30] ^ 255]) + whole[at + 31:])
        process = pelorus.start("arrays bad.sofa", stderr=subprocess.PIPE)
        told = process.communicate()[1].decode()
        assert process.returncode == 0 or (process.returncode == 2 and "damaged" in told)


def test_only_the_service_opens_the_file(pelorus, talk, azimuths):
    reach = pelorus.serve("--array rig.sofa")
    (summary,) = pelorus.records(f"send talk.wav {reach} --summary --map")
    assert azimuths(summary) == pytest.approx([50, 200], abs=1)
    level, *_, unmeasured = summary["map"]["values"]
    assert min(np.interp([50, 200], summary["map"]["azimuth_deg"], level)) > 5 and not any(unmeasured)
    assert "serve --array" in pelorus.refusal(f"send talk.wav {reach} --array rig.sofa")


def test_simulated_sources_stay_where_it_was_measured(pelorus, talk, azimuths):
    pelorus.run("simulate --array rig.sofa --source 100 --room 0.3 --duration 2 --out again.wav")
    (summary,) = pelorus.records("analyze again.wav --array open.json --summary")
    assert azimuths(summary) == pytest.approx([100], abs=3)
    assert "azimuth 100 and elevation 0" in pelorus.refusal("simulate --array rig.sofa --source 100:30")


def test_calibrate_describes_a_head_from_recordings(pelorus, azimuths):
    Path("head.json").write_text('{"sensors": "ring:3:0.08", "sphere_radius": 0.08}')
    turns = range(0, 360, 30)
    for azimuth in turns:
        pelorus.run(f"simulate --array head.json --source {azimuth},noise --duration 1 --out {azimuth}.wav")
    files, directions = " ".join(f"{azimuth}.wav" for azimuth in turns), ",".join(map(str, turns))
    told = pelorus.run(f"calibrate {files} --directions {directions} --out head.sofa").stderr.decode()
    assert "12 directions over 360 degrees" in told
    with h5py.File("head.sofa") as file:
        assert file.attrs["Conventions"] == b"SOFA"
        assert [axis[0].name for axis in file["Data.IR"].dims] == ["/M", "/R", "/N"]
        assert file["SourcePosition"][:, 0] == pytest.approx(turns, abs=1e-6)

    pelorus.run("simulate --array head.json --source 45 --source 200 --room 0.3 --duration 3 --out talk.wav")
    (summary,) = pelorus.records("analyze talk.wav --array head.sofa --summary")
    assert azimuths(summary) == pytest.approx([45, 200], abs=3)

    assert "one for each" in pelorus.refusal(f"calibrate {files} --directions 0,30 --out x.sofa")
    assert "NAME.sofa" in pelorus.refusal(f"calibrate {files} --directions {directions} --out x.json")
    pelorus.run("simulate --array head.json --source none --duration 1 --out 30.wav")
    refusal = pelorus.refusal(f"calibrate {files} --directions {directions} --out x.sofa")
    assert '"30.wav": No single' in refusal
    assert not Path("x.sofa").exists()


@pytest.mark.parametrize("array", ["rig.sofa", "ambix:1", '{"sensors":"ring:4:0.06","sphere_radius":0.06}'])
def test_each_kind_separates_two_talkers(pelorus, array):
    write_sofa("rig.sofa")
    for name, sources in [("both", "50 --source 200"), ("first", "50 --source 200,level=-200")]:
        pelorus.run(f"simulate --array {array} --source {sources} --duration 3 --out {name}.wav")
        pelorus.run(f"separate {name}.wav --array {array} --out {name}")
    (alone,) = (soundfile.read(path)[0] for path in Path("first").glob("*.wav"))
    both = [soundfile.read(path)[0] for path in Path("both").glob("*.wav")]
    likeness = sorted(abs(np.corrcoef(sound, alone)[0, 1]) for sound in both)
    assert len(likeness) == 2 and likeness[0] < 0.15 and likeness[1] > 0.95
