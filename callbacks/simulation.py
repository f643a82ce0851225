"""The Simulate button, a tenth of a second at each step. The tally travels in the token."""

import time
from typing import Any

import numpy as np

from detection_core.checks import real_array
from detection_core.finite.probabilities import Trial
from detection_core.finite.tally import BINS, Tally, histogram_edges
from layouts import simulation
from layouts.plotting import detector_names
from layouts.settings import LONGEST_SIMULATED, SIMULATION_BUDGET
from layouts.widgets import progress

from . import exponents
from .controls import BadInput, Controls
from .lanes import STEP_SECONDS, Answer
from .samples import threshold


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


def _tally(token: Any, detectors: int, lengths: int, trials: int) -> Tally:
    shapes = ((), (detectors, lengths, 2), (detectors, 2, BINS))
    if token is None:
        return Tally(0, np.zeros(shapes[1], dtype=int), np.zeros(shapes[2], dtype=int))
    parts = (
        [real_array("The simulation’s progress", part) for part in token[:4]]
        if isinstance(token, list)
        else []
    )
    if (
        tuple(part.shape for part in parts) != shapes
        or not 0 <= parts[0] < trials
        or any(((part < 0) | (part > parts[0])).any() for part in parts)
    ):
        raise BadInput("The simulation’s progress is damaged.")
    return Tally(int(parts[0]), parts[1].astype(int), parts[2].astype(int))


def run(controls: Controls, token: Any) -> Answer:
    n, total, seed = controls["n"], controls["trials"], controls["seed"]
    _check_budget(n, total)
    scenario, criterion = controls.scenario(), controls.criterion()
    detectors, labels = exponents.detectors(scenario), detector_names(scenario.m)
    lengths = sorted({max(n // share, 1) for share in (1, 2, 4)})
    tally = _tally(token, len(detectors), len(lengths), total)
    trials = [Trial.of(scenario.signal, scenario.snr_db, each, criterion) for each in detectors.values()]
    thresholds = np.array(
        [
            [
                threshold(scenario.signal, scenario.snr_db, each, length, criterion, True)[0]
                for length in lengths
            ]
            for each in detectors.values()
        ]
    )
    edges = np.array(
        [histogram_edges(trial, n, row[-1]) for trial, row in zip(trials, thresholds, strict=True)]
    )
    deadline = time.monotonic() + STEP_SECONDS
    tally.advance(trials, lengths, thresholds, edges, total, seed, lambda: time.monotonic() > deadline)

    rates = {name: (tally.rate(row, -1, 0), tally.rate(row, -1, 1)) for row, name in enumerate(detectors)}
    points = [
        trace
        for row, name in enumerate(detectors)
        for trace in simulation.error_points(
            name, labels[name], lengths, [tally.judged(row, at, criterion) for at in range(len(lengths))]
        )
    ]
    finished = tally.done == total
    return Answer(
        figures={"histograms": simulation.histogram_figure(edges, tally.histograms, tally.done, scenario.m)},
        overlays={
            "errors": points,
            "roc": [simulation.roc_point(name, labels[name], *pair) for name, pair in rates.items()],
        },
        parts={
            "simulation-table": simulation.result_table(rates, tally.done, n, scenario.m),
            "simulation-progress": progress(f"{tally.done:,} of {total:,} trials", tally.done, total),
        },
        python=simulation.python(tally.done, seed) if finished else "",
        next=None if finished else [tally.done, tally.mistakes.tolist(), tally.histograms.tolist()],
    )
