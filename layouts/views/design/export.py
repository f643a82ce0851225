"""Design's Export tab: the detector as it is to be built."""

from dash import html
from dash.development.base_component import Component

from detection_core import Design, ErrorProbabilities
from detection_core.studies import Needed

from ... import formatting as fmt
from ...controls.settings import number
from ...results import Scenario
from ...widgets import attrs, box, button, card, control, file_button, lane, note, say, slot, strong
from .. import worst_case
from ..compare import coefficient_list
from ..toolbars import criterion_controls, downloads


def layout() -> html.Div:
    settings = box(
        "fields",
        control("use", "export-", menu=True),
        control("n", "export-"),
        control("error", "export-"),
        *criterion_controls("export-"),
        control("bits", "export-", when="use=rounded|robust_rounded"),
        control("ripple", "export-", when="uncertainty!=0 or ripple!=0"),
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
        downloads(),
        slot("export-code"),
    )
    return lane("export", box("pair uneven", yours, result), when="task=export")


def _question(title: str, words: str, *answers: html.Button) -> list[Component]:
    return [box("question", html.H2(title), html.P(words), box("row", *answers) if answers else None)]


def verdict(
    scenario: Scenario, design: Design, goal: str, needed: Needed | None, is_flat: bool
) -> list[Component]:
    """Whether the design meets its target. If not, `needed` is its count.

    With `is_flat`, the user has said that the noise's spectrum is known exactly.
    """
    n, causes = design.realisation.n, {each.code: str(each) for each in design.warnings}
    if "needs-no-test" in causes:
        return _question("This target needs no detector", causes["needs-no-test"])
    if needed is None:
        words = f"With n = {n:,} it meets the target: {goal}{scenario.worst}. "
        words += worst_case.ripple_words(design.ripple_tolerated_db)
        if is_flat or design.noise.ripple_db or not design.noise.uncertainty_db:
            return [html.H2("Ready to implement"), html.P(words)]
        words += " A receiver whose level drifts is seldom exactly flat. How much ripple should it allow for?"
        answers = [button(f"±{ripple} dB", to={"ripple": ripple}) for ripple in (0.05, 0.1, 0.5)]
        return _question("How flat is your noise?", words, *answers, button("It has none", to={"flat": True}))
    words, remedy = f"With n = {n:,} it does not reach {goal}{scenario.worst}. ", []
    if needed.value is None:
        words += f"No record is long enough. {needed.cause}"
    else:
        words += f"It needs {fmt.needed(needed)} samples."
        if (enough := int(needed.value + needed.slack)) <= number("n").high:
            remedy = [button(f"Use n = {enough:,}", to={"n": enough})]
    return _question(
        "This design misses its target", words, *remedy, button("Find the best design", to={"task": "target"})
    )


def export_summary(
    scenario: Scenario, design: Design, errors: ErrorProbabilities, are: float
) -> list[object]:
    own = design.realisation
    assert own.coefficients is not None
    threshold = fmt.significant(own.threshold, 7)
    if own.threshold_error > 5e-8 * abs(own.threshold):
        threshold += f" ± {fmt.significant(own.threshold_error, 2)}"
    steps = "Divide the samples by σ. " if design.noise.variance != 1 else ""
    if own.taps.size > 1:
        steps = f"Whiten the samples with the filter’s {own.taps.size} taps. "
    (alarm, miss), term = fmt.errors(errors), "the real part of ȳᵢ" if own.iq else "yᵢ"
    rule = say(
        f"{steps}Over {own.n:,} samples, add up {term}·(b₀yᵢ + 2b₁yᵢ₋₁ + …). Decide “signal” when the sum "
        f"reaches {strong(threshold)}. False alarms then have probability {alarm}, and misses {miss}. "
        f"Its ARE is {fmt.efficiency(are)}. The files hold every digit."
    )
    # The verdict has already spoken of the target.
    told = ("needs-no-test", "misses-target", *(worst_case.FAILURES if not design.meets_target else ()))
    return [
        rule,
        coefficient_list(own.coefficients.tolist()),
        *worst_case.filter_notes(scenario, own.n),
        *(note(str(each), "warning") for each in design.warnings if each.code not in told),
    ]


def code_block(code: str) -> html.Pre:
    return html.Pre(code, tabIndex=0, role="group", **attrs(aria_label="The exported Python function"))
