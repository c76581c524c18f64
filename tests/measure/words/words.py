"""A speech recogniser's word errors on two talkers who speak at once, before and after separation.

Usage: words.py PROGRAM. The speech and its transcripts are those of Debian's pocketsphinx-testdata.
"""

import json
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

Samples = NDArray[np.float64]

DATA = Path("/usr/share/pocketsphinx/test/data")
RATE_HZ = 16000
AZIMUTHS_DEG = (40, 150)
SCENES = [("respeaker-usb-4", 0.3), ("respeaker-usb-4", 0.6), ("matrix-voice", 0.3), ("matrix-voice", 0.6)]


@dataclass
class Talker:
    samples: Samples
    words: list[str]


def read_talker(folder: str, transcript: str, repeats: int) -> Talker:
    lines = re.findall(r"<s>(.*)</s> \((.*)\)", (DATA / folder / transcript).read_text()) * repeats
    clips = [soundfile.read(DATA / folder / f"{name}.wav")[0] for _, name in lines]
    return Talker(np.concatenate(clips), [word for text, _ in lines for word in text.split()])


def recognise(samples: Samples, scratch: Path) -> list[str]:
    soundfile.write(scratch / "heard.wav", samples * (0.5 / abs(samples).max()), RATE_HZ, "PCM_16")
    command = ["pocketsphinx_continuous", "-infile", str(scratch / "heard.wav"), "-logfn", "/dev/null"]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()


def word_errors(said: list[str], heard: list[str]) -> int:
    """The fewest substitutions, deletions and insertions."""
    row = list(range(len(heard) + 1))
    for count, word in enumerate(said, 1):
        above, row = row, [count]
        for i, other in enumerate(heard):
            row.append(min(above[i] + (word != other), above[i + 1] + 1, row[i] + 1))
    return row[-1]


def separate(program: str, scratch: Path, flags: list[str]) -> list[Samples]:
    """For each talker, the sound of the source that sounds longest near them."""
    out = scratch / "out"
    subprocess.run([program, "separate", str(scratch / "mix.wav"), "--out", str(out), *flags],
                   check=True, stdout=subprocess.DEVNULL)
    sources = json.loads((out / "sources.json").read_text())["sources"]
    sounds = []
    for azimuth_deg in AZIMUTHS_DEG:
        near = [source for source in sources if abs(source["azimuth_deg"] - azimuth_deg) < 15]
        best = max(near, key=lambda source: float(np.diff(source["sounding"]).sum()))
        sounds.append(soundfile.read(out / best["file"])[0])
    return sounds


def main(program: str, scratch: Path) -> None:
    talkers = [read_talker("librivox", "transcription", 1), read_talker("cards", "cards.transcription", 2)]
    length = max(len(talker.samples) for talker in talkers) + RATE_HZ // 2
    sources: list[str] = []
    for talker, azimuth_deg in zip(talkers, AZIMUTHS_DEG):
        path = scratch / f"talker-{azimuth_deg}.wav"
        soundfile.write(path, np.pad(talker.samples, (0, length - len(talker.samples))), RATE_HZ)
        sources += ["--source", f"{azimuth_deg}:15,file={path}"]

    def rate(heard: list[list[str]]) -> str:
        errors = sum(word_errors(talker.words, words) for talker, words in zip(talkers, heard))
        return f"{100 * errors / sum(len(talker.words) for talker in talkers):.0f}%"

    print(f"Of {sum(len(talker.words) for talker in talkers)} words. Each talker alone and dry:",
          rate([recognise(talker.samples, scratch) for talker in talkers]))
    print("\n| Array | T60, s | One microphone | Live | From a file |\n|---|--:|--:|--:|--:|")
    for array, t60_s in SCENES:
        subprocess.run([program, "simulate", "--array", array, "--room", str(t60_s), *sources,
                        "--sample-rate", str(RATE_HZ), "--duration", str(length / RATE_HZ),
                        "--format", "f32le", "--out", str(scratch / "mix.wav")], check=True)
        cells = [rate([recognise(soundfile.read(scratch / "mix.wav")[0][:, 1], scratch)] * 2)]
        for flags in (["--array", array, "--live"], ["--array", array]):
            sounds = separate(program, scratch, flags)
            cells.append(rate([recognise(sound, scratch) for sound in sounds]))
        print(f"| `{array}` | {t60_s} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(sys.argv[1], Path(temporary))
