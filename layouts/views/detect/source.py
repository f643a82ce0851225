"""What the page says about the file: its name, its faults, and the questions that it leaves open."""

import json
import shlex
from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from detection_core import ReadError
from detection_core.recordings import Recording

from ... import formatting as fmt
from ...markup import Input
from ...widgets import attrs, box, button, note
from .results import Overview
from .settings import RecordingFiles
from .words import counted, hertz, length

LARGEST = 2**26
MEGABYTES = LARGEST >> 20
LOST = "The server no longer holds this recording. Open the file again."
DATATYPES = {
    "cu8": "cu8 (rtl_sdr)",
    "cs8": "cs8 (HackRF)",
    "cs16": "cs16",
    "cf32": "cf32 (GNU Radio)",
    "cf64": "cf64",
    "ri16_le": "Real, 16-bit",
    "rf32_le": "Real, float32",
}
_INVITATION = "A made-up radio scene, whose truth is known. Drop your own recording anywhere here."
_TYPED = {"sample_rate": ("Another rate", "such as 2.4M"), "datatype": ("Another type", "such as ri16_le")}


def title(source: RecordingFiles, x: Recording, overview: Overview) -> list[Component]:
    facts = [f"{len(x):,} {'I/Q' if x.iq else 'real'} samples ({x.datatype})"]
    facts += [f"{length(overview, len(x))} at {hertz(overview.rate, 'S/s')}"] if overview.rate else []
    facts += [f"around {hertz(x.centre)}"] if x.centre else []
    name = html.Strong(source.name if source.data else "Simulated example")
    return [html.P([name, " ", html.Span(" · ".join(facts))]), *([] if source.data else [note(_INVITATION)])]


def notes(x: Recording) -> list[html.P]:
    """How the file was read."""
    marks = [f"The file has {counted(len(x.annotations), 'annotation')}."] * bool(x.annotations)
    open_centre = [each.reason for each in x.questions if each.option == "centre"]
    return [note(text) for text in (*x.notes, *marks, *open_centre)]


def _command(source: RecordingFiles) -> str:
    names = {"sample_rate": "sample-rate", "datatype": "datatype", "centre": "centre", "channel": "channel"}
    flags = [f"--{names[option]}={value}" for option, value in source.answers if option in names]
    path = source.meta_name or source.name
    return shlex.join(
        ["detection-explorer", "scan", "./" * path.startswith("-") + path, *flags, "-o", "events.csv"]
    )


def faults(source: RecordingFiles, x: Recording, found: Sequence[str]) -> list[Component]:
    """`found` tells of an offset, clipping and gaps."""
    parts: list[Component] = []
    if source.cut:
        words = "This is only the first part of the file. To scan all of it, run "
        parts.append(note([words, html.Code(_command(source))], "warning"))
    # The cut is ours, and has just been explained.
    damage = [text for text in x.warnings if not (source.cut and ("cut " in text or "header" in text))]
    if damage or found:
        parts.append(note(" ".join([*damage, *found]), "warning"))
    return parts + [question(each) for each in x.questions if each.option == "sample_rate"]


def question(error: ReadError, name: str = "") -> html.Div:
    """The ways to settle what a file leaves open. `name` is given for a file that is not open yet."""

    def reply(option: str, value: object, meaning: str) -> html.Button:
        label = f"{value} · {meaning}" if option == "datatype" and meaning != value else meaning
        label = label if option in ("datatype", "column", "sheet", "member") else fmt.capital(label)
        return button(label, do="replyOnRecording", data_option=option, data_value=json.dumps(value))

    ways = [*((error.option or "", *choice) for choice in error.choices), *error.others]
    parts: list[Component] = [reply(*way) for way in ways]
    if error.option in _TYPED:
        label, hint = _TYPED[error.option]
        entry = Input(type="text", name=error.option, placeholder=hint, required=True, autoComplete="off")
        use = html.Button("Use it", type="submit", className="button")
        parts.append(
            html.Form([html.Label([label, entry]), use], className="replies", **attrs(data_replies="yes"))
        )
    if name:
        parts.append(button("Cancel", "quiet", do="cancelRecording"))
    words = html.P([html.Strong(f"{name}: ") if name else None, error.reason])
    return box("question", words, box("row", *parts))
