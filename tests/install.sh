#!/bin/sh
# Installs the programs that the tests drive, if they are missing: Chromium, Redis, nginx and, on Debian, Firefox.
# Arguments name further Debian packages whose command has the same name.
set -eu
cd "$(dirname "$0")/.."
PATH="$PATH:/usr/sbin"

has() { command -v "$1" >/dev/null; }
has_browser() { .venv/bin/python -m tests.chromium 2>/dev/null; }

packages=""
for program in redis-server nginx "$@"; do
    has "$program" || packages="$packages $program"
done
case "$packages" in *gcc*) packages="$packages libc6-dev" ;; esac
# Debian packages Chromium. Elsewhere, Ubuntu included, Playwright's own build is the dependable one.
if grep -qs '^ID=debian' /etc/os-release; then
    [ -n "${CHROMIUM:-}" ] || has chromium-headless-shell || packages="$packages chromium-headless-shell fonts-dejavu-core"
    [ -n "${FIREFOX:-}" ] || has firefox-esr || has firefox || packages="$packages firefox-esr"
fi

if [ -n "$packages" ]; then
    echo "Installing:$packages"
    if has apt-get; then
        as_root=$([ "$(id -u)" = 0 ] || echo sudo)
        $as_root apt-get update -qq
        $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $packages >/dev/null
    elif has brew; then
        brew install $(echo "$packages" | sed 's/redis-server/redis/')
    else
        echo "Install these with your package manager, then run this again:$packages" >&2
        exit 1
    fi
fi
has_browser || .venv/bin/python -m playwright install $(has apt-get && echo --with-deps) chromium
