"""Runs the pelorus_experiments program and holds what it measured."""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass
class Job:
    """One setting of one experiment, with a trial for each draw, SNR and method."""

    title: str
    arguments: dict[str, int | str]
    draws: int = 1
    methods: tuple[str, ...] = ()
    snrs_db: tuple[int, ...] = (0,)
    trials: list[dict[str, Any]] = field(default_factory=list)

    def label(self) -> str:
        """The "(a)" that the title starts with."""
        return self.title.split()[0]

    def expected_trials(self) -> int:
        return self.draws * len(self.snrs_db) * max(len(self.methods), 1)

    def values(self, key: str, method: str, snr_db: int = 0) -> list[Any]:
        return [trial[key] for trial in self.trials if (trial["method"], trial["snr_db"]) == (method, snr_db)]

    def mean_error(self, method: str, snr_db: int = 0) -> float:
        return statistics.fmean(self.values("error", method, snr_db))

    def mean_cpu_s(self, method: str, snr_db: int = 0) -> float:
        return statistics.fmean(self.values("cpu_s", method, snr_db))

    def median_angle_deg(self, method: str, snr_db: int) -> float:
        return float(statistics.median(sum(self.values("angles_deg", method, snr_db), [])))


def show_progress(label: str, share: float) -> None:
    if sys.stderr.isatty():
        bar = "#" * round(30 * share)
        print(f"\r\033[K[{bar:-<30}] {share:4.0%} {label}", end="", file=sys.stderr, flush=True)


def run_job(job: Job, program: Path, seed: int, label: str) -> None:
    arguments = {**job.arguments, "seed": seed, "draws": job.draws, "methods": ",".join(job.methods),
                 "snrs_db": ",".join(map(str, job.snrs_db))}
    command = [str(program), *(f"{name}={value}" for name, value in arguments.items())]
    # Times are CPU times, which waiting BLAS threads would inflate.
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    show_progress(label, 0)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        for line in process.stdout or ():
            job.trials.append(json.loads(line))
            show_progress(label, len(job.trials) / job.expected_trials())
    print("\r\033[K" if sys.stderr.isatty() else f"done: {label}\n", end="", file=sys.stderr, flush=True)
    if process.returncode != 0 or len(job.trials) != job.expected_trials():
        sys.exit(f"{' '.join(command)} ended with status {process.returncode} after {len(job.trials)} trials")
