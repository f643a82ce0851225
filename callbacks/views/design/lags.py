"""Design's Lags tab, a few designs at each step."""

from dataclasses import replace

from detection_core import Simple
from layouts.calls import lazy
from layouts.controls.settings import whole_range
from layouts.views import worst_case
from layouts.views.design import lags as tab
from layouts.widgets import progress, unconverged

from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from .. import solving
from ..asking import each_in_steps, scripted


@scripted
def view(controls: Controls, token: object) -> Answer:
    scenario, goal, criterion = controls.scenario(), controls["goal"], controls.criterion()
    widths, roles = whole_range("m"), solving.banded_roles(scenario)
    places = [(role, m) for m in widths for role in roles if m or role != "ratio"]
    built = [
        solving.built(scenario.problem, replace(scenario, m=m).detector(role), criterion)
        for role, m in places
    ]
    calls = [lazy(scenario.problem).exponents(each, criterion=criterion.name) for each in built]
    rows = each_in_steps(calls, lambda each: [each.are if each.converged else None], token, 1, largest=2)
    ares: tab.ByLags = {role: {} for role in roles}
    for (role, m), (are,) in zip(places, rows, strict=False):
        ares[role][m] = are
    finished, simple = len(rows) == len(calls), solving.scores(scenario.problem, Simple(), criterion).are
    smallest = next((m for m, are in ares[scenario.lead].items() if (are or 0) >= goal), None)
    sentence = tab.sentence(scenario, ares, goal, smallest) if finished else worst_case.waiting(scenario)
    cautions = [unconverged()] if [None] in rows else []
    return Answer(
        figures={"by-bandwidth": tab.efficiency_figure(scenario, ares, simple, goal, widths)},
        parts={
            "bandwidth-sentence": [sentence, *cautions, *worst_case.nominal_notes(scenario)],
            "bandwidth-progress": None if finished else progress("Designing", len(rows), len(calls)),
            "bandwidth-table": tab.cost_table(ares, smallest, scenario.signal.iq),
        },
        next=None if finished else rows,
    )
