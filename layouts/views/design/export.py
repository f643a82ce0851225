"""Design's Export tab: the detector as it is to be built."""

from dash import html
from dash.development.base_component import Component

from detection_core import Design

from ... import formatting as fmt
from ...controls.settings import number
from ...results import Fields, Scenario
from ...widgets import attrs, box, button, card, control, file_button, lane, note, slot
from .. import worst_case
from ..compare import coefficient_list
from ..samples import criterion_controls

EXPORTS = {"json": "JSON", "csv": "CSV", "py": "Python", "m": "MATLAB / Octave"}


def tab_buttons() -> list[html.Button]:
    """Export's tab. From Target it takes the whole recommendation, and from elsewhere what is unset."""
    return [
        button(
            "Export", "nav", to={"task": "export", "adopt": adopt}, data_current="task=export", data_when=when
        )
        for adopt, when in (("unset", "task!=target"), ("all", "task=target"))
    ]


def _recommended() -> html.Button:
    return button("Use the recommended design", to={"adopt": "all"})


def layout() -> html.Div:
    downloads = [
        button(
            label,
            "primary",
            do="action",
            data_action="export",
            data_payload=kind,
            aria_label=f"Download {label}",
        )
        for kind, label in EXPORTS.items()
    ]
    settings = box(
        "fields",
        control("use", "export-", menu=True),
        control("n", "export-"),
        control("error", "export-"),
        *criterion_controls("export-"),
        control("variance"),
    )
    yours = card(
        "Your detector",
        settings,
        html.Hr(),
        note("A saved JSON design restores the signal, the receiver, the target and every setting here."),
        box("row", file_button("Load a saved design", "loadDesign", ".json,application/json")),
    )
    result = box(
        "card",
        slot("export-verdict", live=True),
        slot("export-summary"),
        box("row", *downloads, when="adopt=no"),
        slot("export-code"),
    )
    return lane("export", box("pair uneven", yours, result), when="task=export")


def searching(bar: html.Div | None) -> list[Component | None]:
    return [html.H2("Finding the recommended design"), bar]


def verdict(
    scenario: Scenario, design: Design, goal: str, needed: Fields | None, reason: str | None
) -> list[Component]:
    """Whether the design meets its target. If not, `needed` is its count, and `reason` why it has none."""
    n, worst = (
        design.realisation.n,
        f", in the worst case for {scenario.unknowns}" if scenario.uncertain else "",
    )
    if needed is None:
        return [html.H2("Ready to implement"), html.P(f"With n = {n:,} it meets the target: {goal}{worst}.")]
    words, remedies = f"With n = {n:,} it does not reach {goal}{worst}. ", [_recommended()]
    if reason:
        words += f"No record is long enough: this detector {worst_case.why(reason)}."
    else:
        words += f"It needs {fmt.samples(needed)} samples."
        if (enough := int(needed["value"] + needed["slack"])) <= number("n").high:
            remedies.insert(0, button(f"Use n = {enough:,}", to={"n": enough}))
    heading = html.H2("This design misses its target")
    return [box("question", heading, html.P(words), box("row", *remedies))]


def stronger_notes(design: Design) -> list[html.P]:
    """The library's warning that a stronger signal would be missed more often, as it can on short records."""
    return [note(str(each), "warning") for each in design.warnings if each.code == "stronger-is-worse"]


def export_summary(
    design: Design, errors: Fields, are: float, uncertain: bool, scaled: bool
) -> list[Component]:
    """With `scaled`, the files have no taps, and their coefficients are divided by the noise's variance."""
    own = design.realisation
    assert own.coefficients is not None
    threshold = fmt.significant(own.threshold, 7)
    if own.threshold_error > 5e-8 * abs(own.threshold):
        threshold += f" ± {fmt.significant(own.threshold_error, 2)}"
    alarm, miss = (
        fmt.probability(errors[name], errors["log_error"]) for name in ("log_false_alarm", "log_miss")
    )
    steps = f"Filter {own.n + own.taps.size - 1:,} samples by the {own.taps.size} taps. "
    if own.taps.size == 1:
        steps = "" if scaled else "Divide the samples by σ, which is all that the filter does here. "
    term = "the real part of ȳᵢ" if own.iq else "yᵢ"
    worst = " in the worst case" if uncertain else ""
    rule = html.P(
        [
            f"{steps}Over {'' if scaled or own.taps.size == 1 else 'the last '}{own.n:,} samples, "
            f"add up {term}·(b₀yᵢ + 2b₁yᵢ₋₁ + …). Decide “signal” when the sum reaches ",
            html.Strong(threshold),
            f". False alarms then have probability {alarm}, and misses {miss}{worst}. "
            f"The ARE{worst} is {fmt.efficiency(are)}. The files hold every digit.",
        ]
    )
    return [rule, coefficient_list((own.coefficients / (design.noise.variance if scaled else 1)).tolist())]


def code_block(code: str) -> html.Pre:
    return html.Pre(code, tabIndex=0, role="group", **attrs(aria_label="The exported Python function"))
