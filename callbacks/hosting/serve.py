"""Running the server: gunicorn, or waitress where gunicorn cannot run."""

import errno
import os
import socket
import sys
from typing import Any

from flask import Flask

from .options import Options

_THREADS = 4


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


def serve(server: Flask, options: Options) -> None:
    """Print the address, and serve until stopped."""
    listener = _listening(options)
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

    class Application(BaseApplication):
        def load_config(self) -> None:
            settings: dict[str, Any] = {
                "bind": f"fd://{listener.detach()}",
                "workers": options.workers,
                "worker_class": "gthread",
                "threads": _THREADS,
                "limit_request_line": 8190,  # Links can carry a fitted model.
                # Kept-alive connections can all stay with one worker while the others sit idle.
                "keepalive": 0,
                "graceful_timeout": 5,
                "loglevel": "warning",
                # Neither the home folder nor the temporary one need be writable.
                "control_socket_disable": True,
                "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
            }
            for name, value in settings.items():
                self.cfg.set(name, value)

        def load(self) -> Flask:
            return server

    Application().run()
