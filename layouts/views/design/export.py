"""Design's Export tab: the detector as it is to be built."""

from dash import html
from dash.development.base_component import Component

from detection_core import Design

from ... import formatting as fmt
from ...results import Fields
from ...widgets import attrs
from ..compare import coefficient_list

EXPORTS = {"json": "JSON", "csv": "CSV", "py": "Python", "m": "MATLAB / Octave"}


def export_summary(design: Design, errors: Fields, scaled: bool) -> list[Component]:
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
    worst = ", at the worst noise level" if design.noise.uncertainty_db else ""
    rule = html.P(
        [
            f"{steps}Over {'' if scaled or own.taps.size == 1 else 'the last '}{own.n:,} samples, "
            f"add up {term}·(b₀yᵢ + 2b₁yᵢ₋₁ + …). Decide “signal” when the sum reaches ",
            html.Strong(threshold),
            f". False alarms then have probability {alarm}, and misses {miss}{worst}. "
            f"The ARE is {fmt.efficiency(design.are)}. The files hold every digit.",
        ]
    )
    return [rule, coefficient_list((own.coefficients / (design.noise.variance if scaled else 1)).tolist())]


def code_block(code: str) -> html.Pre:
    return html.Pre(code, tabIndex=0, role="group", **attrs(aria_label="The exported Python function"))
