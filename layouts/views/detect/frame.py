"""The view's fixed parts, and its controls in the sidebar."""

from dash import html

from ...controls.detect import FINDER_DEFAULTS, LIST_FORMATS
from ...markup import Input
from ...widgets import attrs, box, button, card, control, group, lane, note, plot, slot
from ..toolbars import EXPORTS
from .source import DATATYPES, LARGEST, entry, form

_BURSTS, _WEAKER = "detect_task!=weaker", "detect_task=weaker"
_BEATEN = (
    "This search knows only power in time and frequency. A decoder, such as rtl_433, knows a signal’s "
    "timing and checksum, so it can tell whose message it is and reject look-alikes. A trained classifier, "
    "such as BirdNET or a voice detector, can name a call and tell it from a door’s slam. If one exists for "
    "your signal, use it, and use this to see what it missed."
)


def _typed_setting(name: str, hint: str) -> html.Div:
    """A text box that says, while it is empty, what the search does without it."""
    field = control(name)
    field.children[1].attributes["placeholder"] = hint
    return field


def _finder_settings() -> html.Div:
    fields = group(
        "Search settings",
        list(FINDER_DEFAULTS),
        note("None is needed. Fill one in only to overrule what the search chose."),
        control("find_false"),
        *(_typed_setting(name, "band’s edge") for name in ("find_low", "find_high")),
        *(_typed_setting(name, "auto") for name in ("find_shortest", "find_gap")),
    )
    return box("fields finder", fields, when=_BURSTS)


def _scan_settings() -> html.Div:
    ends = [control(name) for name in ("noise_from", "noise_to", "signal_from", "signal_to")]
    stretches = group(
        "Stretches",
        (),
        box("ends", *ends),
        note("In the time axis’s unit. An empty box follows the proposal."),
    )
    finer = ("detect_doubt", "detect_shortest", "detect_gap")
    return box(
        "fields",
        control("detect_use"),
        *map(control, ("detect_n", "detect_m", "detect_promise")),
        control("find_false", "scan-", when="detect_promise=hour"),
        control("detect_alpha", when="detect_promise=block"),
        control("detect_snr"),
        box("groups", stretches, group("Noise level and events", finer[:1], *map(control, finer))),
        control("detect_for"),
        when=_WEAKER,
    )


def sidebar() -> html.Div:
    tasks = [
        button("All bursts", "nav", to={"detect_task": "bursts"}, data_current=_BURSTS),
        button(
            "One signal", "nav", to={"detect_task": "weaker", "detect_promise": "hour"}, data_current=_WEAKER
        ),
    ]
    switch = html.Nav(tasks, className="detect-tasks", **attrs(aria_label="What to search for"))
    return box("fields", switch, _finder_settings(), _scan_settings(), when="view=detect")


def model_centre() -> html.Div:
    """It follows the sidebar's model, in place of the receiver, which the recording settles."""
    return box(
        "fields",
        control("centre", "detect-"),
        note("The centre applies to I/Q recordings. The noise always comes from the recording."),
        when=f"view=detect&{_WEAKER}&detect_for=model",
    )


def _corrections() -> html.Form:
    kinds = [html.Option(text, value=value) for value, text in {"": "As the file says", **DATATYPES}.items()]
    typed = [entry("Samples a second", "sample_rate"), entry("Tuned to (Hz)", "centre")]
    typed += entry("Channel", "channel"), entry("Header to skip (bytes)", "header_bytes")
    kind = html.Label(["Sample type", html.Select(kinds, name="datatype")])
    return form("Read it again", kind, *typed, look="corrections", when="recording!=")


