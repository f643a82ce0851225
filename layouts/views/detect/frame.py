"""The view's fixed parts, and its controls in the sidebar."""

from dash import html

from ...markup import Input
from ...widgets import attrs, box, button, card, control, group, lane, note, plot, slot
from ..design.export import EXPORTS
from .source import DATATYPES, MEGABYTES


def sidebar() -> html.Div:
    ends = [control(name) for name in ("noise_from", "noise_to", "signal_from", "signal_to")]
    stretches = group(
        "Stretches",
        (),
        box("ends", *ends),
        note("In the time axis’s unit. An empty box follows the proposal."),
    )
    finer = ("detect_doubt", "detect_shortest")
    return box(
        "fields",
        *map(control, ("detect_n", "detect_m", "detect_alpha", "detect_snr")),
        box("groups", stretches, group("Noise level and events", finer, *map(control, finer))),
        control("detect_for"),
        when="view=detect",
    )


def model_centre() -> html.Div:
    """It follows the sidebar's model, in place of the receiver, which the recording settles."""
    return box(
        "fields",
        control("centre", "detect-"),
        note("The centre applies to I/Q recordings. The noise always comes from the recording."),
        when="view=detect&detect_for=model",
    )


def _typed(label: str, option: str, hint: str) -> html.Label:
    entry = Input(type="text", name=option, placeholder=hint, autoComplete="off", spellCheck=False)
    return html.Label([label, entry])


def _corrections() -> html.Form:
    kinds = [html.Option(text, value=value) for value, text in {"": "As the file says", **DATATYPES}.items()]
    return html.Form(
        [
            html.Label(["Sample type", html.Select(kinds, name="datatype")]),
            _typed("Samples a second", "sample_rate", "such as 2.4M"),
            _typed("Tuned to (Hz)", "centre", "such as 433.92M"),
            _typed("Channel", "channel", "from 0"),
            html.Button("Read it so", type="submit", className="button"),
        ],
        className="replies corrections",
        **attrs(data_replies="yes", data_when="recording!="),
    )


def _source() -> html.Div:
    chooser = Input(type="file", multiple=True, className="unseen", **attrs(data_recording=""))
    buttons = box(
        "row",
        button("Details", "quiet", do="fold", aria_expanded="false"),
        button("Back to the example", "quiet", do="closeRecording", data_when="recording!="),
        html.Label(["Open a recording", chooser], className="button primary"),
    )
    formats = note(
        f"Open or drop SigMF (both files, or the archive), cu8, cs8, cs16, cf32, WAV, npy or a table, up to "
        f"{MEGABYTES} MB. Only you can reach the server’s copy, which is deleted when you leave "
        "or once it lies unused."
    )
    details = box("stack about", slot("detect-notes"), _corrections(), formats)
    sending = box(
        "progress sending",
        html.Span(),
        html.Progress(max="1", **attrs(aria_label="Upload")),
        button("Cancel", "quiet", do="cancelRecording"),
        hidden=True,
    )
    offer = box(
        "question offer",
        html.P(),
        html.Code(),
        box("row", button("Open the first part", do="openFirstPart")),
        role="status",
        hidden=True,
    )
    return lane(
        "detect_source",
        box(
            "card slim source",
            box("source-head", slot("detect-name"), buttons),
            details,
            sending,
            box("banner error", role="alert", data_banner="recording"),
            offer,
            slot("detect-question", live=True),
            slot("detect-faults"),
        ),
    )


def _timeline() -> html.Div:
    moves = {"out": ("−", "Zoom out"), "in": ("+", "Zoom in"), "back": ("‹", "Earlier"), "on": ("›", "Later")}
    tools = box(
        "row timeline-tools",
        *(
            button(sign, "step", do="moveTimeline", data_move=move, aria_label=label, title=label)
            for move, (sign, label) in moves.items()
        ),
        *(
            button(f"Mark this as {kind}", "chip", do="markShown", data_kind=kind, data_when="detect_times!=")
            for kind in ("noise", "signal")
        ),
        button(
            "Use the proposed stretches",
            "chip",
            to=dict.fromkeys(("noise_from", "noise_to", "signal_from", "signal_to")),
            data_when="noise_from!=null or noise_to!=null or signal_from!=null or signal_to!=null",
        ),
    )
    return box(
        "card plot timeline",
        lane("detect_picture", box("plot-frame", data_plot="spectrogram")),
        box("plot-frame", data_plot="statistic"),
        tools,
        slot("detect-coverage"),
    )


def _action(label: str, payload: str, class_name: str = "", spoken: str | None = None) -> html.Button:
    return button(
        label, class_name, do="action", data_action="detect", data_payload=payload, aria_label=spoken
    )


def _take_away() -> html.Div:
    events = [
        _action(label, kind, "primary", f"Download the events as {label}")
        for kind, label in {"events": "CSV", "annotations": "SigMF"}.items()
    ]
    designs = [_action(label, kind, "", f"Download the design as {label}") for kind, label in EXPORTS.items()]
    return card(
        "Take it with you",
        box("offering", html.H3("The events"), box("row", *events)),
        box("offering", html.H3("That detector’s design, with its whitening filter"), box("row", *designs)),
        box(
            "offering",
            html.H3("The fitted signal and noise"),
            box("row", _action("Send to the other views", "send")),
        ),
    )


def layout() -> list[html.Div]:
    weak = box(
        "stack",
        plot("weak", "grow", slot("detect-weak", live=True)),
        data_lane="detect_weak",
        data_patient="true",
    )
    listing = card(
        "Events", box("toolbar", control("detect_use")), slot("detect-events"), class_name="compact"
    )
    return [
        _source(),
        lane(
            "detect_scan",
            slot("detect-sentence", "sentence", live=True),
            _timeline(),
            box("pair", card("Promised against measured", slot("detect-promise")), weak),
            box("pair", listing, _take_away()),
        ),
    ]
