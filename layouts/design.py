"""Design: which banded detector should I build? The view's layout, and its words and tables."""

from collections.abc import Sequence
from typing import Any

from dash import html

from . import formatting as fmt
from .compare import SWEEPABLE, coefficient_list
from .results import Fields, Scenario
from .samples import criterion_controls
from .widgets import attrs, box, button, card, control, file_button, key, lane, note, plot, slot, table, tabs

EXPORTS = {"json": "JSON", "csv": "CSV", "py": "Python", "m": "MATLAB / Octave"}


def layout() -> list[Any]:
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
        lane(
            "mismatch",
            slot("mismatch-sentence", "sentence", live=True),
            box("toolbar", control("drift", when=SWEEPABLE), control("use", "mismatch-")),
            box("pair", plot("mismatch-exponents", "large"), plot("mismatch-efficiency", "large")),
            when="task=mismatch",
        ),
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


def end_effect_warning(whose: str) -> html.P:
    return note(
        f"{whose} g(ω) goes so far below zero that the ends of the record limit E₁: its true value is lower "
        "than the one shown. The Samples view is exact either way.",
        "warning",
    )


def tuned_summary(design: Fields) -> list[Any]:
    numbers = [
        *(fmt.significant(design[name]) for name in ("exponent", "limit0", "limit1")),
        fmt.efficiency(design["are"]),
    ]
    scores = table(
        ["Detector", "E₀ = E₁", "T̄₀", "T̄₁", "ARE"],
        [[key("banded", "Tuned"), *numbers]],
        "The tuned detector’s scores",
    )
    return [scores, coefficient_list(design["coefficients"])]


def constraint_summary(kept: Fields, free: Fields, lowest: float, nonnegative: bool) -> list[Any]:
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


def bandwidth_table(ares: Sequence[float], smallest: int | None) -> list[Any]:
    rows = [[m, fmt.efficiency(are), m + 1, m] for m, are in enumerate(ares)]
    return [
        table(["m", "ARE", "Multiplications", "Stored samples"], rows, "Cost of each bandwidth", smallest),
        note("For each new sample, with b₀ folded into the threshold."),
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


def score_table(results: dict[str, Fields], bits: int, integers: Sequence[int], step: float) -> list[Any]:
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
            f"Rounded, the tuned coefficients are {fmt.minus(', '.join(map(str, integers)))} times "
            f"{fmt.significant(step, 4)}. All use the same threshold."
        ),
        *why_zero("The rounded coefficients", results["rounded"]),
    ]
    return parts + (why_zero("Your coefficients", results["typed"]) if "typed" in results else [])


def mismatch_sentence(
    scenario: Scenario, name: str, values: Sequence[float], exponents: Sequence[float], current: float
) -> html.P:
    at = list(values).index(current)
    opening = (
        f"Built for {scenario.shape} at {fmt.plain(scenario.snr_db)} dB and then held, threshold included, "
    )
    if exponents[at] == 0:
        return html.P(f"{opening}these coefficients cannot separate the hypotheses even there.")
    failures = [value for value, exponent in zip(values, exponents, strict=True) if exponent == 0]
    below, above = [x for x in failures if x < current], [x for x in failures if x > current]
    unit = " dB" if name == "SNR" else ""
    edges = [f"{fmt.plain(max(below))}{unit} or less"] if below else []
    edges += [f"{fmt.plain(min(above))}{unit} or more"] if above else []
    if not edges:
        return html.P([opening, html.Strong("this detector keeps working"), f" at every true {name} shown."])
    return html.P(
        [f"{opening}this detector stops working at a true {name} of ", html.Strong(", or ".join(edges)), "."]
    )


def export_summary(record: dict[str, Any], errors: Fields) -> list[Any]:
    doubt = record["threshold_error"]
    threshold = fmt.significant(record["threshold"], 7)
    if doubt > 5e-8 * abs(record["threshold"]):
        threshold += f" ± {fmt.significant(doubt, 2)}"
    alarm, miss = (
        fmt.probability(errors[name], errors["log_error"]) for name in ("log_false_alarm", "log_miss")
    )
    rule = html.P(
        [
            f"Over {record['n']:,} samples, add up yᵢ·(b₀yᵢ + 2b₁yᵢ₋₁ + …). "
            "Decide “signal” when the sum reaches ",
            html.Strong(threshold),
            f". False alarms then have probability {alarm}, and misses {miss}. "
            f"The ARE is {fmt.efficiency(record['are'])}. The files hold every digit.",
        ]
    )
    return [rule, coefficient_list(record["coefficients"])]


def code_block(code: str) -> html.Pre:
    return html.Pre(code, tabIndex=0, role="group", **attrs(aria_label="The exported Python function"))
