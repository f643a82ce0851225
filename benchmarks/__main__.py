"""python -m benchmarks [name ...]

A benchmark is any module here that defines `main()`.
"""

import argparse
import importlib
import os
import platform
from pathlib import Path

from threadpoolctl import threadpool_limits

# Found by reading, so that one benchmark runs without the libraries that the others need.
NAMES = sorted(
    path.stem for path in Path(__file__).parent.glob("[!_]*.py") if "\ndef main(" in path.read_text("utf-8")
)

parser = argparse.ArgumentParser("python -m benchmarks")
parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)} (default: all)")
names = parser.parse_args().names or NAMES
if unknown := set(names) - set(NAMES):
    parser.error(f"there is no benchmark called {unknown.pop()}")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in names:
    module = importlib.import_module(f"benchmarks.{name}")
    print(f"\n## {name}", flush=True)
    with threadpool_limits(1):
        module.main()
