"""How the server is run. Each option comes from a flag, else from the environment, else from its default."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from detection_core import __version__


def _whole(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"must be a whole number from {low} to {high}; got {text!r}")
        return int(text)

    return parse


def _matching(pattern: str, wanted: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if not re.fullmatch(pattern, text):  # The text is not repeated, since a URL may hold a password.
            raise argparse.ArgumentTypeError(f"must be {wanted}")
        return text

    return parse


def _prefix(text: str) -> str:
    path = _matching(r"[\w.~-]*(/[\w.~-]+)*", "a path such as /explorer/")(text.strip("/"))
    return f"/{path}/" if path else "/"


def _option(default: Any, variable: str, parse: Callable[[str], Any], help: str) -> Any:
    return field(default=default, metadata={"variable": variable, "parse": parse, "help": help})


_ORIGIN = r"(\*|https?://[\w.*:\[\]-]+)"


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
        _matching(r"((rediss?|unix)://.+)?", "a URL such as redis://redis:6379/0"),
        "share results through this Redis",
    )
    prefix: str = _option("/", "EXPLORER_PREFIX", _prefix, "the path under which a proxy serves the page")
    embed: str = _option(
        "",
        "EXPLORER_EMBED",
        _matching(
            rf"({_ORIGIN}( +{_ORIGIN})*)?", "origins such as https://course.example.edu, apart by spaces"
        ),
        "origins that may show the page in a frame",
    )

    @classmethod
    def read(cls, arguments: Sequence[str] | None = None) -> "Options":
        """From the command line (or `arguments`) and the environment. A bad value exits with a message."""
        parser = argparse.ArgumentParser(
            "detection-explorer", description="Serve the Detection Explorer dashboard."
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
