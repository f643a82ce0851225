"""Design's Coefficients tab: typed and rounded coefficients."""

from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from ... import formatting as fmt
from ...plotting import (
    Figure,
    axis,
    dots,
    figure,
    line,
    stepped,
)
from ...results import Fields
from ...widgets import (
    key,
    note,
    table,
)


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


def bits_figure(lengths: Sequence[int], ares: Sequence[float], tuned: float, bits: int) -> Figure:
    traces = [
        line("banded", "Tuned, unrounded", lengths, [tuned] * len(lengths)),
        stepped("muted", "Rounded", lengths, ares),
        dots("muted", "Current length", [bits], [ares[list(lengths).index(bits)]], 13),
    ]
    x, y = axis("Word length (bits)", dtick=2), axis("ARE (ratio)", range=[0, 1.04])
    reading = "The ARE left after rounding. Click to choose a length."
    return figure(
        "Efficiency against word length", reading, traces, x, y, click={"x": "bits"}, hovermode="x unified"
    )
