"""The commands' flags."""

import argparse
import re
import textwrap
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from detection_core import InputError, __version__

PROGRAM = "detection-explorer"
_NUMBER = r"(\d[\d_]*\.?\d*|\.\d+)(?:e([-+]?\d{1,2}))?"
_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
# What a saved design settles.
_DESIGNED = (
    "signal",
    "detector",
    "m",
    "n",
    "false_per_hour",
    "false_alarm",
    "snr_db",
    "order",
    "uncertainty_db",
)
# Each command's operands, its description, and what follows its flags.
_HELP = {
    "find": (
        "RECORDING...",
        "List every burst in a recording: its start, its stop, its band and its SNR. Nothing has to be "
        "marked or tuned. The list goes to standard output as CSV, and what was chosen to standard error.",
        """examples:
  detection-explorer find capture.sigmf-meta -o bursts.csv --cut bursts
  detection-explorer find night/*.wav --band 20k:120k --format raven -o tables/
  rtl_sdr -f 433.92M -s 250k - | detection-explorer find - --datatype cu8 --sample-rate 250k

The exit status is 0 if every recording was searched, 1 if any could not be, and 2 for a bad flag.""",
    ),
    "scan": (
        "RECORDING",
        "Search a recording for one signal. The noise is fitted on a quiet stretch and the signal on "
        "another, and then each block is tested. An event is a run of blocks that hold the signal.",
        """examples:
  detection-explorer scan capture.sigmf-meta -o events.csv
  detection-explorer scan g001_433.92M_250k.cu8 --noise 0s:0.1s --signal 0.13s:0.2s
  rtl_sdr -f 433.92M -s 250k - | detection-explorer scan - --datatype cu8 --sample-rate 250k \\
      --design design.json""",
    ),
    "example": (
        "[NAME]",
        "Write a simulated I/Q recording as SigMF, with its truth as annotations. It holds drifting noise, "
        "clicks, bursts of several kinds, and copies of one burst that are too weak to see.",
        None,
    ),
}


class Position(NamedTuple):
    """A place or a length in a recording: in seconds if `timed`, else in samples."""

    value: float
    timed: bool

    def samples(self, rate: float | None) -> int:
        if self.timed and not rate:
            raise InputError("A time in seconds needs the sample rate. Add --sample-rate, or count samples.")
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
    end = _position(stop)
    # In 0.2:0.35s the unit serves both ends.
    return _position(start or "0", re.sub(r"^.*[\d.]", "", stop) if end.timed else ""), end


def _hertz(text: str) -> float:
    if not (found := re.fullmatch(rf"(-?{_NUMBER})(|k|K|M|G)(?:Hz|sps|S/s)?", text.strip())):
        raise argparse.ArgumentTypeError(f"must be a number of Hz, as 250000, 250k or 433.92M; got {text!r}")
    return float(Decimal(found[1].replace("_", "")) * 1000 ** ["", "K", "M", "G"].index(found[4].upper()))


def _band(text: str) -> tuple[float, float]:
    low, colon, high = text.partition(":")
    if not colon or _hertz(low) >= _hertz(high):
        raise argparse.ArgumentTypeError(f"must be LOW:HIGH in Hz, as 20k:80k or -50k:50k; got {text!r}")
    return _hertz(low), _hertz(high)


def _column(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def _table_option(text: str) -> tuple[str, str | bool]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"must be OPTION=VALUE, as sheet=Data; got {text!r}")
    return name, {"True": True, "False": False}.get(value, value)


class Flags(argparse.Namespace):
    """The flags that were given. Each command has only its own."""

    quiet: bool
    name: str
    # For both searches.
    recordings: list[str]
    false_per_hour: float | None
    shortest: Position | None
    longest_gap: Position | None
    output: str
    format: str | None
    annotate: bool
    force: bool
    offset: complex | None
    member: str | None
    column: list[str | int]
    table: list[tuple[str, str | bool]]
    # For `find`.
    band: tuple[float, float] | None
    cut: str | None
    margin: Position | None
    jobs: int | None
    # For `scan`.
    design: str | None
    noise: tuple[Position, Position] | None
    signal: tuple[Position, Position] | None
    detector: str | None
    m: int | None
    n: int | None
    false_alarm: float | None
    snr_db: float | None
    order: int | None
    uncertainty_db: float | None


