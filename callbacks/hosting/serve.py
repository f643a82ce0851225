"""Running the server: gunicorn, or waitress where gunicorn cannot run."""

import errno
import socket
import sys

from ..adapters.dash_app import DashApp
from . import preload  # noqa: F401
from .options import ServerOptions

# Threads that compute share one GIL, so few will do.
_THREADS = 4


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


def serve(app: DashApp, options: ServerOptions) -> None:
    """Print the address, and serve until stopped."""
    listener = _listening(options)
    app.warm()
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(options.host, options.host)
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}{options.prefix}"
    print(f"Detection Explorer is at {address} (Ctrl+C stops it)", flush=True)
    try:
        from ..adapters.gunicorn_server import Gunicorn
    except ImportError:
        import waitress

        waitress.serve(
            app.server, sockets=[listener], threads=_THREADS * options.workers, max_request_body_size=2**27
        )
    else:
        Gunicorn(app.server, listener, options, _THREADS).run()
