"""The flags of `scan`."""

from collections.abc import Sequence
from dataclasses import dataclass

from .flags import Parser, Position, RecordingFlags, position, stretch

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
_DESCRIPTION = """Search a recording for one signal. The noise is fitted on a quiet stretch and the signal on
another, and then each block of samples is tested. An event is a run of blocks that hold the signal."""


@dataclass(frozen=True)
class ScanFlags(RecordingFlags):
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
    shortest: Position
    longest_gap: Position


def _parser() -> Parser:
    parser = Parser("scan", "RECORDING", _DESCRIPTION, _EXAMPLES)
    parser.add_argument("recording", metavar="RECORDING", help="a file, or - for standard input")
    add = parser.add_argument_group(
        "what to look for", "For a file, a stretch that you do not give is chosen for you."
    ).add_argument
    add("--noise", type=stretch, metavar="START:STOP", help="a quiet stretch, in samples or as 0.2s:0.35s")
    add("--signal", type=stretch, metavar="START:STOP", help="a stretch that holds the signal")
    add("--design", metavar="FILE", help="a design saved as JSON; --noise then measures only the level")
    add = parser.add_argument_group("the detector, without --design").add_argument
    add("--detector", choices=("ratio", "tuned", "robust", "simple", "optimal"), help="default: ratio")
    add("-m", "--m", type=int, help="the number of lags that the detector uses (default: 4)")
    add("-n", "--n", type=int, help="samples in a block (default: 64)")
    add("--false-alarm", type=float, metavar="RATE", help="the false-alarm rate for a block (default: 0.01)")
    add("--snr-db", type=float, metavar="DB", help="the SNR to design for (default: -5)")
    add("--order", type=int, help="the order of the whitening filter (default: chosen, up to 32)")
    add("--uncertainty-db", type=float, metavar="DB", help="the noise level's range (default: as measured)")
    parser.add_output_flags(("csv", "sigmf"), "the file to write (default: standard output)")
    add = parser.add_argument_group(
        "events", "A LENGTH is in samples, as 256, or a time, as 1ms."
    ).add_argument
    add(
        "--longest-gap",
        "--join",
        type=position,
        default="0",
        metavar="LENGTH",
        help="join events up to this far apart",
    )
    add("--shortest", type=position, default="0", metavar="LENGTH", help="then leave out shorter events")
    parser.add_reading_flags()
    return parser


def parse(arguments: Sequence[str]) -> ScanFlags:
    parser = _parser()
    given = vars(parser.parsed(arguments))
    for name in ("signal", *_DESIGNED) if given["design"] else ():
        if given[name] is not None:
            parser.error(f"--{name.replace('_', '-')} cannot go with --design, which settles it")
    given |= {name: usual for name, usual in _DESIGNED.items() if given[name] is None}
    return ScanFlags(**given)
