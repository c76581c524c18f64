import json
import pickle
import re
import shutil
import subprocess
import sys
import wave

import numpy as np
import pytest

import pelorus
from rig import RATE, RING, ROOT, degrees_apart, reserved_port, ring, scene, unit_vector, wait_for

ONE_SOURCE = scene([(40, 20)])


def test_an_array_gives_every_record(serve):
    records = list(serve().client().stream(scene([(40, 20), (200, 10)]), RATE, RING, stream="hall"))
    assert [record.seq for record in records] == list(range(1, 21))
    assert (records[-1].stream, records[-1].ambiguity) == ("hall", "mirror")
    assert sorted(source.azimuth_deg for source in records[-1].sources) == pytest.approx([40, 200], abs=3)
    assert records[-1].sources[0].steering is None


@pytest.mark.parametrize("convert", [
    lambda x: x.astype(np.float64),
    lambda x: (x * 2**15).astype(">i2"),
    lambda x: (x * 2**31).astype(np.int32),
    lambda x: np.round(x * 128 + 128).astype(np.uint8),
    np.asfortranarray,
])
def test_any_type_and_memory_order_gives_the_same_answer(serve, convert):
    client = serve().client()
    expected = client.locate(ONE_SOURCE, RATE, RING, sources=1).sources[0]
    (source,) = client.locate(convert(ONE_SOURCE), np.int64(RATE), "ring:6:0.05", sources=1).sources
    assert source.azimuth_deg == pytest.approx(40, abs=1)
    assert source.power_db == pytest.approx(expected.power_db, abs=1)


def test_complex_samples_are_radio(serve):
    antennas = ring(5, 0.25)
    samples = scene([(288, 0)], 400_000, antennas, rate=200e3, center_hz=434e6)
    record = serve().client().locate(samples, 200e3, antennas, center_frequency=434e6, sources=1)
    assert degrees_apart(record.sources[0].azimuth_deg, 288) < 2


def test_steering_vectors_are_complex_arrays_that_fit_the_wave(serve):
    *_, record = serve().client().stream(ONE_SOURCE, RATE, RING, steering=True)
    steering = record.sources[0].steering
    model = np.exp(2j * np.pi * np.outer(steering.frequencies_hz, RING @ unit_vector(40, 20) / 343))
    assert steering.vectors.shape == model.shape
    assert np.median(abs((steering.vectors * model.conj()).sum(axis=1))) / np.sqrt(6) > 0.95


def test_results_larger_than_the_sockets_buffers_do_not_deadlock(serve):
    samples = np.tile(ONE_SOURCE, (15, 1))
    assert sum(1 for _ in serve().client().stream(samples, RATE, RING, steering=True)) == 300


def test_readers_see_a_live_stream(serve, send):
    client = serve().client()
    records = client.subscribe()
    send(client, "kitchen", ONE_SOURCE)
    heard = next(record for record in records if record.sources)
    records.close()
    assert heard.stream == "kitchen"
    assert client.get().seq >= heard.seq
    (info,) = client.streams()
    assert (info.stream, info.state, info.channels) == ("kitchen", "running", 6)


def test_a_running_stream_takes_a_calibration(serve, send, tmp_path):
    client = serve().client()
    sender = send(client, "rig", ONE_SOURCE * np.float32([1, -1, 1, -1, -1, 1]))
    path = tmp_path / "gains.json"
    gains = [[sign, 0] for sign in (1, -1, 1, -1, -1, 1)]
    path.write_text(json.dumps({"version": 1, "frequencies_hz": [1000], "gains": [gains]}))
    client.calibrate(path, "rig")

    def is_right():
        sources = sender.records[-1].sources if sender.records else []
        return len(sources) == 1 and np.dot(sources[0].direction, unit_vector(40, 20)) > np.cos(np.radians(3))

    wait_for(is_right, "the calibrated direction")
    client.calibrate(None)
    wait_for(lambda: not is_right(), "the calibration's removal")


def test_tokens_and_tls(serve, certificate):
    service = serve("--tls-cert", certificate[0], "--tls-key", certificate[1],
                    PELORUS_SEND_TOKEN="secret-in", PELORUS_READ_TOKEN="secret-out")
    client = service.client(tls_ca=certificate[0], send_token="secret-in", read_token="secret-out")
    assert len(list(client.stream(ONE_SOURCE, RATE, RING, stream="safe"))) == 20
    assert client.get("safe").seq == 20
    assert "secret-" not in repr(client)
    with pytest.raises(pelorus.ServiceError, match="token"):
        service.client(tls_ca=certificate[0]).get("safe")
    with pytest.raises(OSError, match="CERTIFICATE_VERIFY_FAILED"):
        service.client(tls=True).streams()


def test_a_refusal_is_raised_at_the_call(serve):
    client = serve().client()
    with pytest.raises(pelorus.ServiceError, match='Did you mean "sources"') as refused:
        client.stream(ONE_SOURCE, RATE, RING, sorces=2)
    assert pickle.loads(pickle.dumps(refused.value)).code == "bad_header"
    with pytest.raises(pelorus.ServiceError, match="nowhere"):
        client.get("nowhere")


@pytest.mark.parametrize("samples, complaint", [
    (ONE_SOURCE.T, r"samples\.T"),
    (ONE_SOURCE[:, 0], r"\(frames, channels\)"),
    (ONE_SOURCE.astype(np.int64), "int64"),
    (ONE_SOURCE[:0], "no samples"),
    ([ONE_SOURCE, ONE_SOURCE[:, :4]], "first block"),
])
def test_bad_samples_are_named(serve, samples, complaint):
    with pytest.raises(ValueError, match=complaint):
        list(serve().client().stream(samples, RATE, RING))


def test_a_service_that_is_absent_or_dies_is_an_error(serve):
    with reserved_port() as holder, pytest.raises(ConnectionError, match="pelorus serve"):
        pelorus.Client(results_port=holder.getsockname()[1]).get()
    service = serve()

    def blocks():
        yield ONE_SOURCE
        service.kill()

    with pytest.raises(ConnectionError, match="closed the connection"):
        list(service.client().stream(blocks(), RATE, RING))


def test_pip_installs_it_and_the_manuals_example_runs(serve, tmp_path):
    clone, site = shutil.copytree(ROOT / "proto" / "python", tmp_path / "clone"), tmp_path / "site"
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps",
                    "--no-build-isolation", "--target", site, clone], check=True)
    assert (site / "pelorus" / "py.typed").exists()
    board = [[0, 0, 0], [-0.032, 0, 0], [0, -0.032, 0], [0.032, 0, 0], [0, 0.032, 0], [0, 0, 0]]
    with wave.open(str(tmp_path / "meeting.wav"), "wb") as file:
        file.setparams((6, 2, RATE, 0, "NONE", ""))
        file.writeframes((scene([(120, 10)], sensors=board) * 2**15).astype("<i2").tobytes())
    local, example, *_ = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text())
    assert "Client()" in example
    example = example.replace("Client()", f"Client(ingest_port={serve().ports['ingest_port']})")
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True,
                                      env={"PYTHONPATH": str(site)})
    assert float(printed.split()[-1]) == pytest.approx(120, abs=3)
    refusal = subprocess.run([sys.executable, "-c", local], cwd=tmp_path, env={"PYTHONPATH": str(site)},
                             capture_output=True, text=True)
    assert "ImportError: This needs the compiled part" in refusal.stderr
