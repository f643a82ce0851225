"""Design's Coefficients tab: typed and rounded coefficients."""

from collections.abc import Mapping, Sequence

import numpy as np
from dash import html
from dash.development.base_component import Component
from numpy.typing import NDArray

from ... import formatting as fmt
from ...plotting import NAMES, Figure, are_axis, axis, dots, figure, frequency_axis, line, stepped
from ...results import Scenario, Scores
from ...widgets import box, card, control, key, lane, note, plot, slot, table
from .. import worst_case

_LABELS = NAMES | {"muted": "Rounded", "yours": "Yours", "typed": "Yours, paper’s threshold"}


def layout() -> html.Div:
    return lane(
        "coefficients",
        box("toolbar wide", control("typed", long=True), control("bits")),
        card("Scores", slot("coefficients-scores")),
        box("pair tall", plot("typed-symbol"), plot("by-bits")),
        when="task=coefficients",
    )


def why_zero(name: str, scores: Scores) -> list[html.P]:
    """What is wrong with coefficients whose exponent is 0."""
    if scores.exponent:
        return []
    if scores.limit1 <= scores.limit0:
        cause = "noise alone can give them as large a sum as the signal does, so no threshold will help."
    elif scores.limit0 >= 0:
        cause = "T̄₀ is not below 0, so noise alone reaches the threshold and false alarms never die out."
    else:
        cause = "T̄₁ is not above 0, so even the signal falls short of the threshold and misses never die out."
    return [note(f"{name} have an exponent of 0: {cause}", "warning")]


def score_table(
    scenario: Scenario,
    results: Mapping[str, Scores],
    bits: int,
    rounded: tuple[Sequence[int], Sequence[int], float],
) -> list[Component]:
    """`results` holds the design, its rounding under "muted", and any typed coefficients."""
    real, imaginary, step = rounded
    integers = [f"{x}{y:+}j" if y else str(x) for x, y in zip(real, imaginary, strict=True)]
    labels = _LABELS | {"muted": f"Rounded to {bits} bits"}
    rows = [
        [
            key(name.replace("typed", "yours"), labels[name]),
            *map(fmt.significant, (each.limit0, each.limit1, each.e0, each.e1)),
            fmt.efficiency(each.are),
        ]
        for name, each in results.items()
    ]
    words = (
        f"Rounded, the {worst_case.name(next(iter(results)))} coefficients are the integers "
        f"{fmt.minus(', '.join(integers))}, in units of {fmt.significant(step, 4)}. "
        f"Yours take the threshold that suits them best{scenario.worst}."
    )
    parts = [
        table(["Coefficients", "T̄₀", "T̄₁", "E₀", "E₁", "ARE"], rows, scenario.titled("scores")),
        note(words),
    ]
    parts += why_zero("The rounded coefficients", results["muted"])
    if "yours" in results:
        typed = why_zero("At the paper’s threshold, yours", results["typed"]) if "typed" in results else []
        parts += why_zero("Your coefficients", results["yours"]) or typed
    return parts


def symbols_figure(omega: NDArray[np.float64], symbols: Mapping[str, NDArray[np.float64]]) -> Figure:
    return figure(
        "Weight at each frequency",
        "How much each detector weighs each frequency.",
        [line(role, _LABELS[role], omega, g) for role, g in symbols.items()],
        frequency_axis(bool(omega[0] < 0)),
        axis("Weight g(ω)", rangemode="tozero", zeroline=True),
    )


def bits_figure(
    lengths: Sequence[int], ares: Sequence[float], role: str, unrounded: float, bits: int
) -> Figure:
    traces = [
        line(role, f"{NAMES[role]}, unrounded", lengths, [unrounded] * len(lengths)),
        stepped("muted", "Rounded", lengths, ares),
        dots("muted", "Current length", [bits], [ares[list(lengths).index(bits)]], 13),
    ]
    x, y = axis("Word length (bits)", dtick=2), are_axis()
    reading = "The ARE left after rounding. Click to choose a length."
    return figure(
        "Efficiency against word length", reading, traces, x, y, click={"x": "bits"}, hovermode="x unified"
    )
