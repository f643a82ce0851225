"""Design's Lags tab: what each further lag buys."""

from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from ... import formatting as fmt
from ...plotting import (
    LAGS_AXIS,
    NAMES,
    Figure,
    axis,
    dots,
    figure,
    line,
    rule,
    stepped,
)
from ...results import ByLags, Scenario
from ...widgets import (
    button,
    note,
    table,
)
from .. import worst_case


def _multiplications(m: int, iq: bool) -> int:
    return 4 * m + 2 if iq else m + 1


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
    rows = [[m, fmt.efficiency(are), _multiplications(m, iq), m] for m, are in enumerate(ares)]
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


def worst_case_sentence(scenario: Scenario, robust: Sequence[float | None], goal: float) -> html.P:
    """`robust` holds the robust detector's ARE for every m."""
    opening, ares = worst_case.opening(scenario), [are or 0.0 for are in robust]
    if not any(ares):
        return html.P([opening, html.Strong(f"no banded detector up to m = {len(ares) - 1} works"), "."])
    smallest = next((m for m, are in enumerate(ares) if are >= goal), None)
    if smallest is None:
        verdict = html.Strong(f"no m up to {len(ares) - 1}")
        best = html.Strong(fmt.efficiency(max(ares)), className="robust")
        return html.P(
            [
                opening,
                verdict,
                f" reaches an ARE of {fmt.plain(goal)}. The robust detector’s best is ",
                best,
                ".",
            ]
        )
    return html.P(
        [
            f"{opening}the robust detector reaches an ARE of {fmt.plain(goal)} from ",
            html.Strong(f"m = {smallest}", className="robust"),
            f", at {fmt.efficiency(ares[smallest])}. ",
            button(f"Use m = {smallest}", to={"m": smallest}),
        ]
    )


def worst_case_table(ares: ByLags, goal: float, iq: bool) -> list[Component]:
    rows = [
        [m, *("–" if are is None else fmt.efficiency(are) for are in row), _multiplications(m, iq)]
        for m, row in enumerate(zip(*ares.values(), strict=True))
    ]
    smallest = next((m for m, are in enumerate(ares["robust"]) if (are or 0) >= goal), None)
    return [
        table(
            ["m", *(NAMES[role] for role in ares), "Multiplications"],
            rows,
            "Worst-case ARE for each m",
            smallest,
        ),
        note(
            f"Each detector’s worst-case ARE, and its {'real ' if iq else ''}multiplications for each "
            "new sample."
        ),
    ]


def worst_case_figure(ares: ByLags, simple: float, goal: float, m: int, widest: int) -> Figure:
    """`ares` may stop short of `widest`, while the rest is being computed."""
    traces = [line("simple", "Simple", range(widest + 1), [simple] * (widest + 1))]
    traces += [stepped(role, NAMES[role], range(len(each)), each) for role, each in ares.items()]
    traces += [
        dots(role, f"{NAMES[role]}, current m", [m], [each[m]], 13)
        for role, each in ares.items()
        if m < len(each)
    ]
    return figure(
        "Worst-case efficiency against lags",
        "What more lags buy. Click to choose m.",
        traces,
        axis(LAGS_AXIS, dtick=2),
        axis("ARE (ratio)", range=[-0.02, 1.04]),
        click={"x": "m"},
        shapes=[rule(y=goal, text=f"target {fmt.plain(goal)}")],
        hovermode="x unified",
    )
