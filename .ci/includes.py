"""Checks that no include in core/doa points upstream: a stage includes only those before it."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# "plan" stands for the files beside the folders, except the estimator. Its sources size every stage's memory,
# and so may include them all.
ORDER = ["simd", "array", "plan", "bands", "tracking", "refit", "diagnostics", "report", "estimator"]
EVERYONES = {"core/doa/input_error.h"}
INCLUDE = re.compile(r'^\s*#\s*include\s*"([^"]+)"', re.MULTILINE)


def stage_of(path: Path) -> str:
    """`path` is relative to the checkout. Anything outside core/doa gets a name that is not in ORDER."""
    if path.parts[:2] != ("core", "doa"):
        return path.parts[0]
    if len(path.parts) > 3:
        return path.parts[2]
    return "estimator" if path.stem == "estimator" else "plan"


def faults(root: Path) -> Iterator[str]:
    for file in sorted((root / "core" / "doa").rglob("*")):
        path = file.relative_to(root)
        if file.suffix not in (".h", ".cpp"):
            continue
        if stage_of(path) not in ORDER:
            yield f"{path}: its folder has no place in ORDER, in .ci/includes.py"
            continue
        stage = "report" if path.name == "plan.cpp" else stage_of(path)
        allowed = ORDER[: ORDER.index(stage) + 1]
        for name in INCLUDE.findall(file.read_text()):
            library = name.startswith(("pelorus/", "core/tensor/"))
            if not library and name not in EVERYONES and stage_of(Path(name)) not in allowed:
                yield f"{path}: includes {name}, which comes after it"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]) if sys.argv[1:] else ROOT)) or 0)
