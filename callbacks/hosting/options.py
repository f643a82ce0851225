"""How the server is run. Each option comes from a flag, else from the environment, else from its default."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import NoReturn, TypeVar
from urllib.parse import quote, unquote

from detection_core import InputError, __version__
from detection_core.cli import COMMANDS

from . import redis_url as redis_urls

Value = TypeVar("Value")

# How platforms tell a Dash app, or any WSGI application, its prefix.
_OTHERS_PREFIXES = (
    "DASH_URL_BASE_PATHNAME",
    "DASH_REQUESTS_PATHNAME_PREFIX",
    "DASH_ROUTES_PATHNAME_PREFIX",
    "SCRIPT_NAME",
)
_DESCRIPTION = """\
Detection Explorer compares and designs detectors for a signal in noise, and
searches recordings. With no command, it starts the dashboard and prints the
address to open in a browser. An option can also be set by the environment
variable that is named beside it."""


def _whole(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise InputError(f"must be a whole number from {low} to {high}; got {text!r}")
        return int(text)

    return parse


def _origins(text: str) -> str:
    origin = r"(\*|https?://[\w.*:\[\]-]+|vscode-(webview|file):)"
    if not re.fullmatch(rf"({origin}( +{origin})*)?", text, re.ASCII):
        raise InputError("must be origins in ASCII, such as https://course.example.edu, separated by spaces")
    return text


def _prefix(text: str) -> str:
    """The prefix between slashes, safe in a URL and in HTML.

    `@` and `%40` each stay as given, since the path of a login cookie matches only one spelling.
    """
    if not (path := text.strip("/")):
        return "/"
    is_dots = any(unquote(part) in ("", ".", "..") for part in path.split("/"))
    if is_dots or re.search(r'[\s\x00-\x1f\x7f?#\\"<>]', path):
        raise InputError("must be a path such as /explorer/, with no host or query, and %20 for a space")
    return "/" + quote(re.sub("%(?![0-9A-Fa-f]{2})", "%25", path), safe="/%@+:,=!$*();") + "/"


def _from_environment(variable: str) -> str:
    names = (variable, *_OTHERS_PREFIXES) if variable == "EXPLORER_PREFIX" else (variable,)
    text = next(filter(None, map(os.environ.get, names)), "")
    # Kubernetes and Docker's links set NAME_PORT to a service's address, which is no order to listen there.
    return "" if variable == "EXPLORER_PORT" and "://" in text else text


def _folder(text: str) -> str:
    there = text if os.path.exists(text) else os.path.dirname(os.path.abspath(text))
    if text and not (os.path.isdir(there) and os.access(there, os.W_OK)):
        raise InputError(f"must be a folder that can be written to, or made; got {text!r}")
    return text


def _parsed(parse: Callable[[str], object], text: str) -> object:
    """For a ValueError, argparse would drop the reason and repeat the value."""
    try:
        return parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """A URL given to the wrong flag, or to none, keeps its password out of the log."""
        super().error(re.sub(r"(?<=://)(?!user:password@)(.*@|\S*password=.*)", "…", message))


def _option(default: Value, placeholder: str, parse: Callable[[str], Value], help: str) -> Value:
    metadata = {"placeholder": placeholder, "parse": partial(_parsed, parse), "help": help}
    return field(default=default, repr=placeholder != "URL", metadata=metadata)  # A URL may hold a password.


@dataclass(frozen=True)
class ServerOptions:
    host: str = _option(
        "127.0.0.1",
        "ADDRESS",
        str,
        "the address to listen on; 0.0.0.0 lets other machines connect, with no login",
    )
    port: int = _option(8050, "PORT", _whole(0, 65535), "the port to listen on; 0 takes any free one")
    workers: int = _option(
        0, "N", _whole(1, 256), "how many cores to use; by default 2, or 1 if no more are allowed"
    )
    cache_size: int = _option(
        2000, "N", _whole(0, 10**6), "how many results each process keeps in memory; 0 turns caching off"
    )
    redis_url: str = _option(
        "",
        "URL",
        lambda text: text and redis_urls.checked(text),
        "a Redis through which replicas share results, such as redis://localhost:6379/0",
    )
    prefix: str = _option(
        "/", "PATH", _prefix, "the path under which a proxy serves the page, such as /explorer/"
    )
    embed: str = _option(
        "",
        "SITES",
        _origins,
        "the sites that may show the page in a frame, separated by spaces, such as https://course.example.edu",
    )
    recordings_folder: str = _option(
        "", "FOLDER", _folder, "keep uploaded recordings here, and not in the system's temporary folder"
    )
    recordings_mb: int = _option(
        1024, "MB", _whole(16, 2**20), "the megabytes that all uploaded recordings may take together"
    )
    recordings_minutes: int = _option(
        60, "MINUTES", _whole(1, 10_080), "how long an uploaded recording is kept after its last use"
    )
    timeout: int = _option(
        50,
        "SECONDS",
        _whole(1, 110),
        "give up on a request after this long, and replace a process that hangs",
    )

    @property
    def local_host(self) -> str:
        """The address at which this machine reaches the server."""
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)

    @classmethod
    def read(cls, arguments: Sequence[str] | None = None) -> "ServerOptions":
        """From the command line (or `arguments`) and the environment. A bad value exits with a message."""
        commands = "".join(f"\n  {name:<9}{job}" for name, job in COMMANDS.items())
        parser = _Parser(
            "detection-explorer",
            usage="%(prog)s [options]\n       %(prog)s COMMAND ...",
            description=_DESCRIPTION,
            epilog=f"commands (each has its own --help):{commands}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("--version", action="version", version=__version__)
        for option in fields(cls):
            variable = "REDIS_URL" if option.name == "redis_url" else f"EXPLORER_{option.name.upper()}"
            default = f"; default: {option.default}" if option.default else ""
            parser.add_argument(
                "--" + option.name.replace("_", "-"),
                type=option.metadata["parse"],
                metavar=option.metadata["placeholder"],
                default=_from_environment(variable) or option.default,
                help=f"{option.metadata['help']} ({variable}{default})",
            )
        return cls(**vars(parser.parse_args(arguments)))
