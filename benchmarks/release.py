"""The last release, taken from git, as a baseline in the same run.

Where the history is absent, as in a shallow clone or an archive, each function here gives None.
"""

import atexit
import functools
import inspect
import pickle
import shutil
import subprocess
import sys
import tempfile
import textwrap
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import ParamSpec, TypeVar

from .harness.servers import ROOT, Explorer

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

VERSION, COMMIT = "1.2.0", "971bbff"
_PRODUCT = ("app.py", "assets", "callbacks", "detection_core", "layouts")
_RUNNER = """
import pickle, sys
from threadpoolctl import threadpool_limits
import numpy, scipy.linalg  # The limit reaches only libraries that are loaded.
threadpool_limits(1)
code, name, args, kwargs = pickle.load(sys.stdin.buffer)
exec("from __future__ import annotations\\n" + code, scope := {})
with open(sys.argv[1], "wb") as result:
    pickle.dump(scope[name](*args, **kwargs), result)
"""


@functools.cache
def source() -> Path | None:
    """A temporary folder with the release's product, beside today's `benchmarks`."""
    try:
        command = ["git", "archive", "--format=zip", COMMIT, *_PRODUCT]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"The git history with release {COMMIT} is not here, so its figures are skipped.", flush=True)
        return None
    folder = Path(tempfile.mkdtemp(prefix="explorer-release-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    zipfile.ZipFile(BytesIO(archive)).extractall(folder)
    shutil.copytree(ROOT / "benchmarks", folder / "benchmarks", ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def call(
    function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result | None:
    """The result of `function` in a process that imports the release, on one BLAS thread.

    Only the function's own text travels, so it must hold its imports, by full name, such as
    `from benchmarks.timing import seconds`. Arguments and result are pickled: keep to plain data and arrays.
    """
    if (folder := source()) is None:
        return None
    job = pickle.dumps((textwrap.dedent(inspect.getsource(function)), function.__name__, args, kwargs))
    with tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch, "result")
        subprocess.run([sys.executable, "-c", _RUNNER, result], cwd=folder, input=job, check=True)
        return pickle.loads(result.read_bytes())


@contextmanager
def server(*flags: str) -> Iterator[Explorer | None]:
    """The release's dashboard, running."""
    if (folder := source()) is None:
        yield None
    else:
        with Explorer(*flags, cwd=folder) as running:
            yield running


def cell(value: float | None, pattern: str) -> str:
    """A table's cell for a figure that needs the release, such as `cell(seconds, "{:.2f} s")`."""
    return "skipped" if value is None else pattern.format(value)
