"""Design's Target tab: the samples that each detector needs at each m, and the one to build."""

import json
from collections.abc import Mapping, Sequence

from dash import html
from dash.development.base_component import Component

from detection_core import Ratio, Robust, Tuned
from detection_core.studies import Needed, Option, Plan

from ... import formatting as fmt
from ...controls.settings import number
from ...plotting import LAGS_AXIS, NAMES, Figure, axis, dots, figure, line, rule, stepped
from ...results import Scenario
from ...widgets import (
    attrs,
    box,
    button,
    card,
    control,
    element,
    key,
    lane,
    note,
    plot,
    progress,
    slot,
    table,
)
from .. import worst_case
from ..toolbars import criterion_controls

_ROLES = {Tuned: "banded", Ratio: "ratio", Robust: "robust"}


def role_of(option: Option) -> str:
    return next(role for kind, role in _ROLES.items() if isinstance(option.detector, kind))


def export_settings(option: Option) -> dict[str, str | int] | None:
    """What makes Export show this option, with an n that surely meets the target, if the page goes so far."""
    if option.samples is None or (n := int(option.samples + option.slack)) > number("n").high:
        return None
    kept = {"nonnegative": option.detector.nonnegative} if isinstance(option.detector, Tuned) else {}
    return {"task": "export", "use": worst_case.name(role_of(option)), "m": option.m or 0, "n": n, **kept}


def _samples(option: Option) -> str:
    return fmt.needed(Needed(option.samples, option.slack))


def _by_role(plan: Plan) -> dict[str, dict[int | None, Option]]:
    found: dict[str, dict[int | None, Option]] = {role: {} for role in _ROLES.values()}
    for option in plan.options:
        found[role_of(option)][option.m] = option
    return {role: options for role, options in found.items() if options}


def _best(plan: Plan) -> Option | None:
    return None if plan.remaining else plan.recommended


def layout() -> html.Div:
    return lane(
        "target",
        slot("target-sentence", "sentence", live=True),
        box(
            "toolbar stacked",
            control("error", "target-"),
            *criterion_controls("target-"),
            slot("target-progress"),
        ),
        box(
            "pair",
            plot("by-lags", "fills"),
            card("Samples needed", slot("target-table", "compact"), class_name="scrolls"),
        ),
        when="task=target",
    )


def progress_bar(plan: Plan) -> html.Div | None:
    done = len(plan.options)
    return progress("Counting samples", done, done + plan.remaining) if plan.remaining else None


def sentence(scenario: Scenario, plan: Plan, goal: str) -> list[html.P]:
    opening, best = f"For {goal}{scenario.worst}, ", plan.recommended
    if plan.remaining:
        return [worst_case.waiting(scenario)]
    if best is None:
        is_trivial = plan.cause and plan.cause.code == "needs-no-test"
        verdict = "no detector is needed" if is_trivial else "no banded detector is enough"
        return [html.P([opening, html.Strong(verdict), f". {plan.cause}"])]
    role, settings = role_of(best), export_settings(best)
    words = [
        f"{opening}build the ",
        html.Strong(f"{worst_case.name(role)} detector with m\xa0=\xa0{best.m}", className=role),
        ". It needs ",
        html.Strong(_samples(best), className=role),
        " sample. " if best.samples == 1 else " samples. ",
    ]
    notes = worst_case.filter_notes(scenario, best.samples)
    if settings:
        return [html.P([*words, button("Export this design", "primary", to=settings)]), *notes]
    limit = note("The page exports records of up to 10⁷ samples. “Copy Python” goes further.", "warning")
    return [html.P(words), limit, *notes]


def count_table(plan: Plan, others: Mapping[str, Needed]) -> list[Component]:
    """`others` holds the counts of the optimal and the simple detector, which have no m."""
    columns, best = _by_role(plan), _best(plan)

    def cell(role: str, option: Option | None) -> object:
        if option is None or not (settings := export_settings(option)):
            return _samples(option) if option else "–"
        label = f"{_samples(option)} samples: export {NAMES[role]}, m = {option.m}"
        wiring = attrs(data_set=json.dumps(settings), aria_label=label)
        look = f"pick {role}" + (" best" if option == best else "")
        return element("Button", _samples(option), type="button", className=look, **wiring)

    widths = dict.fromkeys(option.m for option in plan.options)
    rows = [[m, *(cell(role, options.get(m)) for role, options in columns.items())] for m in widths]
    optimal, simple = (fmt.needed(others[role]) for role in ("optimal", "simple"))
    headings = ["m", *(key(role, NAMES[role]) for role in columns)]
    return [
        table(headings, rows, "Samples needed for each m", best.m if best else None),
        note(
            f"Optimal: {optimal}. Simple: {simple}. Tuned is not held to g(ω) ≥ 0 here. The "
            "recommendation has the fewest lags that come within 10 % of the fewest samples. "
            "Click any count to export that design."
        ),
    ]


def count_figure(plan: Plan, others: Mapping[str, Needed], widths: Sequence[int]) -> Figure:
    traces = [
        line(role, NAMES[role], widths, [each.value] * len(widths))
        for role, each in others.items()
        if each.value
    ]
    traces += [
        stepped(role, NAMES[role], list(options), [each.samples for each in options.values()])
        for role, options in _by_role(plan).items()
    ]
    shapes = []
    if best := _best(plan):
        traces.append(dots(role_of(best), "Recommended", [best.m], [best.samples], 14))
        shapes.append(rule(x=best.m))
    return figure(
        "Samples needed against lags",
        "Lower is better, and the upright line is the recommended m. A gap means that no record is enough.",
        traces,
        axis(LAGS_AXIS, dtick=2, range=[-0.5, widths[-1] + 0.5]),
        axis("Samples needed", True),
        click={"x": "m"},
        shapes=shapes,
        hovermode="x unified",
    )