def _add_find(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", nargs="+", metavar="RECORDING", help="files, or - for standard input")
    add("-j", "--jobs", type=int, metavar="N", help="files to search at once (default: all cores)")
    add(
        "--band", type=_band, metavar="LOW:HIGH", help="the band to search, in Hz from the centre or as tuned"
    )
    add("--cut", metavar="FOLDER", help="also save each burst in this folder, as SigMF or WAV")
    add("--margin", type=_position, metavar="LENGTH", help="kept on each side of a cut (default: a quarter)")


def _add_scan(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", nargs=1, metavar="RECORDING", help="a file, or - for standard input")
    chosen = "For a file, a stretch that you do not give is chosen for you."
    add = parser.add_argument_group("what to look for", chosen).add_argument
    add("--noise", type=_stretch, metavar="START:STOP", help="a quiet stretch, in samples or as 0.2s:0.35s")
    add("--signal", type=_stretch, metavar="START:STOP", help="a stretch that holds the signal")
    add("--design", metavar="FILE", help="a design saved as JSON; --noise then measures only the level")
    chosen = "The first three grow from their defaults until the signal's own stretch is found."
    add = parser.add_argument_group("the detector, without --design", chosen).add_argument
    add("--detector", choices=("ratio", "tuned", "robust", "simple", "optimal"), help="default: ratio")
    add("-m", type=int, help="the number of lags that the detector uses (default: 4)")
    add("-n", type=int, help="samples in a block (default: 64)")
    add("--false-alarm", type=float, metavar="RATE", help="a rate for each block, not --false-per-hour")
    add("--snr-db", type=float, metavar="DB", help="the SNR to design for (default: -5)")
    add("--order", type=int, help="the order of the whitening filter (default: chosen, up to 128)")
    add("--uncertainty-db", type=float, metavar="DB", help="the noise level's range (default: as measured)")


def _add_shared(parser: argparse.ArgumentParser) -> None:
    chosen = "Each is chosen for you unless you give it. A LENGTH is in samples, as 256, or a time, as 1ms."
    add = parser.add_argument_group("what to list", chosen).add_argument
    add("--false-per-hour", type=float, metavar="N", help="the most false events in an hour of noise")
    add("--longest-gap", type=_position, metavar="LENGTH", help="join pulses up to this far apart")
    add("--shortest", type=_position, metavar="LENGTH", help="then leave out shorter ones")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", default="-", metavar="FILE", help="a file, or FOLDER/ for one for each recording")
    add("--format", choices=("csv", "sigmf", "audacity", "raven"), help="default: as -o suggests, else csv")
    add(
        "--annotate", action="store_true", help="add to the recording's SigMF metadata, keeping what is there"
    )
    add("--force", action="store_true", help="replace an output file even if it is not an earlier list")
    add = parser.add_argument_group("what the recording does not say").add_argument
    add("--datatype", metavar="TYPE", help="the sample type: cu8, cs8, cs16, cf32, or any SigMF type")
    add("--sample-rate", type=_hertz, metavar="HZ", help="samples a second, such as 250k")
    add("--centre", "--center", type=_hertz, metavar="HZ", help="the tuned frequency, such as 433.92M")
    add("--header-bytes", type=int, metavar="N", help="skip a header of this many bytes")
    add("--offset", type=complex, metavar="DC", help="the DC offset, as -0.01+0.02j (default: estimated)")
    add("--channel", type=int, metavar="N", help="the channel to read, counted from 0")
    add("--iq", action=argparse.BooleanOptionalAction, help="whether two real channels are I and Q")
    add("--member", metavar="NAME", help="the recording to read from a SigMF archive")
    add("--column", type=_column, action="append", default=[], help="a table's column; twice for I and Q")
    table = "how to read a table, such as sheet=Data"
    add("--table", type=_table_option, action="append", default=[], metavar="OPTION=VALUE", help=table)


def _conflicts(command: str, given: Flags) -> Iterator[str]:
    if len(given.column) > 2:
        yield "--column can be given once, or twice for I and Q"
    if given.annotate and (given.output != "-" or given.format not in (None, "sigmf")):
        yield "--annotate writes SigMF beside the recording, so it takes no -o or other --format"
    if "-" in given.recordings and len(given.recordings) > 1:
        yield "standard input (-) cannot go with other recordings"
    for name in ("jobs", "false_per_hour"):
        if (value := vars(given).get(name)) is not None and not value > 0:
            yield f"--{name.replace('_', '-')} must be more than 0; got {value:g}"
    if command == "find" and given.margin and not given.cut:
        yield "--margin is for the cuts, so it needs --cut"
    if command == "scan" and given.false_per_hour and given.false_alarm is not None:
        yield "--false-per-hour and --false-alarm each set the threshold, so give only one"
    for name in _DESIGNED if command == "scan" and given.design else ():
        if vars(given)[name] is not None:
            yield f"{'--'[: len(name)]}{name.replace('_', '-')} cannot go with --design, which settles it"


def parsed(command: str, arguments: Sequence[str]) -> Flags:
    """The flags of one command. A bad one raises SystemExit after its message."""
    operands, description, epilog = _HELP[command]
    parser = argparse.ArgumentParser(
        f"{PROGRAM} {command}",
        f"%(prog)s {operands} [options]",
        textwrap.fill(description, 78),
        epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--version", action="version", version=__version__)
    add("-q", "--quiet", action="store_true", help="no progress or summary; warnings still show")
    if command == "example":
        named = "write NAME.sigmf-meta and NAME.sigmf-data (default: example, in this folder)"
        add("name", nargs="?", default="example", metavar="NAME", help=named)
        return parser.parse_args(arguments, Flags())
    (_add_find if command == "find" else _add_scan)(parser)
    _add_shared(parser)
    # argparse takes a value such as -0.01+0.02j or -50k for a flag, unless "=" ties it to its own.
    tied: list[str] = []
    for each in arguments:
        if tied and re.fullmatch(r"--[\w-]+", tied[-1]) and re.match(r"-\.?\d", each):
            tied[-1] += f"={each}"
        else:
            tied.append(each)
    given = parser.parse_intermixed_args(tied, Flags())
    for conflict in _conflicts(command, given):
        parser.error(conflict)
    return given
