"""The command's flags."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

PROGRAM = "detection-explorer scan"
_NUMBER = r"(\d[\d_]*\.?\d*|\.\d+)(?:e([-+]?\d{1,2}))?"
_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
# What a saved design settles, with the values used without one.
_DESIGNED = {
    "detector": "ratio",
    "m": 4,
    "n": 64,
    "false_alarm": 0.01,
    "snr_db": -5.0,
    "order": None,
    "uncertainty_db": None,
}
_EXAMPLES = """examples:
  detection-explorer scan capture.sigmf-meta -o events.csv
  detection-explorer scan g001_433.92M_250k.cu8 --noise 0s:0.1s --signal 0.13s:0.2s
  rtl_sdr -f 433.92M -s 250k - | detection-explorer scan - --datatype cu8 --sample-rate 250k \\
      --design design.json"""


class Position(NamedTuple):
    """A place or a length in a recording: in seconds if `timed`, else in samples."""

    value: float
    timed: bool

    def samples(self, rate: float | None) -> int:
        if self.timed and not rate:
            raise ValueError("A time in seconds needs the sample rate. Add --sample-rate, or count samples.")
        return round(self.value * rate if self.timed and rate else self.value)


def _position(text: str, unit: str = "") -> Position:
    found = re.fullmatch(rf"({_NUMBER})(s|ms|us|)", text.strip())
    if found and (unit := found[4] or unit):
        return Position(float(found[1].replace("_", "")) * _UNITS[unit], True)
    if found and (value := float(found[1].replace("_", ""))).is_integer():
        return Position(value, False)
    raise argparse.ArgumentTypeError(
        f"must be whole samples, as 140000, or a time, as 0.2s or 200ms; got {text!r}"
    )


def _stretch(text: str) -> tuple[Position, Position]:
    start, colon, stop = text.partition(":")
    if not (colon and stop):
        raise argparse.ArgumentTypeError(f"must be START:STOP, as 140000:228000 or 0.2s:0.35s; got {text!r}")
    # In 0.2:0.35s the unit serves both ends.
    return _position(start or "0", re.sub(r"^.*[\d.]", "", stop) if _position(stop).timed else ""), _position(
        stop
    )


def _hertz(text: str) -> float:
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
class Arguments:
    recording: str
    design: str | None
    noise: tuple[Position, Position] | None
    signal: tuple[Position, Position] | None
    detector: str
    m: int
    n: int
    false_alarm: float
    snr_db: float
    order: int | None
    uncertainty_db: float | None
    output: str | None
    format: str
    shortest: Position
    quiet: bool
    datatype: str | None
    sample_rate: float | None
    centre: float | None
    channel: int | None
    iq: bool | None
    member: str | None
    column: list[str | int]
    table: list[tuple[str, str | bool]]
    offset: complex | None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        PROGRAM,
        description="Find a signal in a recording, and write the events as they end.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("recording", metavar="RECORDING", help="a file, or - for standard input")
    add = parser.add_argument_group(
        "what to look for", "A file's stretches are proposed if they are not given."
    ).add_argument
    add("--design", metavar="FILE", help="a design saved as JSON; --noise then measures only the level")
    add(
        "--noise", type=_stretch, metavar="START:STOP", help="a quiet stretch, as 140000:228000 or 0.2s:0.35s"
    )
    add("--signal", type=_stretch, metavar="START:STOP", help="a stretch that holds the signal")
    add = parser.add_argument_group("the detector, without --design").add_argument
    add("--detector", choices=("ratio", "tuned", "simple", "optimal"), help="default: ratio")
    add("-m", "--m", type=int, help="lags that a ratio or tuned detector uses (default: 4)")
    add("-n", "--n", type=int, help="samples in a block (default: 64)")
    add("--false-alarm", type=float, metavar="RATE", help="for each block (default: 0.01)")
    add("--snr-db", type=float, metavar="DB", help="the SNR to design for (default: -5)")
    add("--order", type=int, help="of the whitening filter (default: chosen, up to 32)")
    add("--uncertainty-db", type=float, metavar="DB", help="of the noise's level (default: as measured)")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help="default: standard output")
    add("--format", choices=("csv", "sigmf"), help="default: sigmf for a .sigmf-meta file, else csv")
    add(
        "--shortest",
        type=_position,
        default="0",
        metavar="LENGTH",
        help="leave out shorter events, as 256 or 1ms",
    )
    add("-q", "--quiet", action="store_true", help="no progress or summary; warnings still show")
    add = parser.add_argument_group("what the recording does not say").add_argument
    add("--datatype", metavar="TYPE", help="cu8, cs8, cs16, cf32, or any SigMF type")
    add("--sample-rate", type=_hertz, metavar="HZ", help="as 250k")
    add("--centre", "--center", type=_hertz, metavar="HZ", help="as 433.92M")
    add("--channel", type=int, help="counted from 0")
    add("--iq", action=argparse.BooleanOptionalAction, help="whether two real channels are I and Q")
    add("--member", metavar="NAME", help="a recording in a SigMF archive")
    add("--column", type=_column, action="append", default=[], help="of a table; twice for I and Q")
    add(
        "--table",
        type=_table_option,
        action="append",
        default=[],
        metavar="OPTION=VALUE",
        help="as sheet=Data",
    )
    add("--offset", type=complex, metavar="DC", help="as 0.01+0.02j of full scale (default: estimated)")
    return parser


def parse(arguments: Sequence[str]) -> Arguments:
    """The checked flags. A bad one raises SystemExit after its message."""
    parser = _parser()
    given = vars(parser.parse_args(arguments))
    for name in ("signal", *_DESIGNED) if given["design"] else ():
        if given[name] is not None:
            parser.error(f"--{name.replace('_', '-')} cannot go with --design, which settles it")
    if len(given["column"]) > 2:
        parser.error("--column can be given once, or twice for I and Q")
    given |= {name: usual for name, usual in _DESIGNED.items() if given[name] is None}
    given["format"] = given["format"] or (
        "sigmf" if (given["output"] or "").endswith(".sigmf-meta") else "csv"
    )
    return Arguments(**given)
