#!/usr/bin/env bash
# Builds the container image, starts the service from it, streams a scene to it and checks the answer.
# Usage: image_test.sh docker|buildah. The service runs in a network of its own, so no port is opened.
set -euo pipefail
script=$(readlink -f "$0")
cd "$(dirname "$script")/../../.."
image=pelorus-image-test
cache=${XDG_CACHE_HOME:-$HOME/.cache}/pelorus/images

fail() { echo "image-test: $*" >&2; exit 1; }

# Needs `inside COMMAND...`, which runs beside the service, and `config TEMPLATE`, which reads the image's.
check_service() {
  local attempt answer port
  for attempt in {1..60}; do
    # shellcheck disable=SC2046  # The words are the health check's.
    inside $(config '{{range slice .Healthcheck.Test 1}}{{.}} {{end}}') >/dev/null 2>&1 && break
    ((attempt < 60)) || fail "the health check never passed"
    sleep 1
  done
  [[ $(inside id -u) != 0 ]] || fail "the image runs as root"
  inside sh -c '! command -v g++' || fail "the compiler is in the runtime image"
  inside test -s /usr/share/doc/pelorus/NOTICE || fail "the image lacks NOTICE"
  for port in 7400 7401 7402; do
    [[ $(config '{{.ExposedPorts}}') == *$port/tcp* ]] || fail "port $port is not exposed"
  done
  # A service that is bound to 127.0.0.1 alone would refuse this address.
  inside pelorus simulate --send --host 127.0.0.2 --stream scene --source 123:20 --duration 3
  answer=$(inside pelorus query --host 127.0.0.2 --stream scene)
  [[ $answer =~ \"azimuth_deg\":12[1-4][.,] ]] || fail "expected a source at 123 degrees, but got: $answer"
  inside pelorus demo --playback 0 --ingest-port 0 --results-port 0 --http-port 0 | tail -n 1
}

with_docker() {
  docker build --build-arg CMAKE_BUILD_PARALLEL_LEVEL --tag $image .
  container=$(docker run --detach --network none --read-only --cap-drop ALL $image)
  trap 'docker rm --force "$container" >/dev/null' EXIT
  inside() { docker exec "$container" "$@"; }
  config() { docker image inspect --format "{{with .Config}}$1{{end}}" $image; }
  check_service
  docker stop "$container" >/dev/null
  [[ $(docker wait "$container") == 0 ]] || fail "the service did not stop cleanly"
}

# These settings need no daemon, no registry and no overlay file system.
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker
buildah() { command buildah --root "$cache/storage" --storage-driver vfs "$@"; }

make_base() {
  local mirror container
  apt-get update -qq || true
  # shellcheck disable=SC2016  # apt expands it.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Codename: bookworm' | sed -n 1p)
  rm -rf "$cache/base"
  mkdir -p "$cache"
  debootstrap --variant=minbase bookworm "$cache/base" ${mirror:+"$mirror"}
  rm -rf "$cache"/base/var/cache/apt/{*.bin,archives/*.deb} "$cache"/base/var/lib/apt/lists/*
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$cache/base" /
  buildah commit --quiet --rm "$container" pelorus-base
  rm -rf "$cache/base"
}

with_buildah() {
  buildah inspect --type image pelorus-base >/dev/null 2>&1 || make_base
  # Naming the tools stage keeps it for the next run, when the other layers are pruned.
  local options=(--layers --pull-never --build-arg BASE=localhost/pelorus-base)
  buildah bud "${options[@]}" --target tools --tag pelorus-tools .
  buildah bud "${options[@]}" --build-arg CMAKE_BUILD_PARALLEL_LEVEL --tag $image .
  buildah rmi --prune >/dev/null
  unshare --net "$script" buildah-in-own-network
}

with_buildah_in_own_network() {
  ip link set lo up
  container=$(buildah from --pull-never $image)
  inside() { buildah run "$container" -- "$@"; }
  config() { buildah inspect --type image --format "{{with .Docker.Config}}$1{{end}}" $image; }
  # A signal to buildah does not reach its command, so the command says who it is.
  local start
  start=$(config '{{range .Entrypoint}}{{.}} {{end}}{{range .Cmd}}{{.}} {{end}}')
  inside sh -c "echo \$\$ >/tmp/pid && exec $start" &
  local service=$!
  stop_service() { inside sh -c "kill \$(cat /tmp/pid) && rm /tmp/pid"; }
  trap 'stop_service 2>/dev/null || true; wait; buildah rm "$container" >/dev/null' EXIT
  check_service
  stop_service
  wait $service || fail "the service did not stop cleanly"
}

case ${1:-} in
  docker | buildah)
    "with_$1"
    echo "image-test: passed"
    ;;
  buildah-in-own-network) with_buildah_in_own_network ;;
  *) fail "usage: image_test.sh docker|buildah" ;;
esac
