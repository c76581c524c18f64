"""One scene and one array, saved by the programs that people use."""

import io
import json
import socket
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pytest
import soundfile
from pytest import approx
from scipy.io import savemat

RING = "--array ring:4:40mm"
RATE = "--sample-rate 16k"
RADIO = "--array ring:4:0.2 --center-frequency 433.92M --sample-rate 250k"
SENSORS = np.array([[0.04, 0.01, 0], [-0.005, 0.03, 0.02], [-0.045, 0, 0], [0, -0.035, -0.015]])
Save = Callable[[np.ndarray], object]


def scene(pelorus: Any, array: str = RING, channels: int = 4) -> np.ndarray:
    wav = pelorus.run(f"simulate {array} --source 70:20 --format s16le --duration 1.2").stdout
    return np.frombuffer(wav[44:], "<i2").reshape(-1, channels)


def radio_scene(pelorus: Any, options: str) -> np.ndarray:
    raw = pelorus.run(f"simulate {RADIO} --duration 0.2 {options}").stdout
    return np.frombuffer(raw, "<c8").reshape(-1, 4)


def expect_source(pelorus: Any, line: str, duration_s: float = 1.2, **options: Any) -> str:
    """Returns what the program had to say of the input."""
    done = pelorus.run(f"analyze {line} --summary", **options)
    summary = json.loads(done.stdout)
    assert [(s["azimuth_deg"], s["elevation_deg"]) for s in summary["sources"]] == [approx((70, 20), abs=3)]
    assert (summary["t_end"], summary["warnings"]) == (approx(duration_s, abs=0.01), [])
    return "".join(line for line in done.stderr.decode().splitlines(True) if "Using the band" not in line)


def save_hdf5(name: str, samples: np.ndarray, **options: Any) -> None:
    with h5py.File("a", "w") as file:
        file.create_dataset(name, data=samples, **options).attrs["sample_freq"] = 16000.0
        file.attrs["title"] = "A test"


