"""Runs clang-tidy in parallel on the given C++ files, or on all of the project's.

A file that passed is skipped until it, a project header that it includes, its flags, the configuration or
clang-tidy changes. The stamps are in the user's cache folder, and hold for any checkout.
"""

from __future__ import annotations

import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build"
PUBLIC_HEADERS = (ROOT / "core" / "tensor" / "include", ROOT / "server" / "library" / "include")
STAMPS = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pelorus" / "tidy"
DATABASE = BUILD / "tidy" / "compile_commands.json"  # Without the flags that only GCC knows.
GCC_FLAGS = re.compile(r" -fcx-limited-range| -fvect-cost-model=\w+")
INCLUDE = re.compile(rb'^\s*#\s*include\s*["<]([^">]+)[">]', re.MULTILINE)


def output_of(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout


@functools.cache
def flags_by_file() -> dict[Path, str]:
    """Compiler flags without the checkout's path. -Werror is left out: every finding is an error anyway."""
    flags = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = [word for word in shlex.split(entry["command"])[1:] if word != "-Werror"]
        flags[Path(entry["file"]).resolve()] = " ".join(words).replace(str(ROOT), "")
    return flags


@functools.cache
def tool_version() -> str:
    return output_of("clang-tidy", "--version").strip().splitlines()[0]


def inputs_of(source: Path) -> list[Path]:
    """The file, the configuration that applies to it, and the project's headers that it reaches."""
    found = {folder / ".clang-tidy" for folder in source.parents if folder.is_relative_to(ROOT)}
    pending = [source]
    while pending:
        path = pending.pop()
        if path in found or not path.is_file():
            continue
        found.add(path)
        for name in INCLUDE.findall(path.read_bytes()):
            bases = (ROOT, path.parent, *PUBLIC_HEADERS, BUILD)
            pending += [Path(os.path.normpath(base / name.decode())) for base in bases]
    return sorted(path for path in found if path.is_file() and path.is_relative_to(ROOT))


def stamp_of(source: Path) -> Path:
    digest = hashlib.sha256(f"{tool_version()}\0{flags_by_file().get(source)}".encode())
    for path in inputs_of(source):
        digest.update(b"\0%b\0%b" % (bytes(path.relative_to(ROOT)), path.read_bytes()))
    return STAMPS / digest.hexdigest()


def check(source: Path) -> bool:
    stamp, start = stamp_of(source), time.monotonic()
    command = ["clang-tidy", "-p", str(DATABASE.parent), "--quiet", "--extra-arg=-Wno-unknown-warning-option"]
    if source not in flags_by_file():  # Built by another project, as a test of the installed package is.
        command += [f"--extra-arg=-I{folder}" for folder in PUBLIC_HEADERS]
        command += ["--extra-arg=-isystem/usr/include/eigen3"]
    result = subprocess.run([*command, str(source)], capture_output=True, text=True)
    passed = result.returncode == 0
    if passed:
        stamp.touch()
    findings = "" if passed else "\n" + result.stdout + result.stderr
    verdict = "ok  " if passed else "FAIL"
    print(f"{verdict} {source.relative_to(ROOT)} ({time.monotonic() - start:.0f} s){findings}", flush=True)
    return passed


def main(names: list[str]) -> int:
    if names:
        sources = [Path(name).resolve() for name in names]
        if unknown := [path for path in sources if not (path.is_file() and path.is_relative_to(ROOT))]:
            print(f"tidy: {unknown[0]} is not a file of this checkout", file=sys.stderr)
            return 2
    else:
        listed = output_of("git", "ls-files", "--cached", "--others", "--exclude-standard", "--", "*.cpp")
        sources = [ROOT / name for name in listed.splitlines() if (ROOT / name).is_file()]
    DATABASE.parent.mkdir(exist_ok=True)
    DATABASE.write_text(GCC_FLAGS.sub("", (BUILD / DATABASE.name).read_text()))
    STAMPS.mkdir(parents=True, exist_ok=True)
    stale = [source for source in sources if not stamp_of(source).exists()]
    with ThreadPoolExecutor(int(os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or os.cpu_count() or 1)) as pool:
        failures = list(pool.map(check, stale)).count(False)
    print(f"clang-tidy: {len(stale)} checked, {len(sources) - len(stale)} unchanged, {failures} failed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
