"""Design's Lags tab: what each further lag buys."""

from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from ... import formatting as fmt
from ...plotting import (
    LAGS_AXIS,
    Figure,
    axis,
    dots,
    figure,
    line,
    rule,
    stepped,
)
from ...widgets import (
    button,
    note,
    table,
)


def bandwidth_sentence(ares: Sequence[float], goal: float, smallest: int | None) -> html.P:
    if smallest is None:
        best = f"m = {len(ares) - 1}"
        return html.P(
            [
                html.Strong(f"No number of lags up to {best}"),
                f" reaches an ARE of {fmt.plain(goal)}. The best is {fmt.efficiency(ares[-1])}.",
            ]
        )
    return html.P(
        [
            f"The smallest number of lags that reaches an ARE of {fmt.plain(goal)} is ",
            html.Strong(f"m = {smallest}", className="banded"),
            f", at {fmt.efficiency(ares[smallest])}. ",
            button(f"Use m = {smallest}", to={"m": smallest}),
        ]
    )


def bandwidth_table(ares: Sequence[float], smallest: int | None, iq: bool) -> list[Component]:
    rows = [[m, fmt.efficiency(are), 4 * m + 2 if iq else m + 1, m] for m, are in enumerate(ares)]
    return [
        table(
            ["m", "ARE", "Multiplications", "Stored samples"], rows, "Cost of each number of lags", smallest
        ),
        note(
            f"{'Real multiplications f' if iq else 'F'}or each new sample, with b₀ folded into the threshold."
        ),
    ]


def bandwidth_figure(ares: Sequence[float], simple: float, goal: float, m: int) -> Figure:
    widths = list(range(len(ares)))
    traces = [
        line("simple", "Simple", widths, [simple] * len(widths)),
        stepped("banded", "Tuned", widths, ares),
        dots("banded", "Current m", [m], [ares[m]], 13),
    ]
    shapes = [rule(y=goal, text=f"target {fmt.plain(goal)}")]
    span = max(1 - min(simple, goal), 1e-3)
    x, y = axis(LAGS_AXIS, dtick=2), axis("ARE (ratio)", range=[1 - 1.08 * span, 1 + 0.05 * span])
    reading = "What more lags buy. Click to choose m."
    return figure(
        "Efficiency against lags",
        reading,
        traces,
        x,
        y,
        click={"x": "m"},
        shapes=shapes,
        hovermode="x unified",
    )
