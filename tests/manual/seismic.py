"""miniSEED, which the manual reads but the program does not write."""

import runpy
from pathlib import Path

import numpy as np

from pages import ROOT

RATE = 100


def save(path: str, sensors: int, radius_m: float, speed_mps: float) -> None:
    """A minute of a plane wave on a ring. The ring goes into stations.csv."""
    miniseed = runpy.run_path(str(ROOT / "tests/server/cli/test_saved.py"))["miniseed"]
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(0, 1e4, 60 * RATE))
    frequencies_hz = np.fft.rfftfreq(60 * RATE, 1 / RATE)
    records, table = b"", "station,x,y\n"
    for number in range(sensors):
        place = radius_m * np.exp(2j * np.pi * number / sensors)
        trace = np.fft.irfft(spectrum * np.exp(2j * np.pi * frequencies_hz * place.real / speed_mps))
        records += miniseed(f"ST{number}", trace, 0)
        table += f"ST{number},{place.real:.2f},{place.imag:.2f}\n"
    Path(path).write_bytes(records)
    Path("stations.csv").write_text(table)
