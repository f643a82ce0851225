"""Running under gunicorn, with process pools where the system allows them. It relies on these details:

- `post_fork` runs in a new worker before any thread starts, and `worker.sockets` holds its listeners.
- `worker_exit` runs in a worker as it ends, and a worker that is sent SIGTERM is replaced.
- To close a connection, a threaded worker stops until the client has closed it too. With keep-alive, it
  seldom has to.
- `wsgi.input` ends where the body does, whether or not the body is sent in chunks.
"""

import gc
import os
import socket
import sys
from collections.abc import Callable
from wsgiref.types import WSGIApplication

from gunicorn.app.base import BaseApplication

from ..hosting.options import ServerOptions
from ..hosting.pool import GRACE_SECONDS
from ..hosting.scheduler import Scheduler

# Threads that only wait for a pool cost next to nothing.
_WAITING_THREADS = 200


class Gunicorn(BaseApplication):
    """`run()` serves until it is stopped. Without pools, each worker computes on `threads` threads."""

    def __init__(
        self, application: WSGIApplication, listener: socket.socket, options: ServerOptions, threads: int
    ) -> None:
        self.application = application
        self.settings: dict[str, str | int | Callable[..., None] | None] = {
            "bind": f"fd://{listener.detach()}",
            "workers": options.workers,
            "worker_class": "gthread",
            "threads": threads,
            # Without pools, kept connections can all stay with one worker while the others sit idle.
            "keepalive": 0,
            "limit_request_line": 8190,  # Links can carry a fitted model.
            "graceful_timeout": GRACE_SECONDS,
            "loglevel": "warning",
            # Neither the home folder nor the temporary one need be writable.
            "control_socket_disable": True,
            "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
        }
        if sys.platform == "linux":
            self.application = scheduler = Scheduler(application, options.timeout)
            self.settings |= {
                "threads": _WAITING_THREADS,
                "keepalive": 15,
                "post_fork": lambda _, worker: scheduler.start(worker.sockets),
                "worker_exit": lambda _, worker: scheduler.stop(),
            }
        super().__init__()

    def load_config(self) -> None:
        for name, value in self.settings.items():
            self.cfg.set(name, value)

    def load(self) -> WSGIApplication:
        return self.application

    def run(self) -> None:
        gc.freeze()  # The collector would write to, and so copy, the memory that the processes share.
        super().run()
