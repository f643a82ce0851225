"""Design's Target tab: the samples that each detector needs at each m, and the one to build."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from dash import html
from dash.development.base_component import Component

from ... import formatting as fmt
from ...controls.settings import number
from ...plotting import LAGS_AXIS, NAMES, Figure, axis, dots, figure, line, rule, stepped
from ...results import ByDetector, Criterion, Fields, Scenario
from ...snippets import BY_LAGS, snippet
from ...widgets import attrs, box, button, card, control, element, key, lane, note, plot, slot, table
from .. import worst_case
from ..samples import criterion_controls

TITLE = "Samples needed against lags"
# For each banded detector, its count of samples at each m so far.
Counts = Mapping[str, Mapping[int, Fields]]
_USES = {"banded": "tuned", "ratio": "ratio", "robust": "robust"}


class Candidate(NamedTuple):
    """A detector, its number of lags, and the record length that surely meets the target."""

    role: str
    m: int
    n: int

    @classmethod
    def of(cls, role: str, m: int, count: Fields) -> "Candidate":
        return cls(role, m, int(count["value"] + count["slack"]))

    @property
    def fits(self) -> bool:
        """Whether the page can export so long a record."""
        return self.n <= number("n").high

    @property
    def settings(self) -> dict[str, str | int]:
        """What makes Export show it."""
        n = min(self.n, int(number("n").high))
        return {"task": "export", "adopt": "no", "use": _USES[self.role], "m": self.m, "n": n}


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


def sentence(scenario: Scenario, counts: Counts, best: Candidate | None, goal: str) -> list[html.P]:
    opening = f"For {goal}, " + (f"in the worst case for {scenario.unknowns}, " if scenario.uncertain else "")
    if best is None:
        remedy = (
            "Narrow a range, or raise the SNR."
            if scenario.uncertain
            else "Raise the SNR, or ease the target."
        )
        verdict = html.Strong(f"no banded detector up to m\xa0=\xa0{max(counts['banded'])} is enough")
        return [html.P([opening, verdict, f" within 10⁹ samples. {remedy}"])]
    words = [
        f"{opening}build the ",
        html.Strong(f"{worst_case.name(best.role)} detector with m\xa0=\xa0{best.m}", className=best.role),
        ". It needs ",
        html.Strong(fmt.samples(counts[best.role][best.m]), className=best.role),
        " sample. " if best.n == 1 else " samples. ",
    ]
    if best.fits:
        return [html.P([*words, button("Export this design", "primary", to=dict(best.settings))])]
    return [
        html.P(words),
        note("The page exports records of up to 10⁷ samples. “Copy Python” goes further.", "warning"),
    ]


def count_table(counts: Counts, others: ByDetector, best: Candidate | None) -> list[Component]:
    """`others` holds the counts of the optimal and the simple detector, which have no m."""

    def cell(role: str, m: int) -> object:
        if m not in counts[role]:
            return "–"
        found = counts[role][m]
        if not found["value"] or not (candidate := Candidate.of(role, m, found)).fits:
            return fmt.samples(found)
        wiring = attrs(
            data_set=json.dumps(candidate.settings),
            aria_label=f"{fmt.samples(found)} samples: export {NAMES[role]}, m = {m}",
        )
        look = f"pick {role}" + (" best" if candidate == best else "")
        return element("Button", fmt.samples(found), type="button", className=look, **wiring)

    rows = [[m, *(cell(role, m) for role in counts)] for m in counts["banded"]]
    optimal, simple = (fmt.samples(others[role]) for role in ("optimal", "simple"))
    return [
        table(
            ["m", *(key(role, NAMES[role]) for role in counts)],
            rows,
            "Samples needed for each m",
            best and best.m,
        ),
        note(
            f"Optimal: {optimal}. Simple: {simple}. The recommendation has the fewest lags that come within "
            "10 % of the fewest samples. Click any count to export that design."
        ),
    ]


def count_figure(counts: Counts, others: ByDetector, best: Candidate | None, widest: int) -> Figure:
    lags = range(widest + 1)
    traces = [
        line(role, NAMES[role], lags, [found["value"]] * len(lags))
        for role, found in others.items()
        if found["value"]
    ]
    traces += [
        stepped(role, NAMES[role], list(each), [found["value"] for found in each.values()])
        for role, each in counts.items()
    ]
    shapes = []
    if best:
        traces.append(dots(best.role, "Recommended", [best.m], [counts[best.role][best.m]["value"]], 14))
        shapes.append(rule(x=best.m))
    return figure(
        TITLE,
        "Lower is better, and the upright line is the recommended m. A gap means that no record is enough.",
        traces,
        axis(LAGS_AXIS, dtick=2, range=[-0.5, widest + 0.5]),
        axis("Samples needed", True),
        click={"x": "m"},
        shapes=shapes,
        hovermode="x unified",
    )


def python(scenario: Scenario, counts: Counts, error: float, criterion: Criterion, widest: int) -> str:
    lags = range(widest + 1)
    kinds = "\n".join(
        f'kinds["{NAMES[role]}"] = [{BY_LAGS[role]} for m in {lags[1:] if role == "ratio" else lags}]'
        for role in counts
    )
    body = f"""
kinds = {{}}
{kinds}
plan = problem.plan({error!r}, sum(kinds.values(), []), {criterion.python}, quick=True)
print("recommended", plan.recommended)
needed = {{option.detector: option.samples for option in plan.options}}
counts = plots["{TITLE}"] = {{"m": {lags}}}
for name, detectors in kinds.items():
    counts[name] = [needed[detector] for detector in detectors]
for detector in (Optimal(), Simple()):
    performance = problem.performance(detector, {criterion.python}, quick=True)
    counts[str(detector)] = [performance.samples_needed({error!r}).value] * {widest + 1}
"""
    return snippet(body, scenario)
