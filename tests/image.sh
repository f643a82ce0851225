#!/usr/bin/env bash
# Builds the image, runs its own command, and checks it: with Docker if an engine answers, else with buildah.
# The buildah route needs root on Debian, with the buildah and debootstrap packages, and pulls no image.
set -euo pipefail
cd "$(dirname "$0")/.."
image=detection-explorer
port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
work=$(mktemp -d)

if docker info >/dev/null 2>&1; then
    docker build --tag $image .
    container=$(docker run --detach --read-only --cap-drop ALL --publish "127.0.0.1:$port:8050" $image)
    trap 'docker rm --force "$container" >/dev/null; rm -r "$work"' EXIT
    inside() { docker exec "$container" "$@"; }
    log() { docker logs "$container" 2>&1; }
    stop() { docker stop "$container" >/dev/null && test "$(docker wait "$container")" = 0; }
else
    buildah() { command buildah --storage-driver vfs "$@"; }
    container=""
    trap 'kill $(jobs -p) 2>/dev/null || true; buildah rm $container >/dev/null 2>&1 || true; rm -r "$work"' EXIT
    if ! buildah inspect --type image $image-base >/dev/null 2>&1; then
        suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
        mirror=$(apt-get indextargets --format '$(REPO_URI)' "Release: $suite" | sort -u | tail -n 1)
        container=$(buildah from scratch)
        root=$(buildah mount "$container")
        debootstrap --variant=minbase --include=python3,python3-venv,ca-certificates "$suite" "$root" "$mirror" >/dev/null
        rm -r "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/*
        buildah commit --quiet --rm "$container" $image-base
    fi
    certificates=/etc/ssl/certs/ca-certificates.crt
    # pip must trust what the host trusts. The mount is not part of the image.
    buildah bud --isolation chroot --pull-never --format docker --build-arg BASE_IMAGE=$image-base \
        --volume $certificates:$certificates:ro --tag $image .
    container=$(buildah from --pull-never $image)
    # buildah has no --read-only, so cover the only folders that the image's user could write to.
    options=(--isolation chroot --env EXPLORER_HOST=127.0.0.1 --env "EXPLORER_PORT=$port")
    for folder in /tmp /var/tmp /run/lock; do options+=(--volume "$work:$folder:ro"); done
    inside() { buildah run "${options[@]}" "$container" -- "$@"; }
    inside $(buildah inspect --type image --format '{{range .Docker.Config.Cmd}}{{.}} {{end}}' $image) >"$work/log" 2>&1 &
    server=$!
    log() { cat "$work/log"; }
    stop() {  # The image's command runs below several of buildah's own processes.
        local pid=$server
        until [ "$(ps -o comm= -p "$pid")" = detection-explo ]; do pid=$(pgrep --oldest --parent "$pid") || return; done
        kill -TERM "$pid" && wait $server
    }
fi

check() { if "${@:2}"; then echo "ok: $1"; else echo "FAILED: $1" >&2; log >&2; exit 1; fi; }
healthy() {
    for _ in $(seq 60); do inside python -m callbacks.hosting.health 2>/dev/null && return; sleep 1; done
    return 1
}
computes() {
    python3 - "http://127.0.0.1:$port/" <<'END'
import sys
from tests.lanes import Lanes, fetch, text

assert "0.9955" in text(Lanes.at(sys.argv[1]).finish("compare")["parts"])
assert "detector finds" in text(Lanes.at(sys.argv[1]).finish("detect_scan")["parts"])
assert fetch(sys.argv[1] + "assets/fonts/inter.woff2").status == 200
END
}
finds() {  # Reading FLAC needs a C library, which the base image does not have and a wheel must bring.
    local flac='import io, sys, soundfile; from detection_core.recordings import example_recording
soundfile.write(file := io.BytesIO(), example_recording()[:].real, 48000, format="FLAC")
sys.stdout.buffer.write(file.getvalue())'
    test "$(inside sh -c 'python -c "$0" | detection-explorer find - --quiet' "$flac" | wc -l)" -gt 1
}
check "the health check passes" healthy
check "it does not run as root" test "$(inside id -u)" != 0
check "nothing on its file system is writable" \
    test -z "$(inside find / -xdev \( -type d -o -type f \) -writable -not -path '/dev*' 2>/dev/null)"
check "it serves its assets and computes the opening view and the example recording" computes
check "its command finds bursts in a FLAC recording" finds
echo "size: $(inside du -smx / 2>/dev/null | cut -f 1) MB, of which $(inside du -sm /opt/explorer | cut -f 1) MB is the app and its libraries"
check "SIGTERM stops it cleanly" stop
check "it has logged only its address" test "$(log | wc -l)" = 1
