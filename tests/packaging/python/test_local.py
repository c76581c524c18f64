"""locate, analyze, separate, Estimator and decompose give what the commands give."""

import json
import pickle
import re
import subprocess
import sys
import threading
import tracemalloc
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pelorus
import pytest
import soundfile
from pelorus._records import read_record
from pytest import approx

pytestmark = pytest.mark.filterwarnings("error")

BOARD = "respeaker-usb-4"
TALK = "--source 40:20 --source 200:35 --duration 3.03"
SQUARE = np.array([[0.04, 0, 0], [0, 0.04, 0], [-0.04, 0, 0], [0, -0.04, 0]])
RADIO = "--array ring:5:0.25 --center-frequency 433.92e6 --sample-rate 1e6"


def timeless(records):
    return [replace(each, unix_time=0, solver=replace(each.solver, solve_ms=0)) for each in records]


def printed(program, line):
    return timeless(map(read_record, program.records(line)))


def azimuths(found):
    return sorted(source.azimuth_deg for source in found.sources)


def test_it_is_the_installed_package_of_the_programs_version(program):
    assert Path(pelorus.__file__).is_relative_to(sys.prefix)
    assert program.run("--version").split()[1].decode() == version("pelorus")


def test_it_has_the_notice():
    assert "FFTW" in Path(pelorus.__file__).with_name("NOTICE").read_text()


def test_the_manuals_example_runs(program, capsys):
    program.run(f"simulate --array {BOARD} --source 120:10 --duration 2 --out meeting.wav")
    manual = (Path(__file__).parents[3] / "docs" / "python.md").read_text()
    exec(re.search(r"(?s)```python\n(.*?)```", manual)[1])
    assert float(capsys.readouterr().out.split()[-1]) == approx(120, abs=2)
    assert soundfile.info("first.wav").duration == 2


def test_records_equal_those_of_the_command(program):
    samples, rate = program.scene(f"--array {BOARD} {TALK}")
    records = pelorus.analyze(samples, rate, BOARD)
    assert len(records) == 31 and azimuths(records[-1]) == approx([40, 200], abs=2)
    assert timeless(records) == printed(program, f"analyze scene.wav --array {BOARD}")
    summary = pelorus.locate(
        samples, rate, BOARD, sources=2, band=(300, 4000), mounting=np.array([10, 0, 0]), position=(1, 2, 0),
        stream="küche", window=None,
    )
    flags = "--sources 2 --band 300:4000 --mounting 10 --position 1:2:0 --stream küche --summary"
    assert timeless([summary]) == printed(program, f"analyze scene.wav --array {BOARD} {flags}")


def test_steering_vectors_and_complex_samples(program):
    program.run(f"simulate {RADIO} --source 70 --duration 0.3 --out scene.cf32")
    samples = np.fromfile("scene.cf32", np.complex64).reshape(-1, 5)
    expected = printed(program, f"analyze scene.cf32 {RADIO} --summary --steering")[0].sources[0]
    for each in (samples, samples.astype(np.complex128)):
        found = pelorus.locate(each, 1e6, "ring:5:0.25", center_frequency=433.92e6, steering=True).sources[0]
        assert found.azimuth_deg == expected.azimuth_deg == approx(70, abs=1)
        assert found.steering.vectors.size
        assert np.array_equal(found.steering.vectors, expected.steering.vectors)


def test_the_map_peaks_at_the_source(program):
    samples, rate = program.scene("--array ring:4:0.04 --source 40:20 --duration 2")
    assert pelorus.locate(samples, rate, SQUARE).map is None
    evidence = pelorus.locate(samples, rate, SQUARE, map=True).map
    row, column = np.unravel_index(evidence.values.argmax(), evidence.values.shape)
    assert (evidence.azimuth_deg[column], evidence.elevation_deg[row]) == approx((40, 20), abs=5)
    expected = printed(program, "analyze scene.wav --array ring:4:0.04 --map --summary")[0].map
    assert np.array_equal(evidence.values, expected.values)
    expected = printed(program, "analyze scene.wav --array ring:4:0.04 --map")[-1].map
    assert np.array_equal(pelorus.analyze(samples, rate, SQUARE, map=True)[-1].map.values, expected.values)


def test_a_background_is_a_file_or_samples(program):
    fan, _ = program.scene("--array ring:4:0.04 --source 300:20,fan --duration 2 --seed 2", "int16")
    path = Path("scene.wav").rename("fan.wav")
    samples, rate = program.scene("--array ring:4:0.04 --source 300:20,fan --source 100:20 --duration 3")
    assert azimuths(pelorus.locate(samples, rate, SQUARE)) == approx([100, 300], abs=3)
    expected = timeless(pelorus.analyze(samples, rate, SQUARE, background=path))
    assert azimuths(expected[-1]) == approx([100], abs=3)
    assert timeless(pelorus.Estimator(rate, SQUARE, background=fan).push(samples)) == expected
    with pytest.raises(ValueError, match="background has 3 real channels"):
        pelorus.locate(samples, rate, SQUARE, background=fan[:, :3])


