#!/bin/sh
# Runs the tests on the lowest version that pyproject.toml allows of each dependency.
# Run `make test` once first. Arguments go to pytest.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

.venv/bin/python -m venv "$work"
.venv/bin/python - > "$work/floors" <<'END'
import re, tomllib

with open("pyproject.toml", "rb") as file:
    for line in tomllib.load(file)["project"]["dependencies"]:
        print("==".join(re.match(r"([\w-]+)>=([\d.]+)", line).groups()))
END
"$work/bin/pip" install --quiet --disable-pip-version-check --constraint "$work/floors" --editable '.[test]'
"$work/bin/python" -m pytest "$@"
