"""Running the server: gunicorn, or waitress where gunicorn cannot run."""

import errno
import gc
import math
import os
import signal
import socket
import sys
import threading

import loky

# The library imports these when it first needs them. Imported before the fork, they are shared, and no user
# waits for them.
import scipy.ndimage
import scipy.optimize
import scipy.signal  # noqa: F401
from flask import Flask

from . import pools
from .options import ServerOptions
from .routes import warm_tables
from .site import Site

# How long requests in flight have to finish, once the server is told to stop.
GRACE_SECONDS = 5
# Threads that compute share one GIL, so few will do. Those that only wait for a pool cost next to nothing.
_COMPUTING_THREADS, _WAITING_THREADS = 4, 400
# One web worker keeps this many cores busy. The fewer there are, the more users share each one's cache.
_CORES_A_WORKER = 4


def _listening(options: ServerOptions) -> socket.socket:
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


def _warm(app: Site) -> None:
    threading.Thread(target=app.warm, daemon=True).start()
    threading.Thread(target=warm_tables, args=[app.server], daemon=True).start()


def _run_gunicorn(app: Site, listener: socket.socket, cores: int, timeout: int) -> None:
    import resource

    from gunicorn.app.base import BaseApplication

    has_pools = sys.platform == "linux"
    workers = math.ceil(cores / _CORES_A_WORKER) if has_pools else cores
    has_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN

    def when_ready(_: object) -> None:
        """gunicorn takes a closed terminal's SIGHUP as an order to reload, and would serve on unseen."""
        signal.signal(signal.SIGHUP, lambda *_: None if has_nohup else signal.raise_signal(signal.SIGTERM))

    def post_worker_init(_: object) -> None:
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        if has_pools:
            pools.start(app.server, math.ceil(cores / workers), timeout)
        _warm(app)

    settings = {
        "bind": f"fd://{listener.detach()}",
        "workers": workers,
        "worker_class": "gthread",
        "threads": _WAITING_THREADS if has_pools else _COMPUTING_THREADS,
        "worker_connections": 8192,
        # Without pools, kept connections can all stay with one worker while the others sit idle.
        "keepalive": 15 if has_pools else 0,
        "limit_request_line": 8190,  # Links can carry a fitted model.
        "limit_request_field_size": 2**17,  # A login proxy's cookies and tokens can take tens of kilobytes.
        "limit_request_fields": 256,
        "graceful_timeout": GRACE_SECONDS,
        "loglevel": "warning",
        # Neither the home folder nor the temporary one need be writable.
        "control_socket_disable": True,
        "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
        "when_ready": when_ready,
        "post_worker_init": post_worker_init,
        "worker_exit": lambda _, worker: pools.stop(app.server),
    }

    class Gunicorn(BaseApplication):
        def load_config(self) -> None:
            for name, value in settings.items():
                self.cfg.set(name, value)

        def load(self) -> Flask:
            return app.server

    # Each student keeps a connection or two, and the usual limit is 1,024 open files.
    usual, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(usual, min(most, 10_000)), most))
    # The options have taken this as the prefix. gunicorn would refuse any path without it, even /health.
    os.environ.pop("SCRIPT_NAME", None)
    gc.freeze()  # The collector would write to, and so copy, the memory that the processes share.
    Gunicorn().run()


def serve(app: Site, options: ServerOptions) -> None:
    """Print the address, and serve until stopped."""
    listener = _listening(options)
    cores = options.workers or min(loky.cpu_count(), 2)  # loky counts a container's quota.
    host = options.local_host
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}{options.prefix}"
    print(f"Detection Explorer is at {address} (Ctrl+C stops it)", flush=True)
    try:
        import gunicorn.app.base  # noqa: F401
    except ImportError:
        import waitress

        _warm(app)
        threads = _COMPUTING_THREADS * cores
        waitress.serve(app.server, sockets=[listener], threads=threads, max_request_body_size=2**27)
    else:
        _run_gunicorn(app, listener, cores, options.timeout)
