#!/usr/bin/python3
"""Reproduces the paper's experiments, writes their tables and plots, and checks each claim."""

from __future__ import annotations

import argparse
import json
import os
import re
import sys
from dataclasses import asdict
from pathlib import Path

from plans import EXPERIMENTS, Report
from trials import Job, run_job

ROOT = Path(__file__).resolve().parents[3]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run experiments", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(EXPERIMENTS)} (default: all)")
    parser.add_argument("--seed", type=int, default=0, help="default: 0")
    parser.add_argument("--out", type=Path, default=ROOT / "build/experiments", help="default: %(default)s")
    parser.add_argument("--program", type=Path, default=ROOT / "build/pelorus_experiments")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--small", action="store_true", help="a few draws, as the tests run; writes no files")
    mode.add_argument("--docs", action="store_true", help="also put the tables and plots into docs/")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in EXPERIMENTS:
            parser.error(f"there is no experiment {name!r}; choose from {', '.join(EXPERIMENTS)}")
    if not 0 <= arguments.seed < 2**31:
        parser.error(f"--seed is {arguments.seed}; give a number from 0 to {2**31 - 1}")
    if not arguments.program.is_file():
        parser.error(f"{arguments.program} is not built; use ./run experiments")
    return arguments


def write_plots(report: Report, folder: Path) -> None:
    from plots import draw  # Here, so that the tests need no matplotlib.

    folder.mkdir(parents=True, exist_ok=True)
    for curves in report.figures:
        draw(curves, folder / f"{curves.name}.png")


def save(name: str, jobs: list[Job], report: Report, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.json").write_text(json.dumps([asdict(job) for job in jobs]))
    (folder / f"{name}.md").write_text("\n\n".join(report.tables) + "\n")
    write_plots(report, folder)


def update_docs(name: str, report: Report) -> None:
    """Replaces the table after each comment of the form <!-- NAME 1 -->."""
    page = ROOT / "docs/experiments.md"
    text = page.read_text()
    for number, table in enumerate(report.tables, 1):
        marker = f"<!-- {name} {number} -->\n"
        text, count = re.subn(marker + r"(\|.*\n)*", f"{marker}{table}\n", text)
        if count != 1:
            sys.exit(f"{page} must have the line {marker.strip()} once")
    page.write_text(text)
    write_plots(report, ROOT / "docs/images")


def main() -> int:
    arguments = parse_arguments()
    plan = {name: EXPERIMENTS[name][0](arguments.small) for name in arguments.names or EXPERIMENTS}
    total, started, failures = sum(map(len, plan.values())), 0, 0
    for name, jobs in plan.items():
        for job in jobs:
            started += 1
            run_job(job, arguments.program, arguments.seed, f"{started}/{total} {name} {job.title}")
        report = EXPERIMENTS[name][1](jobs, arguments.small)
        verdicts = "\n".join(f"{'holds' if holds else 'FAILS'}: {claim}" for holds, claim in report.claims)
        print(f"## {name}", *report.tables, verdicts + "\n", sep="\n\n", flush=True)
        failures += sum(not holds for holds, _ in report.claims)
        if not arguments.small:
            save(name, jobs, report, arguments.out)
        if arguments.docs:
            update_docs(name, report)
    where = "" if arguments.small else f"; tables, plots and every trial are in {arguments.out}"
    cpu_s = os.times().children_user + os.times().children_system
    print(f"{failures} claims failed; {cpu_s:.0f} s of CPU{where}")
    return 1 if failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
