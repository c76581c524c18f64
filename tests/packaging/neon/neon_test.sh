#!/usr/bin/env bash
# Cross-compiles the kernels and their tests for 64-bit ARM, and runs them under qemu-user.
# The ARM libraries are unpacked into the build folder: the machine's own packages stay as they are.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/../../.."
build=$PWD/build-neon
sysroot=$build/sysroot
tests=(doa_tests dsp_tests)

# What the tests link, and what CMake must find a file of in order to configure.
libraries=(libhwy-dev libfftw3-dev libgtest-dev libgmock-dev libbenchmark-dev libspdlog-dev libssl-dev)

# apt runs on a state of its own, in which the machine is an ARM with nothing installed.
unpack_libraries() {
  local state=$build/apt package
  rm -rf "$state" "$sysroot"
  mkdir -p "$state"/{lists,archives}/partial "$sysroot"
  touch "$state/status"
  local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "APT::Sandbox::User=$(id -un)"
    -o "Dir::State=$state" -o "Dir::State::status=$state/status" -o "Dir::Cache=$state")
  # One unreachable third-party source must not stop us; the next step fails if a package is not to be had.
  "${apt[@]}" update || true
  "${apt[@]}" install -y --download-only --no-install-recommends "${libraries[@]}"
  # The C and C++ libraries come with the compiler.
  rm -f "$state"/archives/{libc6,libc-dev,libgcc,libstdc++,linux-libc}*.deb
  for package in "$state"/archives/*.deb; do dpkg-deb --extract "$package" "$sysroot"; done
  rm -rf "$state"
  echo "${libraries[*]}" >"$sysroot/libraries"
}

[[ -f $sysroot/libraries && $(<"$sysroot/libraries") == "${libraries[*]}" ]] || unpack_libraries
# pkg-config names the machine's own folder of libraries, which CMake tries within the sysroot first.
own=$sysroot/usr/lib/$(g++ -dumpmachine)
[[ -e $own ]] || ln -s aarch64-linux-gnu "$own"
cmake -S . -B "$build" -G Ninja --toolchain tests/packaging/neon/aarch64.cmake -DPELORUS_TESTS=ON --log-level=WARNING \
  --no-warn-unused-cli \
  ${WERROR:+"-DPELORUS_WERROR=$WERROR"} >/dev/null
cmake --build "$build" --target "${tests[@]}"

for test in "${tests[@]}"; do
  # The Cortex-A53, of the Raspberry Pi 3, has NEON and nothing newer.
  run=(qemu-aarch64 -cpu cortex-a53 -L /usr/aarch64-linux-gnu
    -E "LD_LIBRARY_PATH=$sysroot/usr/lib/aarch64-linux-gnu" "$build/tests/$test")
  if [[ $("${run[@]}" --gtest_list_tests) != *N[Ee][Oo][Nn]* ]]; then
    echo "neon_test: $test has no test that runs on NEON" >&2
    exit 1
  fi
  "${run[@]}" --gtest_brief=1
done