def test_every_type_and_layout_of_samples_gives_the_same(program):
    whole, rate = program.scene(f"--array ring:4:0.04 {TALK} --format s16le", "int16")
    floats = whole.astype(np.float32) / 32768
    unaligned = np.frombuffer(b"." + floats.tobytes(), np.float32, offset=1).reshape(floats.shape)
    expected = timeless(pelorus.analyze(floats, rate, SQUARE))
    assert expected[-1].sources
    for samples in (
        whole, whole.astype(">i2"), whole.astype(np.int32) << 16, floats.astype(np.float64).T.copy().T,
        np.repeat(floats, 2, axis=1)[:, ::2], unaligned, floats.tolist(),
    ):
        assert timeless(pelorus.analyze(samples, rate, SQUARE)) == expected


def test_samples_are_not_copied(program):
    samples, rate = program.scene("--array ring:4:0.04 --source 40:20 --duration 10")

    def peak_bytes(array):
        tracemalloc.start()
        pelorus.locate(array, rate, SQUARE)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(samples) < 0.05 * samples.nbytes
    assert 0.05 < peak_bytes(samples.astype(float)) / samples.nbytes < 0.5  # A piece at a time.


def test_every_form_of_an_array_gives_the_same(program):
    samples, rate = program.scene(f"--array ring:4:0.04 {TALK}")
    np.savetxt("rig.csv", SQUARE, delimiter=",")
    expected = timeless([pelorus.locate(samples, rate, SQUARE)])
    tables = [SQUARE.T, SQUARE[:, :2], SQUARE.T[:2].tolist()]
    for array in (*tables, "rig.csv", Path("rig.csv"), {"sensors": SQUARE}):
        assert timeless([pelorus.locate(samples, rate, array)]) == expected


def test_three_sensors_by_row_or_by_column(program):
    rows = np.array([[0.05, 0, 1.2], [0, 0.04, 1.2], [-0.03, -0.03, 1.2]])
    Path("rig.json").write_text(json.dumps({"sensors": rows.tolist()}))
    samples, rate = program.scene("--array rig.json --source 40:20 --duration 2")
    for array in (rows, rows[:, :2], rows.T[:2]):
        assert azimuths(pelorus.locate(samples, rate, array)) == approx([40], abs=2)
    with pytest.warns(UserWarning, match="a column for each sensor") as caught:
        assert azimuths(pelorus.locate(samples, rate, rows.T)) == approx([40], abs=2)
    assert caught[0].filename == __file__
    for array in (rows.T[:2], rows[:, :2]):
        estimator = pelorus.Estimator(rate, array)
        assert azimuths(estimator.push(samples)[-1]) == approx([40], abs=2)


def test_blocks_of_any_size_give_the_same(program):
    samples, rate = program.scene(f"--array {BOARD} {TALK}")
    estimator = pelorus.Estimator(rate, BOARD)
    assert estimator.settings["interval"] == 0.1
    cuts = np.sort(np.random.default_rng(0).integers(0, len(samples), 40))
    records = []
    for block in np.split(samples, [0, 1, *cuts]):
        records += estimator.push(block)
        estimator.summary()
    records += estimator.finish()
    assert timeless(records) == timeless(pelorus.analyze(samples, rate, BOARD))
    assert timeless([estimator.summary()]) == timeless([pelorus.locate(samples, rate, BOARD)])
    with pytest.raises(pelorus.InputError, match="finished"):
        estimator.push(samples)


def test_the_first_block_says_how_many_channels_there_are(program):
    samples, rate = program.scene(f"--array {BOARD} {TALK}")
    estimator = pelorus.Estimator(rate, {"sensors": -SQUARE * 0.8, "channels": [1, 2, 3, 4]})
    assert azimuths(estimator.push(samples)[-1]) == approx([40, 200], abs=2)
    with pytest.raises(ValueError, match="5 real channels, but the earlier ones had 6"):
        estimator.push(samples[:, :5])


