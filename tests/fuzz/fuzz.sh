#!/usr/bin/env bash
# Usage: fuzz.sh BUILD_FOLDER [SECONDS [NAME...]]
# With SECONDS, each target grows a corpus that is kept in the build folder. Without, each makes a fixed
# number of runs from the seeds and a fixed random seed. Either way, inputs in findings/NAME/ are replayed.
set -euo pipefail
here=$(dirname "$(readlink -f "$0")")
cd "$1"
if (($# > 1)); then
  [[ $2 =~ ^[1-9][0-9]*$ ]] || { echo "fuzz: '$2' is no number of seconds" >&2; exit 2; }
  corpus=corpus
  effort=("-max_total_time=$2")
else
  corpus=seeded
  effort=(-runs=10000 -seed=1)
  rm -rf $corpus
fi
names=("${@:3}")
((${#names[@]})) || mapfile -t names < <(basename -s _fuzzer.cpp "$here"/*_fuzzer.cpp)
/usr/bin/python3 -B "$here/seeds.py" $corpus

for name in "${names[@]}"; do
  [[ -x ${name}_fuzzer ]] || { echo "fuzz: there is no target '$name'" >&2; exit 2; }
done

# One input frees little, so a small quarantine loses nothing, and the runs stay in the cache.
export ASAN_OPTIONS=quarantine_size_mb=8:${ASAN_OPTIONS:-}

fuzz() {
  local name=$1 cpu_s TIMEFORMAT=%0U
  [[ ! -d $here/findings/$name ]] || cp "$here/findings/$name"/* "$corpus/$name"
  if cpu_s=$({ time "./${name}_fuzzer" "${effort[@]}" -max_len=4096 -timeout=60 -malloc_limit_mb=256 \
    -print_final_stats=1 "-artifact_prefix=$PWD/$name-" "$corpus/$name" >"$name.log" 2>&1; } 2>&1); then
    echo "$name: no finding in $(awk '/executed_units/ { print $2 }' "$name.log") runs and $cpu_s s of CPU"
  else
    tail -n 60 "$name.log"
    echo "$name: FAILED; the whole report is $PWD/$name.log"
    return 1
  fi
}

pids=()
for name in "${names[@]}"; do
  while (($(jobs -rp | wc -l) >= ${CMAKE_BUILD_PARALLEL_LEVEL:-1})); do sleep 0.2; done
  fuzz "$name" &
  pids+=($!)
done
status=0
for pid in "${pids[@]}"; do wait "$pid" || status=1; done
exit $status
