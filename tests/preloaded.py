"""What the fork server of tests/servers.py holds: the imported dashboard, and its files compressed."""

import os
import sys
import tempfile

import app
from callbacks.hosting import pools, site
from callbacks.hosting import serve as _serve  # noqa: F401
from callbacks.hosting.options import ServerOptions

# The other tests on the machine must not starve a pool.
pools.NICENESS |= {"background": 1, "tables": 2}
# Every fork then finds the files compressed already.
_COMPRESSED = site.DictCache()
site.DictCache = lambda: _COMPRESSED
app.create_app(ServerOptions()).warm()


def serve(command, cwd, environment, log, patch):
    """Turn this fork into the command."""
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    with open(log, "ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    sys.argv = command
    exec(patch, {})
    app.main()
