"""The dashboard inside Jupyter. Its server is another process, so no web library is imported here."""

import html
import json
import logging
import numbers
import os
import re
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import IO
from urllib.parse import quote, urlencode

import numpy as np
from numpy.typing import NDArray

from ._support.messages import InputError

__all__ = ["Frame", "dashboard"]

_Value = str | float | np.number | np.bool_ | Sequence[complex] | NDArray[np.number]
# A notebook can be on any origin. VS Code's are not http, so the star does not cover them.
_FLAGS = ["--host", "127.0.0.1", "--port", "0", "--workers", "1", "--embed", "* vscode-webview: vscode-file:"]
_PROGRAM = Path(__file__).parents[1] / "callbacks" / "hosting" / "embedded.py"


@dataclass(frozen=True)
class Frame:
    """The dashboard as a notebook shows it. `dashboard` makes one.

    Attributes
    ----------
    url : str
        Its address, which also opens in any tab.
    height : int
        Its height in the notebook, in pixels.
    """

    url: str
    height: int

    def _repr_html_(self) -> str:
        url = html.escape(self.url)
        return (
            f'<iframe src="{url}" title="Detection Explorer" allow="clipboard-write" '
            f'style="width: 100%; height: {self.height}px; border: 1px solid #8884; border-radius: 6px; '
            f'box-sizing: border-box"></iframe><a href="{url}" target="_blank">Open in a new tab</a>'
        )


def _relay(output: IO[str]) -> None:
    with output:
        for line in output:
            logging.getLogger("detection-explorer").warning("%s", line.rstrip())


class _Server:
    """One for each kernel. It is started on first use, again if it has ended, and ends with the kernel."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._port = 0

    def port(self) -> int:
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._process, self._port = self._start()
            return self._port

    @staticmethod
    def _start() -> tuple[subprocess.Popen[str], int]:
        process = subprocess.Popen(
            [sys.executable, "-P", str(_PROGRAM), *_FLAGS],
            env={
                name: value for name, value in os.environ.items() if not re.match("EXPLORER_|REDIS_URL", name)
            },
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            # Interrupting a cell must not stop the server.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert process.stdout
        said = []
        try:
            for line in process.stdout:
                if address := re.search(r"is at http://127\.0\.0\.1:(\d+)/", line):
                    threading.Thread(target=_relay, args=[process.stdout], daemon=True).start()
                    return process, int(address[1])
                said.append(line)
            raise RuntimeError("The dashboard's server did not start:\n" + "".join(said[-10:]))
        except BaseException:
            with process:
                process.kill()
            raise


_server = _Server()


def _written(name: str, value: _Value) -> str:
    """A value as a link writes it."""
    if isinstance(value, str):
        return value
    values = np.atleast_1d(value)
    if values.ndim > 1 or values.dtype.kind not in "biufc":
        raise TypeError(
            f"{name} must be text, a number or a list of numbers; got {type(value).__name__}. "
            'Settings are written as in a link, such as signal="gauss_markov", a=0.9.'
        )
    return ", ".join(repr(1 * each).strip("()") for each in values.tolist())  # True is written as 1.


def dashboard(*, height: int = 720, base_url: str | None = None, **settings: _Value) -> Frame:
    """Show the dashboard in a notebook, as the last value of a cell.

    All calls share one server on loopback, which ends with the kernel.

    Parameters
    ----------
    height : int, default 720
        The height in pixels, from 100 to 10,000.
    base_url : str, optional
        Jupyter's own path, such as "/", for a remote Jupyter, which reaches the server through
        jupyter-server-proxy. It is found by itself on JupyterHub. "" asks for no proxy.
    **settings : str, number or list of numbers
        The page's settings, by the names that "Copy link" gives them.

    Returns
    -------
    Frame
        What the notebook shows.

    Raises
    ------
    InputError
        If a setting is unknown or out of range.
    TypeError
        If a setting is not text, a number or a list of numbers.

    Examples
    --------
    >>> from detection_core import dashboard
    >>> dashboard(view="samples", snr=-3, a=0.95)  # doctest: +SKIP
    """
    if not isinstance(height, numbers.Integral) or not 100 <= height <= 10_000:
        raise InputError(f"height must be a whole number of pixels from 100 to 10,000; got {height!r}.")
    base = os.environ.get("JUPYTERHUB_SERVICE_PREFIX", "") if base_url is None else base_url
    if base and not re.fullmatch(r"(https?://|/(?!/))[^?#]*", base):
        raise InputError(f'base_url must be the path of Jupyter, such as "/" or "/user/name/"; got {base!r}.')
    query = urlencode({name: _written(name, value) for name, value in settings.items()})
    port = _server.port()
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("POST", "/check-link", query)
        answer = json.load(connection.getresponse())
    if problems := [answer["error"]["message"]] if "error" in answer else answer["problems"]:
        raise InputError(" ".join(problems))
    root = f"{quote(base.rstrip('/'), safe='/%@+:[]')}/proxy/{port}/" if base else f"http://127.0.0.1:{port}/"
    return Frame(f"{root}?{answer['query']}", height)