def _source() -> html.Div:
    chooser = Input(type="file", multiple=True, className="unseen", **attrs(data_recording=""))
    buttons = box(
        "row",
        button("Details", "quiet", do="fold", aria_expanded="false"),
        button("Back to the example", "quiet", do="closeRecording", data_when="recording!="),
        html.Label(["Open a recording", chooser], className="button primary"),
    )
    formats = note(
        f"Open or drop SigMF (both files, or the archive), raw I/Q such as cu8, WAV, FLAC, npy or a table, "
        f"up to {LARGEST >> 20} MB. Only you can reach the server’s copy, which is deleted when you leave "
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
    ends = ("noise_from", "noise_to", "signal_from", "signal_to")
    zoomed = f"{_WEAKER}&detect_times!="
    tools = box(
        "row timeline-tools",
        *(
            button(sign, "step", do="moveTimeline", data_move=move, aria_label=label, title=label)
            for move, (sign, label) in moves.items()
        ),
        button("Search only this band", "chip", do="searchShownBand", data_when=f"{_BURSTS}&detect_band!="),
        *(
            button(f"Mark this as {kind}", "chip", do="markShown", data_kind=kind, data_when=zoomed)
            for kind in ("noise", "signal")
        ),
        button(
            "Use the proposed stretches",
            "chip",
            to=dict.fromkeys(ends),
            data_when=" or ".join(f"{_WEAKER}&{end}!=null" for end in ends),
        ),
        control("example_truth", when="recording="),
    )
    return box(
        "card plot timeline",
        lane("detect_picture", box("plot-frame", data_plot="spectrogram")),
        box("plot-frame", data_plot="statistic", when=_WEAKER),
        tools,
        slot("detect-coverage"),
    )


def _listing() -> html.Div:
    """assets/listing.js fills it."""
    steps = [
        button(sign, "step", do="stepListing", data_by=by, aria_label=label, title=f"{label} ({label[0]})")
        for sign, by, label in (("‹", "-1", "Previous"), ("›", "1", "Next"))
    ]
    rows = html.Table([html.Thead(html.Tr()), html.Tbody()])
    chosen = box(
        "chosen",
        box("chosen-head", html.P([html.Strong(), html.Small()], role="status"), *steps),
        button("Find weaker ones like this", "primary", do="findWeaker", data_when=_BURSTS),
        box("row", button("Download", do="downloadExcerpt"), button("Play", do="playExcerpt")),
        box("banner", role="alert", data_banner="excerpt"),
        hidden=True,
    )
    head = box(
        "listing-head",
        html.H2("Bursts", **attrs(data_when=_BURSTS)),
        box("", slot("detect-unit"), when=_BURSTS),
        html.H2("Events", **attrs(data_when=_WEAKER)),
        button("‹ All bursts", "quiet", to={"detect_task": "bursts"}, data_when=_WEAKER),
    )
    return box(
        "card listing",
        head,
        box("note", "An event is new if the search for bursts found nothing at its time.", when=_WEAKER),
        box(
            "rows scroller", rows, tabIndex=0, role="group", aria_label="The list. Arrow keys go through it."
        ),
        html.P("Nothing was found.", className="note empty", hidden=True),
        chosen,
    )


def _action(label: str, payload: str, spoken: str | None = None) -> html.Button:
    return button(label, do="action", data_action="detect", data_payload=payload, aria_label=spoken)


def _offer(title: str, *buttons: html.Button) -> html.Div:
    return box("offering", html.H3(title), box("row", *buttons))


def _lists(what: str) -> list[html.Button]:
    return [
        _action(label, f"{what}:{kind}", f"Download the {what} as {label}")
        for kind, label in LIST_FORMATS.items()
    ]


def _about_bursts() -> html.Div:
    return box(
        "pair",
        card("What the search chose", slot("detect-choices"), class_name="compact"),
        box(
            "stack",
            card("Take it with you", _offer("The list of bursts", *_lists("bursts"))),
            card("Where other tools do better", html.P(_BEATEN), class_name="grow"),
        ),
        when=_BURSTS,
    )


def _about_events() -> html.Div:
    sensitivity = box(
        "stack",
        plot("weak", "grow", slot("detect-weak", live=True)),
        data_lane="detect_weak",
        data_patient="true",
    )
    designs = [_action(label, kind, f"Download the design as {label}") for kind, label in EXPORTS.items()]
    offers = box(
        "offers",
        _offer("The list of events", *_lists("events")),
        _offer("The detector’s design, with its whitening filter", *designs),
        _offer("The fitted signal and noise", _action("Send to the other views", "send")),
    )
    return box(
        "stack",
        box("pair", card("Promised against measured", slot("detect-promise")), sensitivity),
        card("Take it with you", offers),
        when=_WEAKER,
    )


def layout() -> list[html.Div]:
    return [
        _source(),
        lane("detect_bursts", slot("detect-count", "sentence", live=True), when=_BURSTS),
        lane("detect_scan", slot("detect-sentence", "sentence", live=True), when=_WEAKER),
        box("findings", _timeline(), _listing()),
        _about_bursts(),
        _about_events(),
    ]
