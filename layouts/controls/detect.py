"""The Detect view's settings. Those that mean nothing without the recording stay out of links."""

import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from detection_core import InputError

from .setting_types import Choice, Flag, Number, Setting, Text

KEY = re.compile(r"[0-9a-f]{64}")
SCAN_DETECTORS = {"simple": "Simple", "banded": "Tuned", "ratio": "Ratio"}
LIST_FORMATS = {"csv": "CSV", "sigmf": "SigMF", "audacity": "Audacity labels", "raven": "Raven table"}
FINDER_DEFAULTS = {"find_false": None, "find_low": "", "find_high": "", "find_shortest": "", "find_gap": ""}
MOST_LAGS = 16
_FALSE_ALARM_STOPS = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1)

# The arguments of `read_recording` that a question may ask for.
_ANSWERS = frozenset(
    {"datatype", "sample_rate", "centre", "channel", "iq", "member", "header_bytes"}
) | frozenset({"column", "sheet", "decimal", "blank_rows", "repair", "consecutive", "suspects"})
Reply = str | float | bool | tuple[str | int, ...]


@dataclass(frozen=True)
class RecordingFiles:
    """Which recording is open. `data` and `meta` are the keys of its uploads; the example has none.

    `cut` tells that the upload is only the first part of the user's file. Two files that the browser took
    out of an archive both have its name.
    """

    name: str = "example.sigmf-meta"
    data: str = ""
    meta: str = ""
    meta_name: str = ""
    cut: bool = False
    answers: tuple[tuple[str, Reply], ...] = ()

    @property
    def channel(self) -> int | None:
        """The channel that the user chose, if the file left that open."""
        given = dict(self.answers).get("channel")
        return int(given) if isinstance(given, int | float) else None

    @property
    def counts_samples(self) -> bool:
        """Whether the user answered the question of the rate with “count time in samples”."""
        return dict(self.answers).get("sample_rate") == 1


def _is_reply(value: object) -> bool:
    if isinstance(value, list):
        return len(value) == 2 and all(isinstance(each, str | int) for each in value)
    return isinstance(value, str | int | float)


def _source(text: str) -> RecordingFiles:
    if not text:
        return RecordingFiles()
    match json.loads(text):
        case {
            "name": str(name),
            "data": str(data),
            "meta": str(meta),
            "metaName": str(meta_name),
            "cut": bool(cut),
            "answers": dict(answers),
        } if (
            KEY.fullmatch(data)
            and (not meta or KEY.fullmatch(meta))
            and answers.keys() <= _ANSWERS
            and all(map(_is_reply, answers.values()))
        ):
            replies = (
                (key, tuple(each) if isinstance(each, list) else each) for key, each in answers.items()
            )
            name, meta_name = (each.encode(errors="replace").decode() for each in (name, meta_name))
            return RecordingFiles(name, data, meta, meta_name, cut, tuple(sorted(replies)))
    raise InputError("its description is damaged. Open the file again.")


def _range(text: str) -> tuple[float, float] | None:
    if not text:
        return None
    low, high = map(float, text.split(","))
    if not -math.inf < low < high < math.inf:
        raise InputError("it must be two rising numbers.")
    return low, high


class Amount(NamedTuple):
    """A typed time or frequency. `unit` is "s", "samples" or "Hz", or empty for the unit of the axis."""

    value: float
    unit: str


_TIMES = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "min": 60.0}
_FREQUENCIES = {"hz": 1.0, "k": 1e3, "khz": 1e3, "m": 1e6, "mhz": 1e6, "g": 1e9, "ghz": 1e9}
_TYPED_AMOUNT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*(\D*)")


def _amount(units: Mapping[str, Amount], lowest: float, example: str) -> Callable[[str], Amount | None]:
    def parse(text: str) -> Amount | None:
        if not (text := text.strip().lower().replace("−", "-")):
            return None
        parts = _TYPED_AMOUNT.fullmatch(text)
        if not parts or (parts[2] and parts[2] not in units) or float(parts[1]) < lowest:
            raise InputError(f"it must be {example}.")
        size, unit = units.get(parts[2], Amount(1, ""))
        return Amount(float(parts[1]) * size, unit)

    return parse


def _duration(name: str, label: str, help: str) -> Text:
    units = {typed: Amount(size, "s") for typed, size in _TIMES.items()} | {"samples": Amount(1, "samples")}
    parse = _amount(units, 0, "a length of time, such as 5 ms, 0.2 s or 300 samples")
    return Text(name, label, "", help, parse=parse, longest=30)


