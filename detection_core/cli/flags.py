"""What the commands' flags share: lengths, frequencies, and the answers to the reader's questions."""

import argparse
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from detection_core import InputError, __version__

PROGRAM = "detection-explorer"
_NUMBER = r"(\d[\d_]*\.?\d*|\.\d+)(?:e([-+]?\d{1,2}))?"
_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}


class Position(NamedTuple):
    """A place or a length in a recording: in seconds if `timed`, else in samples."""

    value: float
    timed: bool

    def samples(self, rate: float | None) -> int:
        if self.timed and not rate:
            raise InputError("A time in seconds needs the sample rate. Add --sample-rate, or count samples.")
        return round(self.value * rate if self.timed and rate else self.value)


def position(text: str, unit: str = "") -> Position:
    found = re.fullmatch(rf"({_NUMBER})(s|ms|us|)", text.strip())
    if found and (unit := found[4] or unit):
        return Position(float(found[1].replace("_", "")) * _UNITS[unit], True)
    if found and (value := float(found[1].replace("_", ""))).is_integer():
        return Position(value, False)
    raise argparse.ArgumentTypeError(
        f"must be whole samples, as 140000, or a time, as 0.2s or 200ms; got {text!r}"
    )


def stretch(text: str) -> tuple[Position, Position]:
    start, colon, stop = text.partition(":")
    if not (colon and stop):
        raise argparse.ArgumentTypeError(f"must be START:STOP, as 140000:228000 or 0.2s:0.35s; got {text!r}")
    end = position(stop)
    # In 0.2:0.35s the unit serves both ends.
    return position(start or "0", re.sub(r"^.*[\d.]", "", stop) if end.timed else ""), end


def parse_hertz(text: str) -> float:
    if not (found := re.fullmatch(rf"(-?{_NUMBER})(|k|K|M|G)(?:Hz|sps|S/s)?", text.strip())):
        raise argparse.ArgumentTypeError(f"must be a number of Hz, as 250000, 250k or 433.92M; got {text!r}")
    return float(Decimal(found[1].replace("_", "")) * 1000 ** ["", "K", "M", "G"].index(found[4].upper()))


def _column(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def _table_option(text: str) -> tuple[str, str | bool]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"must be OPTION=VALUE, as sheet=Data; got {text!r}")
    return name, {"True": True, "False": False}.get(value, value)


@dataclass(frozen=True)
class CommonFlags:
    quiet: bool


@dataclass(frozen=True)
class RecordingFlags(CommonFlags):
    """Where the output goes, and what a recording does not say about itself."""

    output: str | None
    format: str | None
    annotate: bool
    offset: complex | None
    datatype: str | None
    sample_rate: float | None
    centre: float | None
    header_bytes: int | None
    channel: int | None
    iq: bool | None
    member: str | None
    column: list[str | int]
    table: list[tuple[str, str | bool]]


class Parser(argparse.ArgumentParser):
    """The flags of one command."""

    def __init__(self, command: str, operands: str, description: str, epilog: str | None = None) -> None:
        super().__init__(
            f"{PROGRAM} {command}",
            f"%(prog)s {operands} [options]",
            textwrap.fill(description, 78),
            epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        self.add_argument("--version", action="version", version=__version__)
        self.add_argument(
            "-q", "--quiet", action="store_true", help="no progress or summary; warnings still show"
        )

    def add_output_flags(self, formats: Sequence[str], help: str) -> "argparse._ArgumentGroup":
        group = self.add_argument_group("output")
        add = group.add_argument
        add("-o", "--output", metavar="FILE", help=help)
        add("--format", choices=formats, help="default: as the name given to -o suggests, else csv")
        add(
            "--annotate",
            action="store_true",
            help="add to the recording's SigMF metadata, keeping what is there",
        )
        return group

    def add_reading_flags(self) -> None:
        add = self.add_argument_group("what the recording does not say").add_argument
        add("--datatype", metavar="TYPE", help="the sample type: cu8, cs8, cs16, cf32, or any SigMF type")
        add("--sample-rate", type=parse_hertz, metavar="HZ", help="samples a second, such as 250k")
        add(
            "--centre",
            "--center",
            type=parse_hertz,
            metavar="HZ",
            help="the tuned frequency, such as 433.92M",
        )
        add("--header-bytes", "--skip", type=int, metavar="N", help="skip a header of this many bytes")
        add("--offset", type=complex, metavar="DC", help="the DC offset, as -0.01+0.02j (default: estimated)")
        add("--channel", type=int, metavar="N", help="the channel to read, counted from 0")
        add("--iq", action=argparse.BooleanOptionalAction, help="whether two real channels are I and Q")
        add("--member", metavar="NAME", help="the recording to read from a SigMF archive")
        add("--column", type=_column, action="append", default=[], help="a table's column; twice for I and Q")
        add(
            "--table",
            type=_table_option,
            action="append",
            default=[],
            metavar="OPTION=VALUE",
            help="how to read a table, such as sheet=Data",
        )

    def parsed(self, arguments: Sequence[str]) -> argparse.Namespace:
        """The flags. A bad one raises SystemExit after its message."""
        # argparse takes a value such as -0.01+0.02j or -50k for a flag, unless "=" ties it to its own.
        tied: list[str] = []
        for each in arguments:
            if tied and re.fullmatch(r"--[\w-]+", tied[-1]) and re.match(r"-\.?\d", each):
                tied[-1] += f"={each}"
            else:
                tied.append(each)
        given = self.parse_intermixed_args(tied)
        if len(getattr(given, "column", ())) > 2:
            self.error("--column can be given once, or twice for I and Q")
        if getattr(given, "annotate", False) and (given.output or given.format not in (None, "sigmf")):
            self.error("--annotate writes SigMF beside the recording, so it takes no -o or other --format")
        return given