@pytest.mark.parametrize("live", [False, True])
def test_separated_sound_equals_that_of_the_command(program, live):
    talk = "--source 40:20 --source 200:35,start=1 --duration 3"
    samples, rate = program.scene(f"--array ring:4:0.04 {talk} --format f32le")
    program.run(f"separate scene.wav --array ring:4:0.04 --out apart {'--live' * live}")
    expected = json.loads(Path("apart/sources.json").read_text())["sources"]
    found = pelorus.separate(samples, rate, "ring:4:0.04", live=live)
    assert found.signals.shape == (len(samples), 2) and azimuths(found) == approx([40, 200], abs=2)
    for source, signal, entry in zip(found.sources, found.signals.T, expected):
        assert (source.id, source.azimuth_deg) == (entry["id"], entry["azimuth_deg"])
        assert source.sounding == tuple(map(tuple, entry["sounding"]))
        assert np.array_equal(signal, soundfile.read(f"apart/{entry['file']}", dtype="float32")[0])
    assert pelorus.separate(0 * samples, rate, SQUARE, live=live).signals.shape == (len(samples), 0)


def test_factors_equal_those_of_the_command(program):
    rng = np.random.default_rng(0)
    a = rng.normal(size=(3, 3, 5)) + 1j * rng.normal(size=(3, 3, 5))
    tensors = np.einsum("mir,njr,mntr->mnijt", a, a.conj(), rng.normal(size=(3, 3, 20, 5)))
    found = pelorus.decompose(tensors, 5, method="nls", shared_envelope=False)
    cosines = abs(np.einsum("mir,mis->mrs", found.conj(), a / np.linalg.norm(a, axis=1, keepdims=True)))
    assert cosines.max(axis=1) == approx(1)
    np.save("tensors.npy", tensors)
    program.run("decompose tensors.npy --rank 5 --method nls --out a.npy")
    assert np.array_equal(found, np.load("a.npy"))
    with pytest.warns(RuntimeWarning, match="Raise max_iterations"):
        pelorus.decompose(tensors + rng.normal(size=tensors.shape), 5, max_iterations=1)
    for options, cause in [({"max_iteration": 3}, 'mean "max_iterations"'), ({"whiten": 3}, "True or")]:
        with pytest.raises(pelorus.InputError, match=cause):
            pelorus.decompose(tensors, 5, **options)
    with pytest.raises(pelorus.InputError, match="must be .M, M, N, N, T."):
        pelorus.decompose(tensors[0], 5)


@pytest.mark.parametrize("call", [pelorus.locate, pelorus.analyze, pelorus.separate])
def test_mistakes_are_named(call):
    silence = np.zeros((8000, 4))
    for arguments, settings, cause in [
        ((silence.T, 16000, SQUARE), {}, "samples.T"),
        ((silence[:, 0], 16000, SQUARE), {}, "frames, channels"),
        ((silence[:0], 16000, SQUARE), {}, "no samples"),
        ((silence.astype(np.int64), 16000, SQUARE), {}, "int64"),
        ((silence + 0j, 16000, SQUARE), {}, "center_frequency"),
        ((silence, 16000, SQUARE), {"center_frequency": 1e8}, "these are real"),
        ((silence, 0, SQUARE), {}, "sample_rate"),
        ((silence, 16000, BOARD), {}, "has 4 channels"),
        ((silence, 16000, "respeaker-usb4"), {}, "Did you mean"),
        ((silence, 16000, "missing.json"), {}, "missing.json"),
        ((silence, 16000, np.eye(4)), {}, "shape"),
        ((silence, 16000, SQUARE * np.nan), {}, "NaN"),
        ((silence, 16000, SQUARE), {"source": 2}, 'Did you mean "sources"'),
        ((silence, 16000, SQUARE), {"band": (3000, 300)}, "band"),
    ]:
        with pytest.raises(ValueError, match=cause) as caught:
            call(*arguments, **settings)
    assert pickle.loads(pickle.dumps(caught.value)).code == "bad_setting"


@pytest.mark.parametrize("call", [pelorus.locate, pelorus.separate])
def test_other_threads_run_meanwhile(program, call):
    samples, rate = program.scene("--array ring:4:0.04 --source 40:20 --duration 2")
    found, seen = [], []
    worker = threading.Thread(target=lambda: found.append(call(samples, rate, SQUARE)))
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # So this thread gets its turn only where the worker gives way.
    try:
        worker.start()
        seen.append(len(found))
        worker.join()
    finally:
        sys.setswitchinterval(usual_s)
    assert seen == [0] and azimuths(found[0]) == approx([40], abs=2)


def test_the_types_are_shipped(program):
    Path("user.py").write_text(
        "import pelorus\n"
        "record = pelorus.Estimator(16000, 'ring:4:0.04').push([[0.0] * 4])[0]\n"
        "name: str = record.sources[0].azimuth_deg\n"
    )
    output = subprocess.run([sys.executable, "-m", "mypy", "--strict", "user.py"], capture_output=True).stdout
    assert b'user.py:3: error: Incompatible types in assignment (expression has type "float"' in output
    assert b"Found 1 error" in output
