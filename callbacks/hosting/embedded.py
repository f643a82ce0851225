"""The server that a notebook starts. Run this file by its path, with `python -P` and a pipe as input."""

import os
import signal
import sys
import threading
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path


def _end_with_the_notebook() -> None:
    """The pipe closes however the kernel ends, even when it is killed."""
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    # These are common names, and PYTHONPATH may hold the user's own. Ours lie beside this package.
    for name in ("detection_core", "layouts", "callbacks", "app"):
        spec = PathFinder.find_spec(name, [str(Path(__file__).parents[2])])
        assert spec and spec.loader
        sys.modules[name] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    # On Windows, a read that waits can stall the loading of a library.
    import_module("callbacks.hosting.serve")
    threading.Thread(target=_end_with_the_notebook, daemon=True).start()
    sys.modules["app"].main()
