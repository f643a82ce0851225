"""Running the server: gunicorn, or waitress where gunicorn cannot run."""

import errno
import gc
import os
import socket
import sys
from wsgiref.types import WSGIApplication

from flask import Flask

from . import static
from .options import Options
from .pool import LAST_SECONDS
from .scheduler import Scheduler

# Threads that compute share one GIL, so few will do. Threads that wait for a crew cost next to nothing.
_THREADS, _WAITING_THREADS = 4, 200


def _listening(options: Options) -> socket.socket:
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    try:
        return socket.create_server((options.host, options.port), family=family, backlog=1024)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            sys.exit(
                f"Port {options.port} is already in use. Choose another with --port, or with: "
                "make run PORT=8051"
            )
        sys.exit(f"Cannot listen on {options.host}, port {options.port}: {error.strerror}")
    except (TypeError, ValueError):
        sys.exit(f"Cannot listen on {options.host!r}, which is not an address or a host name.")


def serve(server: Flask, options: Options) -> None:
    """Print the address, and serve until stopped."""
    listener = _listening(options)
    static.warm(server)
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(options.host, options.host)
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}{options.prefix}"
    print(f"Detection Explorer is at {address} (Ctrl+C stops it)", flush=True)
    try:
        from gunicorn.app.base import BaseApplication
    except ImportError:
        import waitress

        waitress.serve(
            server, sockets=[listener], threads=_THREADS * options.workers, max_request_body_size=2**27
        )
        return

    settings: dict[str, object] = {
        "bind": f"fd://{listener.detach()}",
        "workers": options.workers,
        "worker_class": "gthread",
        "threads": _THREADS,
        # Without crews, kept connections can all stay with one worker while the others sit idle.
        "keepalive": 0,
        "limit_request_line": 8190,  # Links can carry a fitted model.
        "graceful_timeout": LAST_SECONDS,
        "loglevel": "warning",
        # Neither the home folder nor the temporary one need be writable.
        "control_socket_disable": True,
        "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
    }
    application: WSGIApplication = server
    if sys.platform == "linux":
        application = triage = Scheduler(server)
        settings |= {
            "threads": _WAITING_THREADS,
            # To close a connection, gunicorn stops its whole worker until the client has closed it too.
            "keepalive": 15,
            "post_fork": lambda _, worker: triage.enlist(worker.sockets),
        }

    class Application(BaseApplication):
        def load_config(self) -> None:
            for name, value in settings.items():
                self.cfg.set(name, value)

        def load(self) -> WSGIApplication:
            return application

    gc.freeze()  # The collector would write to, and so copy, the memory that the processes share.
    Application().run()
