"""Is anything slower than in the last release? It takes about a minute.

The two versions run each job in turns, so that a drift in the machine's speed hits both alike. A figure is
the least processor time of the turns, after one that pays for imports.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import release
from .harness.servers import ROOT
from .timing import heading, row

_FEWEST_TURNS, _MOST_TURNS, _SECONDS_EACH = 3, 25, 1.5
# Two copies of one version differ by up to about this ratio.
_NOISE = 1.1


class _Runner:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process
        self.jobs: list[str] = json.loads(process.stdout.readline())

    def seconds(self, job: str) -> float:
        print(json.dumps(job), file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())


@contextmanager
def _runner(source: Path) -> Iterator[_Runner]:
    # Both versions keep their bytecode, as an installed copy does.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": "", "PYTHONPATH": ""}
    with (
        tempfile.TemporaryDirectory() as scratch,
        subprocess.Popen(
            [sys.executable, "-m", "benchmarks.harness.workloads", scratch],
            cwd=source,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process,
    ):
        yield _Runner(process)


def _least_times(job: str, old: _Runner, new: _Runner) -> tuple[float, float]:
    turns = [(old.seconds(job), new.seconds(job))]
    while len(turns) <= _FEWEST_TURNS or (len(turns) <= _MOST_TURNS and sum(map(sum, turns)) < _SECONDS_EACH):
        turns.append((old.seconds(job), new.seconds(job)))
    before, now = map(min, zip(*turns[1:], strict=True))
    return before, now


def main() -> None:
    if (source := release.source()) is None:
        return
    heading("Job", f"In {release.VERSION}", "Now", "Ratio", "")
    with _runner(source) as old, _runner(ROOT) as new:
        for job in new.jobs:
            before, now = _least_times(job, old, new)
            verdict = "slower" if now > _NOISE * before else "faster" if before > _NOISE * now else ""
            row(job, f"{1e3 * before:,.1f} ms", f"{1e3 * now:,.1f} ms", f"{now / before:.2f}×", verdict)
