"""The Simulate button, a tenth of a second at each step. The tally travels in the token."""

from typing import cast

from layouts.controls.settings import LONGEST_SIMULATED, SIMULATION_BUDGET
from layouts.plotting import detector_names
from layouts.views import simulation
from layouts.widgets import progress

from ..dispatch.controls import BadInput, Controls
from ..dispatch.lanes import STEP_SECONDS, Answer
from .samples import shown_detectors

CountsSoFar = tuple[int, list[list[list[int]]], list[list[list[int]]]]


def _check_budget(n: int, trials: int) -> None:
    if n > LONGEST_SIMULATED:
        fitting = min(trials, SIMULATION_BUDGET // LONGEST_SIMULATED)
        raise BadInput(
            f"A simulated record has at most {LONGEST_SIMULATED:,} samples. "
            f"n = {LONGEST_SIMULATED:,} with {fitting:,} trials would fit."
        )
    if n * trials > SIMULATION_BUDGET:
        raise BadInput(
            f"That is {n * trials:,} samples, and the budget is {SIMULATION_BUDGET:,}. At n = {n:,}, "
            f"{SIMULATION_BUDGET // n:,} trials would fit."
        )


def run(controls: Controls, token: object) -> Answer:
    n, total, seed = controls["n"], controls["trials"], controls["seed"]
    _check_budget(n, total)
    scenario, criterion = controls.scenario(), controls.criterion()
    detectors = shown_detectors(controls, scenario)
    labels = detector_names(scenario.m, detectors)
    lengths = sorted({max(n // share, 1) for share in (1, 2, 4)})
    resume = cast(CountsSoFar | None, token)  # The library checks it.
    tally = scenario.problem.tally(
        detectors.values(), lengths, total, seed, **criterion.arguments, resume=resume, seconds=STEP_SECONDS
    )
    rates = {name: (tally.rate(row, -1, 0), tally.rate(row, -1, 1)) for row, name in enumerate(detectors)}
    points = [
        trace
        for row, name in enumerate(detectors)
        for trace in simulation.error_points(
            name, labels[name], lengths, [tally.judged(row, at) for at in range(len(lengths))]
        )
    ]
    finished = tally.done == total
    return Answer(
        figures={"histograms": simulation.histogram_figure(tally, labels, scenario.signal.iq)},
        overlays={
            "errors": points,
            "roc": [simulation.roc_point(name, labels[name], *pair) for name, pair in rates.items()],
        },
        parts={
            "simulation-table": simulation.result_table(rates, tally.done, n, labels, scenario.unknowns),
            "simulation-progress": progress(f"{tally.done:,} of {total:,} trials", tally.done, total),
        },
        python=simulation.python(scenario, detectors, lengths, total, seed, criterion) if finished else "",
        next=None if finished else tally.progress,
    )
