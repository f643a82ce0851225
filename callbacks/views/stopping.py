"""The Samples view's tests that end by themselves: when they are sure, or when the signal begins."""

from dataclasses import replace
from typing import cast

import numpy as np

from detection_core import ChangeDetector, Problem, SequentialTest
from detection_core.studies import Needed
from layouts.calls import lazy, named
from layouts.plotting import Figure
from layouts.results import Criterion, Scenario
from layouts.views import stopping
from layouts.widgets import progress

from ..dispatch.controls import Controls
from ..dispatch.lanes import Answer
from . import solving
from .asking import ask, each_in_steps, run

_PATHS = 6
_INTERVALS = [1e3, 1e4, 1e5, 1e7, 1e12]  # Past the first few, the delay is a straight line.


def _sequential_test(problem: Problem, m: int, error: float, criterion: Criterion) -> SequentialTest:
    return lazy(problem).sequential_test(m, error, false_alarm=criterion.false_alarm)


def chosen_test(controls: Controls, problem: Problem, ending: str) -> SequentialTest | ChangeDetector:
    """The call that makes the test with this ending."""
    if ending == "sure":
        return _sequential_test(problem, controls["m"], controls["error"], controls.criterion())
    return lazy(problem).change_detector(controls["m"], controls["interval"])


def beside_fixed(
    scenario: Scenario, error: float, criterion: Criterion, seed: int = 0
) -> tuple[SequentialTest, Needed, Figure]:
    """The call that makes Wald's test, the samples that one of fixed length needs, and runs beside those."""
    call = _sequential_test(scenario.problem, scenario.m, error, criterion)
    fixed = solving.count(scenario.problem, scenario.detector(scenario.lead), error, criterion)
    test = named("test", call, ask(call))
    paths = ask(test.paths(_PATHS, seed))
    return test, fixed, stopping.sure_paths_figure(run(test), paths, fixed.value, scenario.lead)


def when_sure(controls: Controls, _: object) -> Answer:
    scenario, error, asked = controls.scenario(), controls["error"], controls.criterion()
    criterion = replace(asked, prior=0.5)  # Wald's test holds each error to the target, whatever the prior.
    goal = criterion.goal(error) + ("" if criterion == asked else " at a prior of 0.5")
    test, fixed, paths = beside_fixed(scenario, error, criterion, controls["seed"])
    lengths = ask(test.lengths)
    spread = stopping.lengths_figure(lengths, fixed.value, scenario.lead)
    return Answer(
        figures={"sure-paths": paths, "sure-lengths": spread},
        parts={
            "sure-sentence": stopping.sure_sentence(scenario, lengths, fixed, goal),
            "sure-table": stopping.length_table(run(test), lengths, ask(test.ripple_tolerated_db)),
        },
    )


def at_onset(controls: Controls, token: object) -> Answer:
    """The chosen detector comes first, and then the delays of one bandwidth at each step."""
    scenario, interval = controls.scenario(), controls["interval"]
    # With too few lags, the signal may be under its wall.
    others = {str(m): replace(scenario, m=m).detector(scenario.lead) for m in stopping.BANDWIDTHS}
    walls = solving.walls(scenario.problem, others).items()
    working = [int(m) for m, wall in walls if wall is None or wall < scenario.snr_db]
    widths = list(dict.fromkeys([scenario.m, *working]))
    calls = [lazy(scenario.problem).change_detector(m, _INTERVALS[2]).delay_curve(_INTERVALS) for m in widths]
    call = cast(ChangeDetector, chosen_test(controls, scenario.problem, "onset"))
    watch = named("watch", call, made := ask(call))
    delays, figures, parts = ask(watch.delays), {}, dict[str, object]()
    if token is None:
        figures["onset-paths"] = stopping.onset_paths_figure(
            made, run(watch.paths(_PATHS, controls["seed"])), scenario.lead
        )
        parts["onset-sentence"] = stopping.onset_sentence(scenario, delays, interval)
        parts["onset-table"] = stopping.length_table(made, [delays], ask(watch.ripple_tolerated_db))

    rows = each_in_steps(calls, np.ndarray.tolist, token, len(_INTERVALS), 1e300, eager=False)
    curves, finished = dict(zip(widths, rows, strict=False)), len(rows) == len(calls)
    figures["onset-lengths"] = stopping.delays_figure(scenario, _INTERVALS, curves, interval, delays.mean)
    bar = None if finished else progress("Calibrating", len(rows), len(calls))
    return Answer(figures, parts | {"onset-progress": bar}, next=None if finished else rows)
