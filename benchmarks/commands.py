"""The command as a user runs it: how soon it answers, many files on all cores, and memory on a pipe."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import loky
import psutil

from .harness.captures import capture
from .timing import heading, row

COMMAND = [sys.executable, str(Path(__file__).parents[1] / "app.py")]


def _wall(command: list[str], repeats: int) -> float:
    """The least time from start to exit."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - start)
    return min(times)


def _answers() -> None:
    heading("Command", "Time")
    row("python -c pass", f"{_wall([sys.executable, '-c', 'pass'], 5):.2f} s")
    for arguments in ("--help", "--version", "find --help", "scan --help"):
        row(arguments, f"{_wall([*COMMAND, *arguments.split()], 5):.2f} s")


def _many_files() -> None:
    name, data = capture(2**25)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{letter}_{name}") for letter in "abcdefgh"]
        for path in paths:
            path.write_bytes(data)
        command = [*COMMAND, "find", "-q", *map(str, paths)]
        alone, together = _wall([*command, "--jobs", "1"], 1), _wall(command, 1)
    heading(f"find on {len(paths)} files of 32 MB", "One core", f"{loky.cpu_count()} cores", "Ratio")
    row("Time", f"{alone:.1f} s", f"{together:.1f} s", f"{alone / together:.1f}×")


def _pipe() -> None:
    data, peak, sent = capture(4_000_000)[1], 0, 0
    heading("find on a pipe, after", "Peak memory")
    command = [*COMMAND, "find", "-q", "-", "--datatype", "cs16", "--sample-rate", "500k"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        for megabytes in (200, 2000):
            while sent < megabytes * 1e6:
                sent += process.stdin.write(data)
                with contextlib.suppress(psutil.Error):
                    peak = max(peak, psutil.Process(process.pid).memory_info().rss)
            row(f"{megabytes:,} MB", f"{peak / 1e6:.0f} MB")


def main() -> None:
    _answers()
    _many_files()
    _pipe()
