"""Design's Target tab: the library's plan, a few detectors at each step."""

from functools import partial

from detection_core import Optimal, Problem, Simple
from detection_core.studies import Plan
from layouts.calls import lazy
from layouts.controls.settings import whole_range
from layouts.results import Criterion
from layouts.views import worst_case
from layouts.views.design import target as tab

from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from .. import solving
from ..asking import one_in_steps, scripted


def plan(problem: Problem, error: float, criterion: Criterion, token: object) -> Plan:
    """One more step of the plan. While some of it remains, its `progress` is the token for the next."""
    call = partial(lazy(problem).plan, error, **criterion.arguments, quick=True)
    return one_in_steps(call, token, lambda found: not found.remaining)


@scripted
def view(controls: Controls, token: object) -> Answer:
    # Every banded detector is tried, so the sidebar's plays no part.
    scenario, error, criterion = (
        controls.signal_scenario(controls["snr"]),
        controls["error"],
        controls.criterion(),
    )
    found = plan(scenario.problem, error, criterion, token)
    others = solving.counts(scenario.problem, {"optimal": Optimal(), "simple": Simple()}, error, criterion)
    return Answer(
        figures={"by-lags": tab.count_figure(found, others, whole_range("m"))},
        parts={
            "target-sentence": tab.sentence(scenario, found, criterion.goal(error))
            + worst_case.nominal_notes(scenario),
            "target-progress": tab.progress_bar(found),
            "target-table": tab.count_table(found, others),
        },
        next=found.progress if found.remaining else None,
    )
