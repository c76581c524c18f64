"""The manual's pages: their examples, their links, and the commands that they name."""

from __future__ import annotations

import functools
import os
import re
import shlex
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PROGRAM = os.environ.get("TEST_PROGRAM", str(ROOT / "build" / "pelorus"))
BLOCK = re.compile(r"^(?:<!-- not run: (?P<reason>.+) -->\n)?```(?P<language>\w*)\n(?P<text>(?s:.*?))^```$",
                   re.MULTILINE)


@dataclass(frozen=True)
class Example:
    """One shell command, or one block of Python."""

    code: str
    is_python: bool = False
    is_marked: bool = False  # By the line <!-- not run: REASON --> above its block.
    output: str = ""  # What the page shows under the command.


def commands(script: str) -> list[str]:
    lines = script.replace("\\\n", "").splitlines()
    return [line for line in lines if line.strip() and not line.startswith("#")]


def examples(page: str) -> Iterator[Example]:
    for block in BLOCK.finditer(page):
        is_marked = bool(block["reason"])
        if block["language"] == "python":
            yield Example(block["text"], True, is_marked)
        elif block["language"] in ("sh", "bash", "shell"):
            yield from (Example(command, False, is_marked) for command in commands(block["text"]))
        elif block["language"] == "console":
            for command, output in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", block["text"]):
                yield Example(command, False, is_marked, output)


def quoted_commands(page: str) -> list[str]:
    """Those in the sentences and the tables."""
    spans = re.findall(r"`([^`\n]+)`", BLOCK.sub("", page))
    return [span.replace("\\|", "|") for span in spans if re.search(r"(\bpelorus|\./run) ", span)]


@functools.cache
def help_of(*command: str) -> str:
    return subprocess.check_output([*command, "--help"], text=True)


def unknown_names(command: str) -> Iterator[str]:
    """The subcommands, flags and tasks in this shell command that no help lists. CAPITALS stand for any."""
    for part in re.split(r"&+|\|+|;", " ".join(shlex.split(command, comments=True))):
        if task := re.search(r"\./run ([a-z]\S*)", part):
            if not re.search(rf"(?m)^  {re.escape(task[1])} ", help_of(str(ROOT / "run"))):
                yield f"./run {task[1]}"
        elif call := re.match(r" *(?:\w+=\S* |docker run .*? )*(?:\S*/)?pelorus ([a-z]\S*)(.*)", part):
            if not re.search(rf"(?m)^  {re.escape(call[1])} ", help_of(PROGRAM)):
                yield f"pelorus {call[1]}"
                continue
            listed = re.findall(r"(?m)^  (?:-\w, ?)?(--[\w-]+)", help_of(PROGRAM, call[1]))
            for flag in re.findall(r" (--[\w-]+)", call[2]):
                if flag not in listed:
                    yield f"pelorus {call[1]} {flag}"


def anchors(page: str) -> set[str]:
    """As GitHub derives them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(path: Path) -> Iterator[str]:
    for link in re.findall(r"\]\((?!\w+:)([^)]*)\)", BLOCK.sub("", path.read_text())):
        name, _, anchor = link.partition("#")
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors(target.read_text())):
            yield link
