"""The flags of `example`."""

from collections.abc import Sequence
from dataclasses import dataclass

from .flags import CommonFlags, Parser

_DESCRIPTION = """Write a simulated I/Q recording as SigMF, with its truth as annotations. It holds drifting
noise, clicks, bursts of several kinds, and copies of one burst that are too weak to see."""


@dataclass(frozen=True)
class ExampleFlags(CommonFlags):
    name: str


def parse(arguments: Sequence[str]) -> ExampleFlags:
    parser = Parser("example", "[NAME]", _DESCRIPTION)
    parser.add_argument(
        "name",
        nargs="?",
        default="example",
        metavar="NAME",
        help="write NAME.sigmf-meta and NAME.sigmf-data (default: example, in this folder)",
    )
    return ExampleFlags(**vars(parser.parsed(arguments)))
