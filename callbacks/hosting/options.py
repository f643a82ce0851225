"""How the server is run. Each option comes from a flag, else from the environment, else from its default."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import NoReturn, TypeVar

from detection_core import __version__
from detection_core.cli import COMMANDS

from . import prefix as prefixes
from . import redis_url as redis_urls

Value = TypeVar("Value")


def _whole(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise ValueError(f"must be a whole number from {low} to {high}; got {text!r}")
        return int(text)

    return parse


def _origins(text: str) -> str:
    origin = r"(\*|https?://[\w.*:\[\]-]+|vscode-(webview|file):)"
    if not re.fullmatch(rf"({origin}( +{origin})*)?", text, re.ASCII):
        raise ValueError("must be origins in ASCII, such as https://course.example.edu, apart by spaces")
    return text


def _folder(text: str) -> str:
    there = text if os.path.exists(text) else os.path.dirname(os.path.abspath(text))
    if text and not (os.path.isdir(there) and os.access(there, os.W_OK)):
        raise ValueError(f"must be a folder that can be written to, or made; got {text!r}")
    return text


def _explained(parse: Callable[[str], object]) -> Callable[[str], object]:
    """For a ValueError, argparse would drop the reason and repeat the value."""

    def parsed(text: str) -> object:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parsed


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """A URL given to the wrong flag, or to none, keeps its password out of the log."""
        super().error(re.sub(r"(?<=://)(?!user:password@)(.*@|\S*password=.*)", "…", message))


def _commands() -> str:
    lines = [f"  {name:<9}{job}" for name, job in COMMANDS.items()]
    return "\n".join(["commands (each has its own --help):", *lines])


def _option(default: Value, variable: str, parse: Callable[[str], Value], help: str) -> Value:
    metadata = {"variable": variable, "parse": _explained(parse), "help": help}
    return field(default=default, repr=variable != "REDIS_URL", metadata=metadata)


@dataclass(frozen=True)
class Options:
    host: str = _option("127.0.0.1", "EXPLORER_HOST", str, "the address to listen on")
    port: int = _option(8050, "EXPLORER_PORT", _whole(0, 65535), "the port; 0 takes any free one")
    workers: int = _option(2, "EXPLORER_WORKERS", _whole(1, 256), "worker processes; use one for each core")
    cache_size: int = _option(
        1000, "EXPLORER_CACHE_SIZE", _whole(0, 10**6), "results that each worker keeps; 0 turns caching off"
    )
    redis_url: str = _option(
        "",
        "REDIS_URL",
        lambda text: text and redis_urls.checked(text),
        "share results through this Redis",
    )
    prefix: str = _option(
        "/", "EXPLORER_PREFIX", prefixes.as_url, "the path under which a proxy serves the page"
    )
    embed: str = _option(
        "",
        "EXPLORER_EMBED",
        _origins,
        "origins that may show the page in a frame",
    )
    recordings_folder: str = _option(
        "",
        "EXPLORER_RECORDINGS_FOLDER",
        _folder,
        "keep uploaded recordings here, not in the temporary folder",
    )
    recordings_mb: int = _option(
        1024, "EXPLORER_RECORDINGS_MB", _whole(16, 2**20), "the most that all recordings may take together"
    )
    recordings_minutes: int = _option(
        60,
        "EXPLORER_RECORDINGS_MINUTES",
        _whole(1, 10_080),
        "how long a recording is kept after its last use",
    )
    timeout: int = _option(
        50, "EXPLORER_TIMEOUT", _whole(1, 110), "seconds after which the server gives up on a request"
    )

    @classmethod
    def read(cls, arguments: Sequence[str] | None = None) -> "Options":
        """From the command line (or `arguments`) and the environment. A bad value exits with a message."""
        parser = _Parser(
            "detection-explorer",
            usage="%(prog)s [options]\n       %(prog)s COMMAND ...",
            description="Serve the Detection Explorer dashboard, or run one of the commands below.",
            epilog=_commands(),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("--version", action="version", version=__version__)
        for option in fields(cls):
            variable, parse = option.metadata["variable"], option.metadata["parse"]
            parser.add_argument(
                "--" + option.name.replace("_", "-"),
                type=parse,
                metavar=variable,
                default=os.environ.get(variable) or option.default,
                help=f"{option.metadata['help']} (default: {option.default or 'none'})",
            )
        return cls(**vars(parser.parse_args(arguments)))
