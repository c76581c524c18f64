"""An ALSA of each test's own, which knows nothing of the machine's cards."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(TESTS / "system"), str(TESTS.parent / "proto" / "python")]

import rig  # noqa: E402
from fixtures import cleanup, serve  # noqa: E402, F401

FAKE_CARDS = os.environ.get("TEST_FAKE_CARDS", str(rig.ROOT / "build/tests/capture/libfake_cards.so"))
CONFIGURATION = f"""
pcm_type.fake.lib "{FAKE_CARDS}"
pcm.hw {{ @args [ CARD DEV ] @args.CARD.type string @args.DEV {{ type integer default 0 }}
          type fake card $CARD }}
pcm.plughw {{ @args [ CARD DEV ] @args.CARD.type string @args.DEV {{ type integer default 0 }}
              type plug slave.pcm {{ type fake card $CARD }} }}
pcm.tape {{ type file slave.pcm {{ type null }} file "/dev/null" infile "tape.raw" }}
"""


class Cards:
    """Controls fake_cards.cpp. The device "tape" is ALSA's own: it plays tape.raw as fast as it is read."""

    def __init__(self, folder):
        self.folder = folder

    def plug(self, number, name="Array", channels=6, rate=16000, kind="S32_LE", description="Mic Array"):
        self.set(str(number), f"{name} {channels} {rate} {kind} {description}")

    def unplug(self, number):
        (self.folder / str(number)).unlink()

    def set(self, name, value):
        """open-error is an errno for every open, read-error one for the next read, and stalled 1 or 0."""
        (self.folder / "new").write_text(f"{value}\n")
        (self.folder / "new").rename(self.folder / name)


@pytest.fixture(autouse=True)
def cards(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "cards"
    folder.mkdir()
    (folder / "alsa.conf").write_text(CONFIGURATION)
    variables = {"ALSA_CONFIG_PATH": folder / "alsa.conf", "TEST_CARDS": folder, "LD_PRELOAD": FAKE_CARDS,
                 "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"}
    for name, value in variables.items():
        monkeypatch.setitem(rig.ENVIRONMENT, name, str(value))
    return Cards(folder)


@pytest.fixture
def start(cleanup):  # noqa: F811
    """start(*arguments) runs a command, whose outputs go by default to out.txt and err.txt."""

    def run(*arguments, **options):
        with open("out.txt", "w") as out, open("err.txt", "w") as err:
            process = subprocess.Popen([rig.PROGRAM, *map(str, arguments)], env=rig.ENVIRONMENT,
                                       **{"stdout": out, "stderr": err, **options})
        cleanup.enter_context(process)
        cleanup.callback(process.kill)
        return process

    return run
