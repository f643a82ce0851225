"""The frame around the views: header, sidebar, messages and help."""

from dash import dcc, html
from dash.development.base_component import Component

from detection_core import __version__

from .controls import model_text
from .controls.families import FAMILIES
from .controls.settings import LINK_VERSION, LONGEST_LINK, RANGE_APPLIES, RECEIVER, SETTINGS
from .views import compare, design, learn, samples, signal
from .views.detect import frame as detect
from .views.detect import source
from .widgets import attrs, box, button, control, group, note, problem, range_control, slot, tabs

TITLE = "Detection Explorer"
_VIEWS = {
    "compare": compare,
    "design": design,
    "samples": samples,
    "signal": signal,
    "detect": detect,
    "learn": learn,
}
_SYMBOLS = {
    "H₀, H₁": "The two hypotheses: noise alone, and signal plus noise.",
    "False alarm, miss": "Deciding “signal” on noise alone, and deciding “noise” when the signal is there.",
    "E₀, E₁": "The error exponents, in nats a sample. On n samples, a false alarm has a probability near "
    "exp(−n·E₀), and a miss near exp(−n·E₁).",
    "E": "The smaller of E₀ and E₁, which governs the average error. With false alarms fixed, E₀ is 0 and "
    "E is E₁, whose best value is Stein’s exponent.",
    "ARE": "Asymptotic relative efficiency: E divided by the best possible E, which is that of the optimal "
    "detector when the signal and the noise level are known. At 0.5, a detector needs twice the samples.",
    "Optimal": "The likelihood-ratio test, which multiplies every sample by every other. It is optimal only "
    "when the signal and the noise level are known exactly.",
    "Simple": "A sum of squares (an energy detector), with the threshold that suits a white signal. What it "
    "still loses at its best threshold is the cost of ignoring correlation.",
    "Tuned": "Multiplies each sample by itself and by the m samples before it, with the best weights for "
    "one signal and one noise level.",
    "Ratio": "Divides such a weighted sum by the record’s energy, so it does not need the noise level.",
    "Robust": "Such a weighted sum, with the weights and the threshold that do best in the worst case.",
    "Worst case": "The signal and the noise, within the ranges set under Receiver, on which a detector "
    "does worst.",
    "SNR wall": "The SNR below which an uncertain noise level hides the signal, however long the record.",
    "Q": "The detector’s matrix. It decides “signal” when yᵀQy, or yᴴQy for I/Q, reaches a threshold. The "
    "tuned, ratio and robust detectors are banded: their Q is zero beyond m diagonals from the main one.",
    "b₀, b₁, …": "The diagonals of a banded Q: the weights of samples 0, 1, … apart.",
    "f(ω)": "The signal’s spectrum, with mean 1. In coloured noise of spectrum w, detectors see f/w.",
    "g(ω)": "The weight that a detector gives each frequency: b₀ + 2 Σ bₗ cos lω for a banded one.",
    "z": "The margin: how far the statistic is above the threshold, per sample. z = (yᵀQy − threshold)/2n.",
    "T̄₀, T̄₁": "The values at which z settles on a long record, under H₀ and H₁. A detector works only if "
    "T̄₀ < 0 < T̄₁.",
    "I₀, I₁": "The rate functions: z is found near a value with a probability of about exp(−n·I(z)).",
}


def _header() -> html.Header:
    actions = [
        button("Copy link", "quiet", do="copyLink"),
        button("Copy Python", "quiet", do="copyPython"),
        button("Present", "quiet", do="togglePresentation", data_pressed="present=true"),
        button("Theme", "quiet", do="toggleTheme", aria_label="Theme: switch between light and dark"),
        button("Reset", "quiet", do="reset", aria_label="Reset to defaults"),
        button("Help", "quiet", do="help"),
    ]
    return html.Header([html.H1(TITLE), tabs("view", "views"), box("actions", *actions)])


def _receiver() -> html.Details:
    from_file = box(
        "fields",
        note("Load a recording of the noise alone in Your signal, and press “Use as the noise”."),
        box("row", button("Load a file", to={"view": "signal"})),
        problem("noise_model"),
        control("noise_samples"),
        when="noise=file",
    )
    return group(
        "Receiver",
        [name for name in RECEIVER if name != "noise_model"],
        control("samples"),
        control("centre", when="samples=iq"),
        control("noise", menu=True),
        control("noise_a", when="noise=markov"),
        from_file,
        control("uncertainty"),
        control("ripple"),
        *(range_control(name, when) for name, when in RANGE_APPLIES.items()),
    )


def _sidebar() -> html.Aside:
    families = [
        box(
            "fields",
            *(control(setting.name) for setting in family.settings if setting.help),
            note(family.note) if family.note else None,
            when=f"signal={name}",
        )
        for name, family in FAMILIES.items()
    ]
    model = [control("signal", menu=True), control("snr", when="view!=detect"), *families]
    fields = box(
        "fields",
        detect.sidebar(),
        box("fields", *model, when="view!=detect or detect_for=model"),
        detect.model_centre(),
        box("fields", html.Hr(), control("m"), control("nonnegative"), _receiver(), when="view!=detect"),
    )
    credit = note(f"After Sung, Tong and Poor (2005). Version {__version__}.", "credit")
    fold = button("Signal and detector", "fold", do="fold", aria_expanded="true")
    return html.Aside([fold, fields, credit], **attrs(aria_label="Signal and detector"))


def _dialog(title: str, class_name: str, *children: Component) -> html.Dialog:
    head = box("dialog-head", html.H2(title), button("Close", do="close"))
    return html.Dialog([head, *children], className=class_name, **attrs(aria_label=title))


def _dialogs() -> list[html.Dialog]:
    terms = [part for symbol, meaning in _SYMBOLS.items() for part in (html.Dt(symbol), html.Dd(meaning))]
    usage = note(
        "Drag on a plot to zoom, or focus it and press +, − and the arrow keys; 0 or a double click undoes "
        "that. A legend entry hides its curve."
    )
    text = html.Textarea(readOnly="readOnly", rows=12, **attrs(aria_label="Text to copy"))
    return [_dialog("Symbols", "symbols", html.Dl(terms), usage), _dialog("Copy this text", "copying", text)]


def page(prefix: str) -> html.Div:
    """The whole page."""
    spec = {
        "settings": {name: setting.spec() for name, setting in SETTINGS.items()},
        "linkVersion": LINK_VERSION,
        "longestLink": LONGEST_LINK,
        "omittedModel": model_text.TOO_LARGE,
        "version": __version__,
        "prefix": prefix,
        "upload": signal.UPLOAD_LIMIT,
        "recording": {"bytes": source.LARGEST, "lost": source.LOST},
    }
    oversized = [
        html.Span(
            "This signal is too large for a link, so the link leaves it out. Share the design file instead."
        ),
        button("Download the design", do="action", data_action="export", data_payload="json"),
    ]
    messages = box(
        "messages",
        box("banner error", role="alert", data_banner="error"),
        box(
            "banner", html.Span(role="status", **attrs(data_banner="notice")), button("Dismiss", do="dismiss")
        ),
        box("banner oversized", *oversized, hidden=True),
    )
    views = [box(f"view {name}", *module.layout(), when=f"view={name}") for name, module in _VIEWS.items()]
    return box(
        "page",
        _header(),
        _sidebar(),
        html.Main([messages, *views]),
        box("toast", role="status"),
        *_dialogs(),
        dcc.Store(id="spec", data=spec),
        slot("started"),
    )
