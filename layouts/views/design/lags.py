"""Design's Lags and Target tabs: what each further lag buys, in efficiency and in samples."""

import json
from collections.abc import Mapping

from dash import html
from dash.development.base_component import Component

from detection_core import Ratio, Robust, Tuned
from detection_core.studies import Needed, Option, Plan

from ... import formatting as fmt
from ...controls.settings import number, whole_range
from ...plotting import LAGS_AXIS, NAMES, Figure, are_axis, axis, dots, figure, line, rule, stepped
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
    say,
    slot,
    strong,
    table,
)
from .. import worst_case
from ..toolbars import criterion_controls

# For each banded detector, a value at each m so far, or None where there is none.
ByLags = dict[str, dict[int, float | None]]
_ROLES = {Tuned: "banded", Ratio: "ratio", Robust: "robust"}


def lags_layout() -> html.Div:
    return lane(
        "bandwidth",
        slot("bandwidth-sentence", "sentence", live=True),
        box("toolbar", control("goal", "bandwidth-"), slot("bandwidth-progress")),
        box(
            "pair",
            plot("by-bandwidth", "large"),
            card("What each m costs", slot("bandwidth-table", "compact"), class_name="scrolls"),
        ),
        when="task=bandwidth",
    )


def lags_sentence(scenario: Scenario, ares: ByLags, goal: float, smallest: int | None) -> html.P:
    lead, opening, wanted = scenario.lead, scenario.opening, f"an ARE of {fmt.plain(goal)}"
    best, widest = max(are or 0 for are in ares[lead].values()), f"m\xa0=\xa0{max(ares[lead])}"
    if not best:
        return say(f"{opening} {strong(f'no {scenario.kind} detector up to {widest} works')}.")
    if smallest is None:
        return say(
            f"{opening} {strong(f'no bandwidth up to {widest}')} reaches {wanted}. "
            f"The {worst_case.name(lead)} detector’s best is {strong(fmt.efficiency(best), lead)}."
        )
    return say(
        f"{opening} the {worst_case.name(lead)} detector needs {strong(f'm = {smallest}', lead)} to reach "
        f"{wanted}, and then has {fmt.efficiency(ares[lead][smallest] or 0)}. ",
        button(f"Use m = {smallest}", to={"m": smallest}),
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


def _against_lags(
    title: str, reading: str, levels: Mapping[str, float | None], curves: ByLags, y: dict[str, object]
) -> Figure:
    """`levels` are the values of the detectors that have no lags."""
    widths = whole_range("m")
    traces = [
        line(role, NAMES[role], widths, [x] * len(widths)) for role, x in levels.items() if x is not None
    ]
    traces += [stepped(role, NAMES[role], list(each), list(each.values())) for role, each in curves.items()]
    x = axis(LAGS_AXIS, dtick=2, range=[-0.5, widths[-1] + 0.5])
    return figure(title, reading, traces, x, y, click={"x": "m"}, hovermode="x unified")


def efficiency_figure(scenario: Scenario, ares: ByLags, simple: float, goal: float) -> Figure:
    span = max(1 - min(goal, simple, *(are or 0 for each in ares.values() for are in each.values())), 1e-3)
    y, m = are_axis(1 - 1.05 * span, 1 + 0.05 * span), scenario.m
    title = scenario.titled("efficiency against lags")
    drawn = _against_lags(title, "What more lags buy. Click to choose m.", {"simple": simple}, ares, y)
    drawn["data"] += [
        dots(role, f"{NAMES[role]}, current m", [m], [each.get(m)], 13) for role, each in ares.items()
    ]
    drawn["layout"]["shapes"] = [rule(y=goal, text=f"target {fmt.plain(goal)}")]
    return drawn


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


def _by_role(plan: Plan) -> dict[str, dict[int, Option]]:
    found: dict[str, dict[int, Option]] = {role: {} for role in _ROLES.values()}
    for option in plan.options:
        found[role_of(option)][option.m or 0] = option
    return {role: options for role, options in found.items() if options}


def _best(plan: Plan) -> Option | None:
    return None if plan.remaining else plan.recommended


def target_layout() -> html.Div:
    settings = control("error", "target-"), *criterion_controls("target-")
    return lane(
        "target",
        slot("target-sentence", "sentence", live=True),
        box("toolbar stacked", *settings, slot("target-progress")),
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


def target_sentence(scenario: Scenario, plan: Plan, goal: str) -> list[html.P]:
    opening, best = f"For {goal}{scenario.worst}, ", plan.recommended
    if plan.remaining:
        return [worst_case.waiting(scenario)]
    if best is None:
        is_trivial = plan.cause and plan.cause.code == "needs-no-test"
        verdict = "no detector is needed" if is_trivial else "no banded detector is enough"
        return [say(f"{opening}{strong(verdict)}. {plan.cause}")]
    role, notes = role_of(best), worst_case.filter_notes(scenario, best.samples)
    detector = strong(f"{worst_case.name(role)} detector with m\xa0=\xa0{best.m}", role)
    unit = "sample" if best.samples == 1 else "samples"
    words = f"{opening}build the {detector}. It needs {strong(_samples(best), role)} {unit}. "
    if settings := export_settings(best):
        return [say(words, button("Export this design", "primary", to=settings)), *notes]
    limit = note("The page exports records of up to 10⁷ samples. “Copy Python” goes further.", "warning")
    return [say(words), limit, *notes]


def last_failures(plan: Plan) -> dict[str, Option]:
    """For each role, the option with the most lags that no record is long enough for, if there is one."""
    return {} if plan.remaining else {role_of(x): x for x in plan.options if x.samples is None}


def count_table(plan: Plan, others: Mapping[str, Needed], failed: Mapping[str, Needed]) -> list[Component]:
    """`others` has the counts of the optimal and the simple detector, and `failed` of `last_failures`."""
    columns, best = _by_role(plan), _best(plan)

    def cell(role: str, option: Option | None) -> object:
        if option is None or not (settings := export_settings(option)):
            return _samples(option) if option else "–"
        label = f"{_samples(option)} samples: export {NAMES[role]}, m = {option.m}"
        wiring = attrs(data_set=json.dumps(settings), aria_label=label)
        look = f"pick {role}" + (" best" if option == best else "")
        return element("Button", _samples(option), type="button", className=look, **wiring)

    widths = dict.fromkeys(option.m or 0 for option in plan.options)
    rows = [[m, *(cell(role, options.get(m)) for role, options in columns.items())] for m in widths]
    optimal, simple = (fmt.needed(others[role]) for role in ("optimal", "simple"))
    reasons = [worst_case.causes(others)]
    for role, option in last_failures(plan).items():
        reasons.append(
            worst_case.causes({role: failed[role]}).replace("The", f"At m\xa0=\xa0{option.m}, the")
        )
    headings = ["m", *(key(role, NAMES[role] + ", g free" * (role == "banded")) for role in columns)]
    return [
        table(headings, rows, "Samples needed for each m", best.m if best else None),
        note(
            f"Optimal: {optimal}. Simple: {simple}. {' '.join(reasons)} The recommendation has the fewest "
            "lags that come within 10 % of the fewest samples. Click any count to export that design."
        ),
    ]


def count_figure(plan: Plan, others: Mapping[str, Needed]) -> Figure:
    levels = {role: each.value for role, each in others.items()}
    counts: ByLags = {
        role: {m: x.samples for m, x in options.items()} for role, options in _by_role(plan).items()
    }
    reading = "Lower is better. A gap means that no record is enough."
    y = axis("Samples needed", True)
    drawn = _against_lags("Samples needed against lags", reading, levels, counts, y)
    if best := _best(plan):
        drawn["data"].append(dots(role_of(best), "Recommended", [best.m], [best.samples], 14))
        # Curves crowd the top and the bottom of the plot, so the label stands halfway up.
        mark = rule(x=best.m, text="recommended", left=(best.m or 0) > 12, textposition="middle")
        drawn["layout"]["shapes"] = [mark]
    return drawn
