"""Has CMake build pelorus._native. The variable CMAKE_ARGS adds to its arguments."""

from __future__ import annotations

import contextlib
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
BUILD = ROOT / "build-python"  # Setuptools would choose build, which is the program's.
COMPILER_BYTES = 1.5e9


def job_count() -> str:
    memory_bytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    jobs = max(1, min(os.cpu_count() or 1, int(memory_bytes / COMPILER_BYTES)))
    return os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(jobs)


def configure() -> None:
    # The last build may have been for another Python. Its objects are still of use.
    (BUILD / "CMakeCache.txt").unlink(missing_ok=True)
    command = ["cmake", "-S", str(ROOT), "-B", str(BUILD), f"-DPython_EXECUTABLE={sys.executable}"]
    command += ["-DPELORUS_PROGRAM=OFF", "-DPELORUS_PYTHON_MODULE=ON"]
    if shutil.which("ninja"):
        command += ["-GNinja"]
    with contextlib.suppress(ImportError):  # CMake then looks for the system's.
        command += [f"-DPYBIND11_INCLUDE_DIR={importlib.import_module('pybind11').get_include()}"]
    try:
        subprocess.run(command + shlex.split(os.environ.get("CMAKE_ARGS", "")), check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        lacking = subprocess.run(["bash", ROOT / "run", "lacking", "python"], capture_output=True, text=True)
        packages = lacking.stdout.strip()
        cause = f"On Debian, run\n\n    sudo apt install {packages}\n" if packages else str(error)
        sys.exit(
            f"Pelorus cannot be compiled here. {cause}\n"
            "The client alone needs no compiler: install the folder proto/python."
        )


def source_files() -> list[str]:
    """For a source distribution: CMake finds them by itself."""
    folders = [ROOT / name for name in ("configs", "core", "dsp", "proto", "server")]
    kinds = {".cmake", ".cpp", ".h", ".inc", ".json", ".map", ".txt"}
    paths = (path.relative_to(ROOT) for top in folders for path in top.rglob("*") if path.suffix in kinds)
    return ["CMakeLists.txt", "NOTICE", "run", *sorted(str(p) for p in paths if "web" not in p.parts)]


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        configure()
        folder = Path(self.get_ext_fullpath(extension.name)).resolve().parent
        for arguments in (
            ["--build", str(BUILD), "--target", "pelorus_python", "--parallel", job_count()],
            ["--install", str(BUILD), "--component", "python", "--strip", "--prefix", str(folder)],
        ):
            subprocess.run(["cmake", *arguments], check=True)


setup(
    version=re.findall(r"project\(pelorus VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
    ext_modules=[Extension("pelorus._native", sources=source_files())],
    cmdclass={"build_ext": BuildWithCMake},
    options={"build": {"build_base": f"{BUILD.name}/setuptools"}},
)
