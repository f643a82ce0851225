"""The image's health check: exits with 0 if the server on this machine answers."""

import sys
from http.client import HTTPConnection

from .options import ServerOptions

if __name__ == "__main__":
    options = ServerOptions.read([])
    connection = HTTPConnection(options.local_host, options.port, timeout=4)
    try:
        connection.request("GET", "/health")
        sys.exit(connection.getresponse().status != 200)
    except OSError as error:
        sys.exit(f"The server does not answer: {error}")
