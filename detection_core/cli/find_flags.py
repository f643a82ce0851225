"""The flags of `find`."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass

from .flags import Parser, Position, RecordingFlags, parse_hertz, position

_DESCRIPTION = """List every burst in a recording: its start, its stop, its band and its SNR. Nothing has
to be marked or tuned. The list goes to standard output as CSV, and what was chosen to standard error."""
_EXAMPLES = """examples:
  detection-explorer find capture.sigmf-meta -o bursts.csv --cut bursts
  detection-explorer find night/*.wav --band 20k:120k --format raven -o tables/
  rtl_sdr -f 433.92M -s 250k - | detection-explorer find - --datatype cu8 --sample-rate 250k

The exit status is 0 if every recording was searched, 1 if any could not be, and 2 for a bad flag."""


@dataclass(frozen=True)
class FindFlags(RecordingFlags):
    recordings: list[str]
    false_per_hour: float | None
    band: tuple[float, float] | None
    shortest: Position | None
    longest_gap: Position | None
    cut: str | None
    margin: Position | None
    jobs: int | None


def _band(text: str) -> tuple[float, float]:
    low, colon, high = text.partition(":")
    if not colon or parse_hertz(low) >= parse_hertz(high):
        raise argparse.ArgumentTypeError(f"must be LOW:HIGH in Hz, as 20k:80k or -50k:50k; got {text!r}")
    return parse_hertz(low), parse_hertz(high)


def _parser() -> Parser:
    parser = Parser("find", "RECORDING...", _DESCRIPTION, _EXAMPLES)
    parser.add_argument("recordings", nargs="+", metavar="RECORDING", help="files, or - for standard input")
    parser.add_argument(
        "-j", "--jobs", type=int, metavar="N", help="files to search at once (default: all cores)"
    )
    add = parser.add_argument_group(
        "what to list",
        "Each is chosen for you unless you give it. A LENGTH is in samples, as 256, or a time, as 1ms.",
    ).add_argument
    add(
        "--false-per-hour", type=float, metavar="N", help="the most false events to allow in an hour of noise"
    )
    add(
        "--band", type=_band, metavar="LOW:HIGH", help="the band to search, in Hz from the centre or as tuned"
    )
    add("--shortest", type=position, metavar="LENGTH", help="leave out shorter bursts")
    add("--longest-gap", "--join", type=position, metavar="LENGTH", help="join pulses up to this far apart")
    add = parser.add_output_flags(
        ("csv", "sigmf", "audacity", "raven"), "a file, or FOLDER/ for a file for each recording"
    ).add_argument
    add("--cut", metavar="FOLDER", help="also save each burst in this folder, as SigMF or WAV")
    add(
        "--margin", type=position, metavar="LENGTH", help="to keep on each side of a cut (default: a quarter)"
    )
    parser.add_reading_flags()
    return parser


def parse(arguments: Sequence[str]) -> FindFlags:
    parser = _parser()
    given = FindFlags(**vars(parser.parsed(arguments)))
    if "-" in given.recordings and len(given.recordings) > 1:
        parser.error("standard input (-) cannot go with other recordings")
    if given.jobs is not None and given.jobs < 1:
        parser.error(f"--jobs must be 1 or more; got {given.jobs}")
    if given.false_per_hour is not None and not given.false_per_hour > 0:
        parser.error(f"--false-per-hour must be more than 0; got {given.false_per_hour:g}")
    if given.margin and not given.cut:
        parser.error("--margin is for the cuts, so it needs --cut")
    return given
