"""What the page says about the file: its name, its faults, and the questions that it leaves open."""

import json
import shlex
from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from detection_core import ReadError
from detection_core.recordings import Recording

from ... import formatting as fmt
from ...controls.detect import RecordingFiles
from ...markup import Input
from ...widgets import attrs, box, button, note
from .results import Overview
from .words import counted, hertz, length

LARGEST = 2**26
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
_INVITATION = "Its striped beacon has three copies too weak to see. Drop your own recording anywhere here."
_FLAGS = ("datatype", "sample_rate", "centre", "channel", "iq", "member", "header_bytes")
_FROM_CUTTING = ("cut-short", "damaged")
_TYPED = {"sample_rate": "Another rate", "datatype": "Another type", "header_bytes": "Bytes to skip"}
_HINTS = {
    "sample_rate": "such as 2.4M",
    "datatype": "such as ri16_le",
    "header_bytes": "such as 512",
    "centre": "such as 433.92M",
    "channel": "from 0",
}


def title(source: RecordingFiles, x: Recording, overview: Overview) -> list[Component]:
    facts = [f"{len(x):,} {'I/Q' if x.iq else 'real'} samples ({x.datatype})"]
    facts += [f"{length(overview, len(x))} at {hertz(overview.rate, 'S/s')}"] if overview.rate else []
    facts += [f"around {hertz(x.centre)}"] if x.centre else []
    name = html.Strong(source.name if source.data else "Simulated example")
    return [html.P([name, " ", html.Span(" · ".join(facts))]), *([] if source.data else [note(_INVITATION)])]


def notes(x: Recording) -> list[html.P]:
    """How the file was read."""
    marks = [f"The file has {counted(len(x.annotations), 'annotation')}."] if x.annotations else []
    open_centre = [each.reason for each in x.questions if each.option == "centre"]
    return [note(text) for text in (*x.notes, *marks, *open_centre)]


def _flag(option: str, value: object) -> str:
    if isinstance(value, bool):
        return f"--{option}" if value else f"--no-{option}"
    return f"--{option.replace('_', '-')}={value}"


def command(source: RecordingFiles, *more: str) -> str:
    """The command that searches the user's own file, read as the page has read it."""
    flags = [_flag(option, value) for option, value in source.answers if option in _FLAGS]
    path = source.meta_name or source.name
    path = f"./{path}" if path.startswith("-") else path
    return shlex.join(["detection-explorer", "find", path, *flags, *more])


def faults(source: RecordingFiles, x: Recording, found: Sequence[str]) -> list[Component]:
    """`found` tells of an offset, clipping and gaps."""
    parts: list[Component] = []
    if source.cut:
        words = "This is only the first part of the file. To search all of it, run "
        parts.append(note([words, html.Code(command(source, "-o", "bursts.csv"))], "warning"))
    # The cut is ours, and has just been explained.
    damage = [str(text) for text in x.warnings if not (source.cut and text.code in _FROM_CUTTING)]
    if damage or found:
        parts.append(note(" ".join([*damage, *found]), "warning"))
    if not source.counts_samples:
        parts += [question(each) for each in x.questions if each.option == "sample_rate"]
    return parts


def entry(label: str, option: str, required: bool = False) -> html.Label:
    """A box for one argument of `read_recording`."""
    hints = {"type": "text", "placeholder": _HINTS[option], "autoComplete": "off", "spellCheck": False}
    return html.Label([label, Input(name=option, required=required, **hints)])


def form(submit: str, *fields: html.Label, look: str = "", when: str | None = None) -> html.Form:
    parts = [*fields, html.Button(submit, type="submit", className="button")]
    return html.Form(parts, className=f"replies {look}", **attrs(data_replies="yes", data_when=when))


def _asked(error: ReadError, lead: Component | None = None) -> list[Component]:
    parts: list[Component] = []
    for option, value, meaning in (*((error.option, *choice) for choice in error.choices), *error.others):
        label = f"{value} · {meaning}" if option == "datatype" and meaning != value else meaning
        label = label if option in ("datatype", "column", "sheet", "member") else fmt.capital(label)
        parts.append(button(label, do="replyOnRecording", data_option=option, data_value=json.dumps(value)))
    if error.option in _TYPED:
        parts.append(form("Use it", entry(_TYPED[error.option], error.option, required=True)))
    return [html.P([lead, str(error.reason)]), box("row", *parts)]


def question(error: ReadError, name: str = "") -> html.Div:
    """The ways to settle all that a file leaves open. `name` is given for a file that is not open yet."""
    parts = _asked(error, html.Strong(f"{name}: ") if name else None)
    parts += [part for each in error.also for part in _asked(each)]
    if name:
        parts.append(box("row", button("Cancel", "quiet", do="cancelRecording")))
    return box("question", *parts)
