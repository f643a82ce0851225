"""Design's Target tab, a few detectors at each step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dash import html

from detection_core import Detector
from detection_core.studies import Option, Plan
from layouts.controls.settings import whole_range
from layouts.results import Criterion, Fields, Scenario
from layouts.views import worst_case
from layouts.views.design import target as tab
from layouts.widgets import progress

from ...dispatch.controls import Controls
from ...dispatch.lanes import Answer
from .. import exponents, samples
from ..steps import Row, advance


class Survey(NamedTuple):
    """The counts so far. Until they are all in, there is a `progress` bar, a `next` token and no `best`."""

    counts: tab.Counts
    best: tab.Candidate | None
    progress: html.Div | None
    next: list[Row] | None


def survey(
    scenario: Scenario, error: float, criterion: Criterion, lags: Sequence[int], token: object
) -> Survey:
    """One more step of counting the samples that each banded detector needs, at each of these m."""
    problem, roles = scenario.problem, exponents.banded_roles(scenario)
    tasks = [(role, m) for m in lags for role in roles if m or role != "ratio"]

    def detector(role: str, m: int) -> Detector:
        return exponents.detector(replace(scenario, m=m), role)

    def work(task: tuple[str, int]) -> Row:
        found = samples.count(problem, detector(*task), error, criterion)
        return [found["value"], found["slack"]]

    rows = advance(tasks, work, token, width=2, largest=10**9)
    counts: dict[str, dict[int, Fields]] = {role: {} for role in roles}
    for (role, m), (value, slack) in zip(tasks, rows, strict=False):
        counts[role][m] = {"value": value and int(value), "slack": slack or 0}
    if len(rows) < len(tasks):
        return Survey(counts, None, progress("Counting samples", len(rows), len(tasks)), rows)
    options = {Option(detector(role, m), *counts[role][m].values()): (role, m) for role, m in tasks}
    if (chosen := Plan(tuple(options)).recommended) is None:
        return Survey(counts, None, None, None)
    role, m = options[chosen]
    return Survey(counts, tab.Candidate.of(role, m, counts[role][m]), None, None)


def view(controls: Controls, token: object) -> Answer:
    # Every m is tried, so the sidebar's plays no part.
    scenario = controls.signal_scenario(controls["snr"], 1, controls["nonnegative"])
    error, criterion, lags = controls["error"], controls.criterion(), whole_range("m")
    found = survey(scenario, error, criterion, lags, token)
    unbanded = {role: exponents.detector(scenario, role) for role in ("optimal", "simple")}
    others = samples.counts(scenario, unbanded, error, criterion)
    sentence = [worst_case.waiting(scenario)]
    if found.next is None:
        sentence = tab.sentence(scenario, found.counts, found.best, criterion.goal(error))
    return Answer(
        figures={"by-lags": tab.count_figure(found.counts, others, found.best, lags[-1])},
        parts={
            "target-sentence": sentence + worst_case.nominal_notes(scenario),
            "target-progress": found.progress,
            "target-table": tab.count_table(found.counts, others, found.best),
        },
        python=tab.python(scenario, found.counts, error, criterion, lags[-1]),
        next=found.next,
    )