def save_mat73(**variables: np.ndarray) -> None:
    with h5py.File("a", "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, data=value.T).attrs["MATLAB_class"] = np.bytes_("double")
    with open("a", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_with(save: Callable[..., object], *arguments: Any, **options: Any) -> None:
    with open("a", "wb") as file:
        save(file, *arguments, **options)


WAYS: dict[str, tuple[Save, str]] = {
    "npy": (lambda x: save_with(np.save, x), RATE),
    "npy by channel": (lambda x: save_with(np.save, (x.T / 32768).astype(">f4", order="C")), RATE),
    "npy transposed": (lambda x: save_with(np.save, x.astype("i8").T[None]), RATE),
    "npy of halves": (lambda x: save_with(np.save, np.asfortranarray((x / 32768).astype("f2"))), RATE),
    "npy unsigned": (lambda x: save_with(np.save, (x.astype(int) + 32768).astype("u2")), RATE),
    "npz": (lambda x: save_with(np.savez_compressed, audio=x, fs=16000, note="text"), ""),
    "mat": (lambda x: save_with(savemat, {"x": x / 32768, "Fs": 16000, "note": "text"}), ""),
    "mat struct": (lambda x: save_with(savemat, {"s": {"y": x.T, "fs": 16e3}}, do_compression=True), ""),
    "mat vectors": (lambda x: save_with(savemat, {f"ch{i + 8}": x[:, i] for i in (2, 0, 3, 1)}), RATE),
    "mat 7.3": (lambda x: save_mat73(x=x / 32768, fs=np.array([[16000.0]])), ""),
    "acoular": (lambda x: save_hdf5("time_data", (x / 1000).astype("f4"), maxshape=(None, 4)), ""),
    "hdf5 group": (lambda x: save_hdf5("take/1/mics", x.T, compression="gzip"), ""),
    "csv": (lambda x: np.savetxt("a", x / 32768, "%.5f", ","), RATE),
    "csv by channel": (lambda x: np.savetxt("a", x.T, "%d"), RATE),
    "csv with times": (lambda x: np.savetxt("a", np.c_[np.arange(len(x)) / 16e3, x], "%.6f", ";", "\r\n",
                                            "Time (s);A;B;C;D", comments="", encoding="utf-16"), ""),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_matrix_of_samples(pelorus: Any, way: str) -> None:
    save, flags = WAYS[way]
    save(scene(pelorus))
    assert expect_source(pelorus, f"a {RING} {flags}") == ""
    expect_source(pelorus, f"- {RING} {flags}", input=Path("a").read_bytes())
    if not way.startswith("csv"):
        Path("cut").write_bytes(Path("a").read_bytes()[:20000])
        assert "cut short" in pelorus.refusal(f"analyze cut {RING} {flags}")


def test_complex_samples_are_iq(pelorus: Any) -> None:
    iq = radio_scene(pelorus, "--source 70:20")
    np.save("a.npy", iq.T)
    np.savetxt("a.csv", iq, "%.5f", ",")
    savemat("a.mat", {"iq": iq, "fs": 250e3, "fc": 433.92e6})
    with h5py.File("a.h5", "w") as file:
        file["iq"] = iq
    for line in (f"a.npy {RADIO}", f"a.csv {RADIO}", "a.mat --array ring:4:0.2", f"a.h5 {RADIO}"):
        expect_source(pelorus, line, 0.2)


def test_a_name_picks_among_variables(pelorus: Any) -> None:
    x = scene(pelorus)
    ring = 0.04 * np.array([[1, 0, -1, 0], [0, 1, 0, -1]])
    savemat("a.mat", {"noise": x[:, ::-1], "talk": x, "mics": ring, "fs": 16000}, format="4")
    assert '"noise" (19200, 4), "talk" (19200, 4)' in pelorus.refusal(f"analyze a.mat {RING}")
    assert 'no "take"' in pelorus.refusal(f"analyze a.mat:take {RING}")
    expect_source(pelorus, "a.mat:talk --array a.mat")
    np.save("a.npy", x.reshape(-1, 2, 2))
    assert "frames by channels" in pelorus.refusal(f"analyze a.npy {RING} {RATE}")


@pytest.mark.parametrize("save", [
    lambda p: save_with(np.save, p),
    lambda p: save_with(np.save, p.T),
    lambda p: save_with(np.savez, source=[1.0, 2, 0], mics_mm=1000 * p.T),
    lambda p: save_with(savemat, {"R": p.T, "c": 343}),
    lambda p: save_with(savemat, dict(zip("xyz", p.T))),
    lambda p: save_mat73(mic_pos=p, src_pos=np.ones((2, 3))),
    lambda p: save_hdf5("geometry", p),
])
def test_a_matrix_of_positions(pelorus: Any, save: Save) -> None:
    save(SENSORS)
    assert np.array(pelorus.records("arrays a --json")[0]["sensors"]) == approx(SENSORS)


def test_samples_too_small_to_count_are_reported(pelorus: Any) -> None:
    x = scene(pelorus) / 32768
    np.save("a.npy", 1e-6 * x)
    assert expect_source(pelorus, f"a.npy {RING} {RATE}") == ""
    np.save("a.npy", 1e-13 * x)
    assert b"need scaling up" in pelorus.run(f"analyze a.npy {RING} {RATE}").stdout


@pytest.mark.parametrize("codec", ["VORBIS", "OPUS"])
def test_libsndfile_keeps_the_order_of_oggs_channels(pelorus: Any, codec: str) -> None:
    array = "--array ring:5:0.05"
    soundfile.write("a.ogg", scene(pelorus, array, 5), 16000, codec)
    [summary] = pelorus.records(f"analyze a.ogg {array} --summary --sources 1")
    assert summary["sources"][0]["azimuth_deg"] == approx(70, abs=5)
    Path("cut.ogg").write_bytes(Path("a.ogg").read_bytes()[:-500])
    assert b"cut short" in pelorus.run(f"analyze cut.ogg {array}").stderr


def test_a_file_for_each_sensor(pelorus: Any) -> None:
    array = "--array ring:11:0.06"
    for i, channel in enumerate(scene(pelorus, array, 11).T):
        soundfile.write(f"mic{i + 1}.wav", channel, 16000)
    names = [f"mic{i + 1}.wav" for i in range(11)]
    assert expect_source(pelorus, f"{' '.join(names)} {array}") == ""
    assert "2 before 10" in expect_source(pelorus, f"{array} {' '.join(sorted(names))}")
    assert "given twice" in pelorus.refusal(f"analyze mic1.wav mic1.wav {array}")
    assert "has 10 channels" in pelorus.refusal(f"analyze {' '.join(names[1:])} {array}")


def miniseed(station: str, samples: np.ndarray, first: int) -> bytes:
    """Records of 512 bytes, at 100 samples a second."""
    records = io.BytesIO()
    for start in range(0, len(samples), 112):
        piece, ticks = samples[start:start + 112], 100 * (first + start)
        time = struct.pack(">HHBBBxH", 2026, 100, 12, ticks // 600000, ticks // 10000 % 60, ticks % 10000)
        header = b"000001D " + f"{station:5}  BDFXX".encode() + time
        header += struct.pack(">HhhBBBBiHH", len(piece), 100, 1, 0, 0, 0, 1, 0, 64, 48)
        header += struct.pack(">HHBBBx", 1000, 0, 3, 1, 9)
        records.write((header.ljust(64, b"\0") + piece.astype(">i4").tobytes()).ljust(512, b"\0"))
    return records.getvalue()


def test_miniseed_is_aligned_by_time_and_matched_by_station(pelorus: Any) -> None:
    x = scene(pelorus).astype(int) + 100_000
    for station, column, first in (("S", 3, 0), ("E", 0, 7), ("W", 2, 300), ("N", 1, 0)):
        Path(station).write_bytes(miniseed(station, x[first:, column], first))
    Path("all").write_bytes(b"".join(Path(name).read_bytes() for name in "SEWN"))
    # The scene is 160 times slower, and so the array is 160 times larger.
    Path("array.csv").write_text("station,x,y\nE,6.4,0\nN,0,6.4\nW,-6.4,0\nS,0,-6.4\n")
    Path("volume").write_bytes(b"000001V 010".ljust(512) + Path("all").read_bytes() + b"000900".ljust(512))
    for files in ("all", "volume", "E N S W"):
        told = expect_source(pelorus, f"{files} --array array.csv", 189)
        assert "first 3 s are left out" in told and "by their names" in told
    Path("cut").write_bytes(Path("all").read_bytes()[:-100])
    assert "cut short" in expect_source(pelorus, "cut --array array.csv", 188.52)
    Path("bad").write_bytes(Path("S").read_bytes() + bytes(range(256)) * 99)
    assert "record at byte 88064" in pelorus.refusal("analyze bad --array array.csv")


def test_odas_describes_its_raw_samples(pelorus: Any) -> None:
    (np.pad(scene(pelorus), ((0, 0), (1, 1))).astype("<i4") << 16).tofile("mics.raw")
    mics = ", ".join(f"{{mu = ({x}, {y}, 0.0);}}" for x, y in ((0.04, 0), (0, 0.04), (-0.04, 0), (0, -0.04)))
    Path("odas.cfg").write_text("raw: {fS = 16000; hopSize = 128; nBits = 32; nChannels = 6;}\n"
                                f"mapping: {{map: (2, 3, 4, 5);}}\ngeneral: {{mics = ({mics});}}\n")
    assert "6 channels of s32le" in expect_source(pelorus, "mics.raw --array odas.cfg")
    expect_source(pelorus, "- --array odas.cfg", input=Path("mics.raw").read_bytes())
    port = int(pelorus.serve("--array odas.cfg").split()[1])
    with socket.create_connection(("127.0.0.1", port)) as sender, sender.makefile() as replies:
        sender.sendall(b'{"results": true, "pace": "exact"}\n' + Path("mics.raw").read_bytes())
        sender.shutdown(socket.SHUT_WR)
        last = [record for record in map(json.loads, replies) if record["type"] == "doa"][-1]
    assert (last["t_end"], last["sources"][0]["azimuth_deg"]) == (1.2, approx(70, abs=3))


def test_what_was_assumed_of_an_array_is_told(pelorus: Any) -> None:
    Path("a.csv").write_text("u,v\n0.04,0\n0,0.04\n-0.04,0\n0,-0.04\n")
    soundfile.write("a.wav", scene(pelorus), 16000)
    assert '"a.csv": The header "u, v" is not understood' in expect_source(pelorus, "a.wav --array a.csv")


def test_a_krakens_noise_bursts_calibrate_it(pelorus: Any) -> None:
    gains = "--gains 0:0,0:70,0:-130,0:25"
    iq = np.vstack([radio_scene(pelorus, f"--source {place} {gains}") for place in ("0:90,noise", "70:20")])
    iq.tofile("a.sigmf-data")
    burst = {"caltype": "other", "cal_geometry": {"unknown": True}}
    captures = [{"core:sample_start": 0, "spatial:calibration": burst}, {"core:sample_start": len(iq) // 2}]
    meta = {"global": {"core:datatype": "cf32_le", "core:num_channels": 4}, "captures": captures}
    Path("a.sigmf-meta").write_text(json.dumps(meta))
    pelorus.run(f"calibrate a.sigmf-meta {RADIO} --wired --out c.json")
    assert "left out" in expect_source(pelorus, f"a.sigmf-meta {RADIO} --calibration c.json", 0.2)


def test_each_capture_has_its_own_phase_offset(pelorus: Any) -> None:
    offsets = np.array([[0, 70, -130, 25], [0, -40, 95, 160]])
    iq = radio_scene(pelorus, "--source 70:20").reshape(2, -1, 4) * np.exp(1j * np.radians(offsets[:, None]))
    for i in range(4):
        iq[..., i].astype("<c8").tofile(f"{i}.sigmf-data")
        captures = [{"core:sample_start": start, "spatial:phase_offset": int(offset)}
                    for start, offset in zip((0, 25000), offsets[:, i])]
        meta = {"global": {"core:datatype": "cf32_le"}, "captures": captures}
        Path(f"{i}.sigmf-meta").write_text(json.dumps(meta))
    streams = [{"name": str(i)} for i in range(4)]
    Path("a.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))
    expect_source(pelorus, f"a.sigmf-collection {RADIO}", 0.2)
    expect_source(pelorus, f"0.sigmf-meta 1.sigmf-meta 2.sigmf-meta 3.sigmf-meta {RADIO}", 0.2)
