"""The diarisation error of `analyze --segments` on simulated meetings of real speech.

Usage: turns.py PROGRAM [FIRST_SEED]. The speech is that of Debian's pocketsphinx-testdata.
"""

import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

Samples = NDArray[np.float64]
Activity = NDArray[np.bool_]  # [talker, step]

DATA = Path("/usr/share/pocketsphinx/test/data")
RATE_HZ = 16000
STEPS_PER_S = 100
LENGTH_S = 60
MEETINGS = 3  # Of each kind.
LONGEST_PAUSE_S = 0.5  # Within a true turn.
COLLAR_S = 0.25
# The array, the talkers, the room's T60 in seconds, and diffuse noise in dB. A talker is at about -26.
KINDS = [("respeaker-usb-4", 3, 0.3, -50), ("matrix-voice", 4, 0.6, -50), ("respeaker-usb-4", 3, 0.4, -36)]


def runs(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The first step of each run, and the step after it."""
    return np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2)


def speaking(samples: Samples) -> NDArray[np.bool_]:
    """The steps that are within 25 dB of the loud ones."""
    powers = (samples.reshape(-1, RATE_HZ // STEPS_PER_S) ** 2).mean(axis=1)
    flags: NDArray[np.bool_] = powers > np.quantile(powers[powers > 0], 0.9) * 10 ** -2.5
    return flags


def read_sentences() -> list[Samples]:
    paths = sorted([*DATA.glob("librivox/*.wav"), *DATA.glob("cards/*.wav")])
    return [samples / samples.std() for samples, _ in map(soundfile.read, paths)]


def draw_talk(rng: np.random.Generator, talkers: int) -> tuple[Samples, Activity]:
    """Each talker's dry sound, and their true turns. A turn may begin before the last one has ended."""
    sentences = read_sentences()
    dry = np.zeros((talkers, LENGTH_S * RATE_HZ))
    at_s, talker, free_s = 0.5, 0, np.zeros(talkers)
    while True:
        sentence = sentences[rng.integers(len(sentences))]
        talker = (talker + int(rng.integers(1, talkers))) % talkers
        first = int(max(at_s, free_s[talker]) * RATE_HZ)
        if first + len(sentence) > dry.shape[1]:
            break
        dry[talker, first:first + len(sentence)] = sentence * 0.05 * 10 ** rng.uniform(-0.15, 0.15)
        free_s[talker] = (first + len(sentence)) / RATE_HZ
        at_s = free_s[talker] + rng.uniform(-1, 1)
    truth = np.array([speaking(track) for track in dry])
    for flags in truth:
        for (_, end), (start, _) in itertools.pairwise(runs(flags)):
            flags[end:start] = start - end <= LONGEST_PAUSE_S * STEPS_PER_S
    return dry, truth


def simulate(program: str, scratch: Path, seed: int, kind: tuple[str, int, float, int]) -> Activity:
    array, talkers, t60_s, noise_db = kind
    rng = np.random.default_rng(seed)
    dry, truth = draw_talk(rng, talkers)
    azimuths_deg = rng.uniform(0, 360) + 360 / talkers * rng.uniform(-0.3, 0.3, talkers)
    azimuths_deg += 360 / talkers * np.arange(talkers)
    sources = []
    for talker, track in enumerate(dry):
        path = scratch / f"talker-{talker}.wav"
        soundfile.write(path, track, RATE_HZ, "FLOAT")
        level_db = 10 * np.log10(np.mean(track ** 2)) + rng.uniform(-3, 3)
        sources += ["--source", f"{azimuths_deg[talker] % 360}:{rng.uniform(5, 30)},file={path},"
                                f"level={level_db},distance={rng.uniform(1, 1.8)}"]
    subprocess.run([program, "simulate", "--array", array, "--room", str(t60_s), f"--diffuse={noise_db}",
                    *sources, "--seed", str(seed), "--sample-rate", str(RATE_HZ), "--duration", str(LENGTH_S),
                    "--format", "f32le", "--out", str(scratch / "meeting.wav")], check=True)
    return truth


def read_rttm(text: str) -> Activity:
    lines = [line.split() for line in text.splitlines()]
    names = sorted({line[7] for line in lines})
    found = np.zeros((len(names), LENGTH_S * STEPS_PER_S), bool)
    for line in lines:
        start_s, end_s = float(line[3]), float(line[3]) + float(line[4])
        found[names.index(line[7]), round(start_s * STEPS_PER_S):round(end_s * STEPS_PER_S)] = True
    return found


def errors(truth: Activity, found: Activity) -> Samples:
    """Steps of speech, then missed, false and confused ones, under the best pairing of the speakers."""
    padded = np.vstack([found, np.zeros_like(truth)])
    shared = truth.astype(int) @ padded.T
    right = max(shared[range(len(truth)), order].sum()
                for order in itertools.permutations(range(len(padded)), len(truth)))
    said, heard = truth.sum(axis=0), found.sum(axis=0)
    both = np.minimum(said, heard).sum()
    return np.array([said.sum(), said.sum() - both, heard.sum() - both, both - right], float)


def score(truth: Activity, found: Activity) -> Samples:
    """The errors over all steps, and over those that are clear of the true turns' edges."""
    clear = np.ones(truth.shape[1], bool)
    collar = round(COLLAR_S * STEPS_PER_S)
    for edge in np.concatenate([runs(flags).ravel() for flags in truth]):
        clear[max(0, edge - collar):edge + collar] = False
    return np.array([errors(truth, found), errors(truth[:, clear], found[:, clear])])


def main(program: str, first_seed: int, scratch: Path) -> None:
    print("| Array | Talkers | T60, s | SNR, dB | Missed | False | Confused | Error | With a collar |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    seeds = itertools.count(first_seed)
    for kind in KINDS:
        total = np.zeros((2, 4))
        for seed in itertools.islice(seeds, MEETINGS):
            truth = simulate(program, scratch, seed, kind)
            command = [program, "analyze", str(scratch / "meeting.wav"), "--array", kind[0], "--segments"]
            rttm = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            total += score(truth, read_rttm(rttm))
        shares = 100 * total[:, 1:] / total[:, :1]
        cells = " | ".join(f"{share:.1f}%" for share in [*shares[0], *shares.sum(axis=1)])
        print(f"| `{kind[0]}` | {kind[1]} | {kind[2]} | {-26 - kind[3]} | {cells} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 201, Path(temporary))
