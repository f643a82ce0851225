"""Design's Lags tab: what each further lag buys."""

from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from ... import formatting as fmt
from ...plotting import LAGS_AXIS, NAMES, Figure, axis, dots, figure, line, rule, stepped
from ...results import Scenario
from ...widgets import box, button, card, control, key, lane, note, plot, slot, table
from .. import worst_case

# For each banded detector, its ARE at each m so far. It is None where the solver fell short.
ByLags = dict[str, dict[int, float | None]]


def layout() -> html.Div:
    return lane(
        "bandwidth",
        slot("bandwidth-sentence", "sentence", live=True),
        box(
            "toolbar",
            control("goal", "bandwidth-"),
            slot("bandwidth-progress"),
        ),
        box(
            "pair",
            plot("by-bandwidth", "large"),
            card("What each m costs", slot("bandwidth-table", "compact"), class_name="scrolls"),
        ),
        when="task=bandwidth",
    )


def sentence(scenario: Scenario, ares: ByLags, goal: float, smallest: int | None) -> html.P:
    lead, opening = scenario.lead, f"At {fmt.plain(scenario.snr_db)} dB{scenario.worst}, "
    best, widest = max(are or 0 for are in ares[lead].values()), f"m\xa0=\xa0{max(ares[lead])}"
    if not best:
        return html.P([opening, html.Strong(f"no banded detector up to {widest} works"), "."])
    if smallest is None:
        reached = f" reaches an ARE of {fmt.plain(goal)}. The {worst_case.name(lead)} detector’s best is "
        figure = html.Strong(fmt.efficiency(best), className=lead)
        return html.P([opening, html.Strong(f"no bandwidth up to {widest}"), reached, figure, "."])
    return html.P(
        [
            f"{opening}the {worst_case.name(lead)} detector reaches an ARE of {fmt.plain(goal)} from ",
            html.Strong(f"m = {smallest}", className=lead),
            f", at {fmt.efficiency(ares[lead][smallest] or 0)}. ",
            button(f"Use m = {smallest}", to={"m": smallest}),
        ]
    )


def cost_table(ares: ByLags, smallest: int | None, iq: bool) -> list[Component]:
    def cell(are: float | None) -> str:
        return "–" if are is None else fmt.efficiency(are)

    rows = [
        [m, *(cell(each.get(m)) for each in ares.values()), 4 * m + 2 if iq else m + 1]
        for m in ares["banded"]
    ]
    headings = ["m", *(key(role, NAMES[role]) for role in ares), "Multiplications"]
    return [
        table(headings, rows, "The ARE and the cost of each bandwidth", smallest),
        note(
            f"Each detector’s ARE, and the {'real ' if iq else ''}multiplications for each new sample, "
            "with b₀ folded into the threshold. It stores m samples."
        ),
    ]


def efficiency_figure(
    scenario: Scenario, ares: ByLags, simple: float, goal: float, widths: Sequence[int]
) -> Figure:
    traces = [line("simple", "Simple", widths, [simple] * len(widths))]
    for role, each in ares.items():
        traces.append(stepped(role, NAMES[role], list(each), list(each.values())))
        traces.append(dots(role, f"{NAMES[role]}, current m", [scenario.m], [each.get(scenario.m)], 13))
    span = max(1 - min(goal, *(y for trace in traces for y in trace["y"] if y is not None)), 1e-3)
    return figure(
        scenario.titled("efficiency against lags"),
        "What more lags buy. Click to choose m.",
        traces,
        axis(LAGS_AXIS, dtick=2),
        axis("ARE (ratio)", range=[1 - 1.05 * span, 1 + 0.05 * span]),
        click={"x": "m"},
        shapes=[rule(y=goal, text=f"target {fmt.plain(goal)}")],
        hovermode="x unified",
    )
