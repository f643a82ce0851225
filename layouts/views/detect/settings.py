"""The Detect view's settings. Those that mean nothing without the recording stay out of links."""

import json
import math
import re
from dataclasses import dataclass

from ...controls.setting_types import Choice, Number, Setting, Text

KEY = re.compile(r"[0-9a-f]{64}")
DETECTORS = {"simple": "Simple", "banded": "Tuned", "ratio": "Ratio"}

# The arguments of `read_recording` that a question may ask for.
_ANSWERS = frozenset({"datatype", "sample_rate", "centre", "channel", "iq", "member"}) | frozenset(
    {"column", "sheet", "decimal", "blank_rows", "repair", "consecutive", "suspects"}
)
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
    raise ValueError("its description is damaged. Open the file again.")


def _range(text: str) -> tuple[float, float] | None:
    if not text:
        return None
    low, high = map(float, text.split(","))
    if not -math.inf < low < high < math.inf:
        raise ValueError("it must be two rising numbers.")
    return low, high


def _end(name: str, label: str) -> Number:
    return Number(name, label, None, linked=False, low=0, high=1e15)


DETECT: list[Setting] = [
    Text("recording", "The recording", "", linked=False, parse=_source, longest=4000),
    Text("detect_times", "The time on show", "", linked=False, parse=_range, longest=60),
    Text("detect_band", "The band on show", "", linked=False, parse=_range, longest=60),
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
        "Lags m",
        4,
        "The bandwidth of the tuned and ratio detectors: how many earlier samples each sample is "
        "multiplied by.",
        low=1,
        high=16,
        step=1,
        whole=True,
    ),
    Number(
        "detect_alpha",
        "False-alarm rate",
        0.01,
        "The promise: the probability that a block of noise alone is taken for a signal.",
        low=1e-12,
        high=0.1,
        stops=(1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 2e-4, 5e-4, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1),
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
        "Uncertainty ±",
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
    Choice("detect_use", "Detector", "ratio", options=DETECTORS),
]
