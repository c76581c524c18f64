"""The installed package beside the installed program, in an empty folder."""

import json
import os
import subprocess

import pytest
import soundfile


class Program:
    def run(self, line):
        return subprocess.check_output([os.environ["TEST_PROGRAM"], *line.split()])

    def records(self, line):
        return [json.loads(text) for text in self.run(line).splitlines()]

    def scene(self, line, dtype="float32"):
        """Simulates scene.wav, and gives its samples and rate."""
        self.run(f"simulate {line} --out scene.wav")
        return soundfile.read("scene.wav", dtype=dtype)


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Program()
