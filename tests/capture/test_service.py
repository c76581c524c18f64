"""serve --device."""

import errno
import json
import signal
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rig import RATE, degrees_apart, refusal, scene, wait_for
from takes import fill_disk_at, silence_s, wait_for_more

RING = ["--array", "ring:6:0.05"]


def test_a_file_backed_card_gives_directions_and_its_recording(serve):
    samples = np.tile(scene([(40, 20)]), (4, 1))
    samples.tofile("new.raw")
    settings = dict(device="tape", record="take.wav", stream="desk", format="f32le", sample_rate=RATE)
    Path("settings.json").write_text(json.dumps(settings))
    service = serve("--config", "settings.json", *RING)
    records = service.client().subscribe("desk")
    Path("new.raw").rename("tape.raw")  # Until now, the device could not be opened.
    record = next(record for record in records if record.t_end > 2)
    records.close()
    assert degrees_apart(record.sources[0].azimuth_deg, 40) < 3
    wait_for(lambda: service.counter("samples") > len(samples), "the tape")
    service.stop()
    assert np.array_equal(soundfile.read("take.wav", len(samples), dtype="float32")[0], samples)


def test_a_card_is_waited_for_and_each_return_is_a_new_stream_and_file(serve, cards):
    service = serve(*RING, "--record", "take.wav", PELORUS_DEVICE="1")
    wait_for(lambda: 'No sound card answers to "1"' in service.log(), "the warning")
    cards.plug(1)
    wait_for_more()
    service.process.send_signal(signal.SIGSTOP)
    time.sleep(1)  # Twice the card's buffer.
    service.process.send_signal(signal.SIGCONT)
    wait_for(lambda: service.counter("capture_overruns"), "the overrun")
    cards.unplug(1)
    wait_for(lambda: service.metric('streams_ended_total{end="reset"}'), "the stream's end")
    assert service.counter("capture_outages") == 1
    assert service.counter("capture_lost_samples") == pytest.approx(silence_s() * RATE) and silence_s() > 0.5

    cards.plug(4, rate=48000)
    wait_for_more("take-2.wav")
    service.stop()
    assert [soundfile.info(name).samplerate for name in ("take.wav", "take-2.wav")] == [16000, 48000]


def test_a_busy_card_and_one_that_sends_nothing_are_reported(serve, cards):
    cards.plug(1)
    cards.set("open-error", errno.EBUSY)
    cards.set("stalled", 1)
    service = serve(*RING, "--device", 1)
    wait_for(lambda: "is busy" in service.log(), "the warning")
    cards.set("open-error", 0)
    wait_for(lambda: "sends no samples" in service.log(), "the stall")
    assert service.counter("capture_outages") == 1


def test_a_full_disk_ends_the_recording_and_not_the_stream(serve, cards):
    service = serve(*RING, "--device", 1, "--record", "take.wav")
    fill_disk_at(50000, service.process.pid)
    cards.plug(1)
    wait_for(lambda: "File too large. The stream goes on" in service.log(), "the error")
    wait_for(lambda: service.counter("samples") > RATE / 2, "more samples")
    assert service.counter("capture_record_errors") == service.counter("streams_started") == 1
    assert 0 < soundfile.info("take.wav").frames < 2084


@pytest.mark.parametrize("options, complaint", [
    ("--device 1", "no array is"),
    ("--record take.wav", "no card is set"),
    ("--device 1 --array ring:6:0.05 --sample-rate 48k", "only at 16000 Hz"),
    ("--device 1 --array ring:4:0.05", "the array has 4 sensors"),
    ("--device absent --array ring:6:0.05 --record no/take.wav", "its folder cannot be written"),
])
def test_settings_that_cannot_work_stop_the_start(cards, options, complaint):
    cards.plug(1)
    assert complaint in refusal(*options.split())
