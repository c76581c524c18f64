"""Against a stand-in for Heimdall, written from its frame layout."""

import struct

import numpy as np
import pytest

from rig import accept, address_of, degrees_apart, refusal, reserved_port, ring, scene, wait_for

ANTENNAS = ring(5, 0.25) * [1, -1, 1]  # Numbered clockwise.
ARRAY = ["--array", "ring-cw:5:0.25"]
RATE = 100_000
DATA, DUMMY, CALIBRATION = 0, 1, 3


class Heimdall:
    """One session. Like the firmware, it sends a frame only when asked, and reads each request whole."""

    def __init__(self, listener):
        self.connection = accept(listener)
        self.index = 0
        self._request = b"streaming"

    def send(self, samples, center_hz=434_000_000, kind=DATA, synced=1, sync_word=0x2BF7B95A):
        assert self.connection.recv(1024) == self._request
        self._request = b"IQDownload"
        self.index += 1
        header = struct.pack(
            "@II16sIIIQQQIQIIQIII32IIIII192II", sync_word, kind, b"kraken5", 0, samples.shape[1], 0,
            center_hz, 2_400_000, RATE, len(samples), 0, 0, self.index, 0, 3, 32, 0, *[0] * 32,
            synced, synced, 6, kind == CALIBRATION, *[0] * 192, 7,
        )
        self.connection.sendall(header + samples.T.tobytes())

    def broadcast(self, azimuth_deg, center_hz=434_000_000):
        for frame in np.split(transmitter(azimuth_deg, center_hz), 4):
            self.send(frame, center_hz)


def transmitter(azimuth_deg, center_hz=434_000_000):
    return scene([(azimuth_deg, 0)], 2 * RATE, ANTENNAS, RATE, center_hz)


def wait_for_bearing(service, azimuth_deg):
    def has_it():
        client = service.client()
        sources = client.get("kraken").sources if any(info.records for info in client.streams()) else []
        return any(degrees_apart(source.azimuth_deg, azimuth_deg) < 2 for source in sources)

    wait_for(has_it, f"a source at {azimuth_deg} degrees")


@pytest.fixture
def listener(cleanup):
    return cleanup.enter_context(reserved_port())


def test_data_frames_become_clockwise_bearings_for_the_app(serve, listener):
    listener.listen()
    service = serve("--heimdall", address_of(listener), *ARRAY, "--kraken-port=0", "--kraken-station=roof")
    assert service.fetch("/DOA_value.html", "kraken_port") == ""
    heimdall = Heimdall(listener)
    decoy = transmitter(100)
    heimdall.send(decoy[:0], kind=DUMMY)
    heimdall.send(decoy, kind=CALIBRATION)
    heimdall.send(decoy, synced=0)
    heimdall.index += 2
    heimdall.broadcast(288)  # In line with antenna 1.
    wait_for(lambda: [info.samples for info in service.client().streams()] == [2 * RATE], "the data frames")
    wait_for_bearing(service, 288)
    counts = [service.counter(f"heimdall_{name}") for name in ("frames", "frames_unusable", "frames_lost")]
    assert counts == [7, 3, 2]

    fields = service.fetch("/DOA_value.html", "kraken_port").splitlines()[0].split(", ")
    assert len(fields) == 377
    assert float(fields[1]) == pytest.approx(72, abs=2)
    assert int(fields[4]) == pytest.approx(434e6, abs=RATE / 2)
    assert (fields[5], fields[7]) == ("UCA", "roof")
    assert np.argmax(np.array(fields[17:], float)) == pytest.approx(288, abs=2)

    heimdall.connection.close()
    wait_for(lambda: service.fetch("/DOA_value.html", "kraken_port") == "", "the old bearing to go")


def test_it_follows_a_retuned_receiver(serve, listener):
    listener.listen()
    service = serve("--heimdall", address_of(listener), *ARRAY)
    heimdall = Heimdall(listener)
    for azimuth_deg, center_hz in [(40, 434_000_000), (170, 150_000_000)]:
        heimdall.broadcast(azimuth_deg, center_hz)
        wait_for(lambda: [s.center_frequency for s in service.client().streams()] == [center_hz], "retuning")
        wait_for_bearing(service, azimuth_deg)


def test_it_tunes_the_receiver_on_the_next_port(serve, cleanup):
    def adjacent_ports():
        first = cleanup.enter_context(reserved_port())
        try:
            return first, cleanup.enter_context(reserved_port(first.getsockname()[1] + 1))
        except OSError:
            return None

    listener, control_listener = wait_for(adjacent_ports, "two adjacent ports")
    listener.listen()
    control_listener.listen()
    service = serve("--heimdall", address_of(listener), *ARRAY, "--center-frequency", "150M")
    heimdall = Heimdall(listener)
    heimdall.send(transmitter(100))
    with accept(control_listener) as control:
        for expected in (b"INIT", b"FREQ" + struct.pack("<Q", 150_000_000)):
            assert control.recv(1024) == expected.ljust(128, b"\0")
            control.sendall(b"FNSD".ljust(128, b"\0"))
    heimdall.broadcast(170, 150_000_000)
    wait_for_bearing(service, 170)
    assert "434000000" not in service.log()


def test_it_reconnects_after_absence_a_cut_frame_and_lost_framing(serve, listener):
    service = serve("--heimdall", address_of(listener), *ARRAY)
    wait_for(lambda: "will keep trying" in service.log(), "a first refusal")
    listener.listen()
    with accept(listener) as connection:
        connection.sendall(b"\x5a\xb9\xf7\x2b" + bytes(100))
    garbled = Heimdall(listener)
    garbled.send(transmitter(40)[:0], sync_word=1)
    heimdall = Heimdall(listener)
    heimdall.broadcast(40)
    wait_for_bearing(service, 40)
    assert "sync word" in service.log()


def test_the_wrong_array_is_named_in_the_log(serve, listener):
    listener.listen()
    service = serve("--heimdall", address_of(listener), "--array", "ring-cw:4:0.25")
    heimdall = Heimdall(listener)
    for _ in range(2):  # A frame is analysed while the next one is read.
        heimdall.send(transmitter(40))
    wait_for(lambda: "5 channels" in service.log() and "4 sensors" in service.log(), "the complaint")


def test_bad_settings_are_refused(listener):
    assert "--array" in refusal("--heimdall", address_of(listener))
    assert "kraken_station" in refusal("--kraken-port", 0, "--kraken-station", "a,b")
