"""The image's health check: exits with 0 if the server on this machine answers."""

import os
import sys
from http.client import HTTPConnection

if __name__ == "__main__":
    connection = HTTPConnection("127.0.0.1", int(os.environ.get("EXPLORER_PORT") or 8050), timeout=4)
    try:
        connection.request("GET", "/health")
        sys.exit(connection.getresponse().status != 200)
    except OSError as error:
        sys.exit(f"The server does not answer: {error}")