def _band_edge(name: str, label: str, help: str = "") -> Text:
    units = {typed: Amount(size, "Hz") for typed, size in _FREQUENCIES.items()}
    parse = _amount(units, -math.inf, "a frequency, such as −50 kHz or 433.9 MHz")
    return Text(name, label, "", help, parse=parse, longest=30)


def _end(name: str, label: str) -> Number:
    return Number(name, label, None, linked=False, low=0, high=1e15)


DETECT: list[Setting] = [
    Text("recording", "The recording", "", linked=False, parse=_source, longest=4000),
    Text("detect_times", "The time on show", "", linked=False, parse=_range, longest=60),
    Text("detect_band", "The band on show", "", linked=False, parse=_range, longest=60),
    # Empty is the bursts too. It lets `from_old_link` tell a link that never named a task.
    Choice("detect_task", "Search", "", options={"": "Bursts", "bursts": "Bursts", "weaker": "Weaker ones"}),
    Number(
        "find_false",
        "False events an hour",
        None,
        "How often noise alone may be taken for a signal. Allowing more finds slightly weaker ones.",
        low=1e-6,
        high=1e6,
    ),
    _band_edge(
        "find_low",
        "Lowest frequency",
        "Search only between these frequencies: as on the spectrogram’s axis, or as radio frequencies with "
        "their unit, such as 433.9 MHz.",
    ),
    _band_edge("find_high", "Highest frequency"),
    _duration(
        "find_shortest",
        "Shortest burst",
        "Anything shorter is left out. Give it with its unit, such as 5 ms.",
    ),
    _duration(
        "find_gap",
        "Longest gap to join",
        "Pulses in one band that are at most this far apart count as one burst. 0 keeps them all apart.",
    ),
    Flag("example_truth", "Show the truth", False),
    # A mark on an upload stays out of links. Everyone has the example, so a link can carry its mark.
    Text("example_signal", "The samples of the example’s signal", "", parse=_range, longest=60),
    _end("noise_from", "Noise from"),
    _end("noise_to", "Noise to"),
    _end("signal_from", "Signal from"),
    _end("signal_to", "Signal to"),
    Choice(
        "detect_for",
        "Look for",
        "marked",
        "The spectrum of the stretch that is marked as signal, or the model that the other views use.",
        options={"marked": "Marked signal", "model": "A model"},
    ),
    Number(
        "detect_n",
        "Block length n",
        64,
        "The samples behind each decision. Longer blocks find weaker signals, and time them less finely.",
        low=8,
        high=16_384,
        stops=tuple(2**power for power in range(6, 15)),
        whole=True,
    ),
    Number(
        "detect_m",
        "Bandwidth m",
        4,
        "How many earlier samples the tuned and ratio detectors multiply each sample by.",
        low=1,
        high=MOST_LAGS,
        step=1,
        whole=True,
        unit="lags",
    ),
    # Every way into a scan chooses the hour. A link that does not say was saved with a rate for a block.
    Choice(
        "detect_promise",
        "Promise for",
        "block",
        "Limit the false events in an hour of noise, or the false alarms in each block.",
        options={"hour": "An hour", "block": "A block"},
    ),
    Number(
        "detect_alpha",
        "False-alarm rate",
        0.01,
        "The promised probability that a block of noise alone is taken for a signal.",
        low=1e-12,
        high=0.1,
        stops=_FALSE_ALARM_STOPS,
    ),
    Number(
        "detect_snr",
        "Tuned for",
        -5.0,
        "The SNR of the weakest signal that matters to you, not that of the one that you marked.",
        low=-20,
        high=20,
        step=0.5,
        unit="dB",
    ),
    Number(
        "detect_doubt",
        "Noise uncertainty ±",
        None,
        "How far the noise’s level may drift. The simple and tuned thresholds allow for it. Empty means "
        "as measured on the noise stretch.",
        low=0,
        high=20,
        unit="dB",
    ),
    Number(
        "detect_shortest",
        "Fewest blocks in an event",
        3,
        "Most false alarms are one block long. Shorter events are left out of the list and the downloads.",
        low=1,
        high=10**6,
        whole=True,
    ),
    Number(
        "detect_gap",
        "Longest gap in an event",
        0,
        "A weak signal is found in only some of its blocks. Events this many blocks apart, or nearer, are "
        "joined into one.",
        low=0,
        high=10**6,
        whole=True,
        unit="blocks",
    ),
    Choice("detect_use", "Detector", "ratio", options=SCAN_DETECTORS),
]


def from_old_link(patch: Mapping[str, object]) -> dict[str, str]:
    """A link that sets a scan's settings and names no task is from a release that had only the scan."""
    is_scan = "detect_task" not in patch and any(name.startswith("detect_") for name in patch)
    return {"detect_task": "weaker"} if is_scan else {}
