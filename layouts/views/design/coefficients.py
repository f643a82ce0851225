"""Design's Coefficients tab: typed and rounded coefficients."""

from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from ... import formatting as fmt
from ...plotting import (
    NAMES,
    Figure,
    axis,
    dots,
    figure,
    line,
    stepped,
)
from ...results import ByDetector, Fields, Scenario
from ...widgets import (
    key,
    note,
    table,
)
from .. import worst_case


def why_zero(name: str, result: Fields, uncertain: bool) -> list[html.P]:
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
    if result["limit1"] <= result["limit0"] and uncertain:
        advice = "No scaling will help: noise alone can give them a larger sum than the signal does."
    elif result["limit1"] <= result["limit0"]:
        advice = "No scaling will help: they weigh the signal’s frequencies negatively, or not at all."
    else:
        advice = f"Try {'smaller' if result['limit0'] >= 0 else 'larger'} coefficients."
    return [
        note(
            f"{name} have {'a worst-case' if uncertain else 'an'} exponent of 0: "
            f"{', and '.join(faults)}. {advice}",
            "warning",
        )
    ]


def score_table(
    scenario: Scenario, results: ByDetector, bits: int, rounded: tuple[Sequence[int], Sequence[int], float]
) -> list[Component]:
    """`results` holds the design, its rounding under "muted", and any typed coefficients under "yours"."""
    real, imaginary, step = rounded
    integers = [f"{x}{y:+}j" if y else str(x) for x, y in zip(real, imaginary, strict=True)]
    role, labels = next(iter(results)), NAMES | {"muted": f"Rounded to {bits} bits", "yours": "Yours"}
    rows = [
        [
            key(name, labels[name]),
            *(fmt.significant(result[field]) for field in ("limit0", "limit1", "e0", "e1")),
            fmt.efficiency(result["are"]),
        ]
        for name, result in results.items()
    ]
    words = (
        f"Rounded, the {worst_case.name(role)} coefficients are {fmt.minus(', '.join(integers))} "
        f"times {fmt.significant(step, 4)}. "
    )
    words += (
        "They keep the robust threshold, and yours take the paper’s."
        if role == "robust"
        else "All use the same threshold."
    )
    if scenario.uncertain:
        words += f" Scores are the worst for {scenario.unknowns}."
    parts = [
        table(["Coefficients", "T̄₀", "T̄₁", "E₀", "E₁", "ARE"], rows, "Scores of each set of coefficients"),
        note(words),
    ]
    for name, subject in (("muted", "The rounded coefficients"), ("yours", "Your coefficients")):
        parts += why_zero(subject, results[name], scenario.uncertain) if name in results else []
    return parts


def bits_figure(
    lengths: Sequence[int], ares: Sequence[float], role: str, unrounded: float, bits: int
) -> Figure:
    traces = [
        line(role, f"{NAMES[role]}, unrounded", lengths, [unrounded] * len(lengths)),
        stepped("muted", "Rounded", lengths, ares),
        dots("muted", "Current length", [bits], [ares[list(lengths).index(bits)]], 13),
    ]
    x, y = axis("Word length (bits)", dtick=2), axis("ARE (ratio)", range=[0, 1.04])
    reading = "The ARE left after rounding. Click to choose a length."
    return figure(
        "Efficiency against word length", reading, traces, x, y, click={"x": "bits"}, hovermode="x unified"
    )
