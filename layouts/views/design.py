"""Design: which banded detector should I build? The view's layout, and its words and tables."""

from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from detection_core import Design

from .. import formatting as fmt
from ..results import Fields, coefficients_of
from ..widgets import attrs, box, button, card, control, file_button, key, lane, note, plot, slot, table, tabs
from . import mismatch
from .compare import coefficient_list
from .samples import criterion_controls

EXPORTS = {"json": "JSON", "csv": "CSV", "py": "Python", "m": "MATLAB / Octave"}


def layout() -> list[Component]:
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
    return [
        tabs("task", "subtabs"),
        lane(
            "detector",
            box("pair tall", plot("symbol"), plot("rates")),
            box(
                "pair",
                card("The tuned detector", slot("detector-values")),
                card("The constraint g(ω) ≥ 0", slot("detector-constraint")),
            ),
            when="task=detector",
        ),
        lane(
            "bandwidth",
            slot("bandwidth-sentence", "sentence", live=True),
            box("toolbar", control("goal", "bandwidth-")),
            box(
                "pair",
                plot("by-bandwidth", "large"),
                card("What each bandwidth costs", slot("bandwidth-table", "compact")),
            ),
            when="task=bandwidth",
        ),
        lane(
            "map",
            box("toolbar", control("map"), control("goal", "map-", when="map=m"), slot("map-progress")),
            plot("map", "large"),
            when="task=map",
        ),
        lane(
            "coefficients",
            box("toolbar wide", control("typed", long=True), control("bits")),
            card("Scores", slot("coefficients-scores")),
            box("pair tall", plot("typed-symbol"), plot("by-bits")),
            when="task=coefficients",
        ),
        mismatch.layout(),
        lane(
            "export",
            box(
                "pair uneven",
                card(
                    "Your detector",
                    box(
                        "fields",
                        control("use", "export-"),
                        control("variance"),
                        control("n", "export-"),
                        *criterion_controls("export-"),
                    ),
                    html.Hr(),
                    note("A saved JSON design restores the signal and every setting here."),
                    box("row", file_button("Load a saved design", "loadDesign", ".json,application/json")),
                ),
                card(
                    "Ready to implement", slot("export-summary"), box("row", *downloads), slot("export-code")
                ),
            ),
            when="task=export",
        ),
    ]


def tuned_summary(design: Fields) -> list[Component]:
    numbers = [
        *(fmt.significant(design[name]) for name in ("exponent", "limit0", "limit1")),
        fmt.efficiency(design["are"]),
    ]
    scores = table(
        ["Detector", "E₀ = E₁", "T̄₀", "T̄₁", "ARE"],
        [[key("banded", "Tuned"), *numbers]],
        "The tuned detector’s scores",
    )
    return [scores, coefficient_list(coefficients_of(design))]


def constraint_summary(kept: Fields, free: Fields, lowest: float, nonnegative: bool) -> list[Component]:
    state = f"The sidebar’s switch has it {'on' if nonnegative else 'off'}."
    flip = button(f"Turn it {'off' if nonnegative else 'on'}", to={"nonnegative": not nonnegative})
    text: list[Any]
    if not kept["constrained"]:
        text = [
            html.Strong("It does not bind here."),
            " The best detector has g(ω) ≥ 0 anyway, so it costs nothing. ",
        ]
    else:
        text = [
            html.Strong("It binds here."),
            f" Left free, g(ω) would dip to {fmt.significant(lowest, 3)}. "
            f"The ARE is {fmt.efficiency(kept['are'])} with the "
            f"constraint and {fmt.efficiency(free['are'])} without, "
            f"so it costs {fmt.extra_samples(kept['are'] / free['are'])}. ",
        ]
    return [html.P([*text, state]), box("row", flip)]


def bandwidth_sentence(ares: Sequence[float], goal: float, smallest: int | None) -> html.P:
    if smallest is None:
        best = f"m = {len(ares) - 1}"
        return html.P(
            [
                html.Strong(f"No bandwidth up to {best}"),
                f" reaches an ARE of {fmt.plain(goal)}. The best is {fmt.efficiency(ares[-1])}.",
            ]
        )
    return html.P(
        [
            f"The smallest bandwidth that reaches an ARE of {fmt.plain(goal)} is ",
            html.Strong(f"m = {smallest}", className="banded"),
            f", at {fmt.efficiency(ares[smallest])}. ",
            button(f"Use m = {smallest}", to={"m": smallest}),
        ]
    )


def bandwidth_table(ares: Sequence[float], smallest: int | None, iq: bool) -> list[Component]:
    rows = [[m, fmt.efficiency(are), 4 * m + 2 if iq else m + 1, m] for m, are in enumerate(ares)]
    return [
        table(["m", "ARE", "Multiplications", "Stored samples"], rows, "Cost of each bandwidth", smallest),
        note(
            f"{'Real multiplications f' if iq else 'F'}or each new sample, with b₀ folded into the threshold."
        ),
    ]


def why_zero(name: str, result: Fields) -> list[html.P]:
    """What is wrong with coefficients that cannot separate the hypotheses."""
    faults = []
    if result["limit0"] >= 0:
        faults.append(
            "T̄₀ is not below 0, so noise alone reaches the threshold and false alarms never die out"
        )
    if result["limit1"] <= 0:
        faults.append(
            "T̄₁ is not above 0, so even the signal falls short of the threshold and misses never die out"
        )
    if not faults:
        return []
    if result["limit1"] <= result["limit0"]:
        advice = "No scaling will help: they weigh the signal’s frequencies negatively, or not at all."
    else:
        advice = f"Try {'smaller' if result['limit0'] >= 0 else 'larger'} coefficients."
    return [note(f"{name} have an exponent of 0: {', and '.join(faults)}. {advice}", "warning")]


def score_table(
    results: dict[str, Fields], bits: int, real: Sequence[int], imaginary: Sequence[int], step: float
) -> list[Component]:
    integers = [f"{x}{y:+}j" if y else str(x) for x, y in zip(real, imaginary, strict=True)]
    labels = {
        "tuned": key("banded", "Tuned"),
        "rounded": key("muted", f"Rounded to {bits} bits"),
        "typed": key("yours", "Yours"),
    }
    rows = [
        [
            labels[name],
            *(fmt.significant(result[field]) for field in ("limit0", "limit1", "e0", "e1")),
            fmt.efficiency(result["are"]),
        ]
        for name, result in results.items()
    ]
    parts = [
        table(["Coefficients", "T̄₀", "T̄₁", "E₀", "E₁", "ARE"], rows, "Scores of each set of coefficients"),
        note(
            f"Rounded, the tuned coefficients are {fmt.minus(', '.join(integers))} times "
            f"{fmt.significant(step, 4)}. All use the same threshold."
        ),
        *why_zero("The rounded coefficients", results["rounded"]),
    ]
    return parts + (why_zero("Your coefficients", results["typed"]) if "typed" in results else [])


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
