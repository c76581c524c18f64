"""An outside project builds against what the Debian packages hold, unpacked in a folder of their own."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

CONSUMER = Path(__file__).parent / "consumer"
BUILD = Path(os.environ["TEST_BUILD"])
FLAGS = os.environ.get("CXXFLAGS", "")
STREAM = ["--array", "respeaker-usb-4", "--format", "s16le", "--sample-rate", "16000"]


def run(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, **options)
    assert done.returncode == status, (done.stdout + done.stderr).decode()
    return done


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    if not shutil.which("dpkg-deb"):
        return shutil.copytree(Path(os.environ["TEST_PROGRAM"]).parents[1], folder / "usr", symlinks=True)
    run("cpack", "--config", BUILD / "CPackConfig.cmake", cwd=folder)
    packages = sorted(folder.glob("*.deb"))
    assert [package.name.split("_")[0] for package in packages] == ["libpelorus-dev", "pelorus"]
    for package in packages:
        assert b"libfftw3" in run("dpkg-deb", "--field", package, "Depends").stdout
        run("dpkg-deb", "--extract", package, folder)
    assert (folder / "etc/pelorus/pelorus.json").exists()
    return folder / "usr"


def configure(prefix, folder, *options):
    run("cmake", "-S", CONSUMER, "-B", folder, "-GNinja", f"-DCMAKE_PREFIX_PATH={prefix}", *options)


def scene(prefix, folder, *sources):
    options = [f"--source={source}" for source in sources] + ["--duration=2.05", f"--out={folder}/scene.raw"]
    run(prefix / "bin/pelorus", "simulate", *STREAM, *options)
    return (folder / "scene.raw").read_bytes()


def timeless(lines):
    return re.sub(rb'"(unix_time|solve_ms)":[0-9.]+', b"", lines)


def test_the_estimator_needs_no_other_headers_and_gives_the_programs_records(prefix, tmp_path):
    own_flags = f"-DCMAKE_CXX_FLAGS={FLAGS} -march=native"
    configure(prefix, tmp_path, own_flags, "-DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON")
    run("cmake", "--build", tmp_path)
    samples = scene(prefix, tmp_path, "40:20", "200:35")
    done = run(tmp_path / "directions", "respeaker-usb-4", "16000", input=samples)
    assert len(json.loads(done.stdout.splitlines()[-1])["sources"]) == 2
    analysed = run(prefix / "bin/pelorus", "analyze", "-", *STREAM, input=samples)
    assert timeless(done.stdout) == timeless(analysed.stdout)
    assert re.fullmatch(rb"source 1: \d{5} samples\nsource 2: \d{5} samples\n", done.stderr)
    assert run(tmp_path / "directions", "respeaker", "16000", status=2).stderr.startswith(b"bad_array: ")


def test_each_package_has_the_notice_which_names_all_that_it_links(prefix):
    for package, binary in ("pelorus", "bin/pelorus"), ("libpelorus-dev", "lib*/**/libpelorus-doa.so"):
        notice = (prefix / "share/doc" / package / "NOTICE").read_text()
        headers = run("objdump", "-p", *prefix.glob(binary)).stdout.decode()
        linked = set(re.findall(r"NEEDED +(lib[a-z]+)", headers))
        assert "libfftw" in linked
        # Parts of OpenSSL, of the C library and of GCC's runtime, which are listed as wholes.
        parts = {"libcrypto", "libm", "libasan", "libtsan", "libubsan"}
        assert [name for name in linked - parts if not re.search(rf"[( ]{name}[^a-z]", notice)] == []


def test_the_manuals_example_runs(prefix, tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "embedding.md").read_text()
    cmake, program = (re.search(rf"(?s)```{kind}\n(.*?)```", manual)[1] for kind in ("cmake", "cpp"))
    opening = "cmake_minimum_required(VERSION 3.21)\nproject(app CXX)\nadd_executable(app app.cpp)\n"
    (tmp_path / "CMakeLists.txt").write_text(opening + cmake)
    (tmp_path / "app.cpp").write_text(program)
    configure(prefix, tmp_path / "build", "-S", tmp_path)
    run("cmake", "--build", tmp_path / "build")
    printed = run(tmp_path / "build" / "app", input=scene(prefix, tmp_path, "120:10")).stdout
    assert float(printed.split()[-1]) == pytest.approx(120, abs=2)


def test_the_estimator_shows_only_its_header_and_has_no_sockets_threads_or_log(prefix):
    (library,) = prefix.glob("lib*/**/libpelorus-doa.so")
    defined = run("nm", "-DC", "--defined-only", library).stdout.decode().splitlines()
    assert defined and all("pelorus::doa::" in line for line in defined)
    used = run("nm", "-DC", "--undefined-only", library).stdout.decode()
    assert "fftwf_execute" in used
    unwanted = r"\b(socket|pthread_create|_M_start_thread|spdlog|stdout|stderr|cout|cerr|snd_\w+)\b"
    assert not re.findall(unwanted, used)


def test_the_tensor_library_works_and_refuses_another_eigen_allocator(prefix, tmp_path):
    configure(prefix, tmp_path)
    run("cmake", "--build", tmp_path, "--target", "tensor")
    run(tmp_path / "tensor")
    # As -march=native does.
    configure(prefix, tmp_path, f"-DCMAKE_CXX_FLAGS={FLAGS} -DEIGEN_MAX_ALIGN_BYTES=128")
    refusal = run("cmake", "--build", tmp_path, "--target", "tensor", status=1)
    assert b"BuildPelorusWithTheSameCompilerFlags" in refusal.stdout
