"""python -m benchmarks [name ...]"""

import argparse
import importlib
import os
import platform

from threadpoolctl import threadpool_limits

USUAL = ("designs", "views", "tails", "reading", "browser", "memory")
NAMES = (*USUAL, "load")

parser = argparse.ArgumentParser("python -m benchmarks")
parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)} (default: all but load)")
names = parser.parse_args().names or USUAL
if unknown := set(names) - set(NAMES):
    parser.error(f"there is no benchmark called {unknown.pop()}")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in names:
    module = importlib.import_module(f"benchmarks.{name}")
    print(f"\n## {name}", flush=True)
    with threadpool_limits(1):
        module.main()
