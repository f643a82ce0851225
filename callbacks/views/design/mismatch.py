"""Design's Mismatch tab: detectors that are held while the signal or the noise moves."""

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from detection_core import Detector, ErrorProbabilities, Problem
from detection_core.studies import compare_detectors
from layouts.calls import evaluated, lazy
from layouts.controls.families import steps
from layouts.plotting import detector_names
from layouts.results import Criterion, Curve, Scenario, Sweep
from layouts.views.design import mismatch
from layouts.widgets import note

from ...dispatch.controls import Controls, correlation_sweep
from ...dispatch.lanes import Answer
from .. import solving
from ..asking import Row, ask, each_in_steps
from .detector import chosen_detector


def _mirrored(*offsets: float) -> tuple[float, ...]:
    return (*(-each for each in reversed(offsets)), 0.0, *offsets)


# A long record fails within a small change, so the points crowd around none.
_LEVELS = _mirrored(0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.25, 1.5, 2.0)
_FEW_OFFSETS = _mirrored(0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.5, 8.0, 10.0, 12.0, 15.0)
_TINTS = _mirrored(0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
# Where a detector stops working is given to this many decimals of each setting.
_PLACES = {"snr": 1, "a": 3, "M": 0}


def _held_detectors(
    controls: Controls, scenario: Scenario, ratio: bool
) -> tuple[dict[str, Detector], dict[str, str], str]:
    """The detectors and their labels, with the chosen one among them, and its role."""
    detectors, chosen = solving.detectors(scenario, ratio), chosen_detector(controls, scenario)
    names = detector_names(scenario.m, detectors)
    return detectors | {chosen.role: chosen.detector}, names | {chosen.role: chosen.label}, chosen.role


def _edges(sweep: Sweep, exponents: Sequence[float], fails: Callable[[float], bool]) -> list[float | None]:
    """The nearest values below and above the design point at which a detector fails, if it does."""
    edges: list[float | None] = []
    points, scale = list(zip(sweep.values, exponents, strict=True)), 10 ** _PLACES[sweep.setting]
    for side in (-1, 1):
        failing = [side * x for x, exponent in points if not exponent and side * x > side * sweep.current]
        if not failing:
            edges.append(None)
            continue
        working = max(side * x for x, _ in points if side * x < min(failing))
        between = range(math.floor(working * scale) + 1, math.ceil(min(failing) * scale - 1e-6))
        at = bisect(between, False, key=lambda x: fails(side * x / scale))
        edges.append(side * (between.start + at) / scale + 0.0)
    return edges


def signal_moves(controls: Controls, _: object) -> Answer:
    scenario = truth = controls.scenario()
    snr_db, noise, family = scenario.snr_db, scenario.receiver.noise, scenario.family
    detectors, names, role = _held_detectors(controls, scenario, ratio=False)
    criterion = controls.criterion()
    built = {
        name: evaluated(solving.built(scenario.problem, each, criterion)) for name, each in detectors.items()
    }
    frozen = {name: each.frozen_at(scenario.signals, snr_db, noise) for name, each in built.items()}
    if family.sweep and controls["drift"] == "correlation":
        ends, truth = (scenario.parameter_range or ())[1:], scenario.parameter_known
        grid = {*scenario.grid(family.sweep, family.columns), scenario.parameters[0], *ends}
        sweep = correlation_sweep(scenario, sorted(grid))
    else:
        offsets = scenario.grid(tuple(steps(-15, 15, 0.25)), _FEW_OFFSETS)
        levels = [round(snr_db + offset, 9) if offset else snr_db for offset in offsets]
        sweep = Sweep("snr", "True SNR (dB)", levels, snr_db)

    def along(values: Sequence[float], held: Sequence[Detector]) -> Sequence[Curve]:
        by_snr = sweep.setting == "snr"
        signals = truth.signals if by_snr else [truth.moved_to(x).signals for x in values]
        levels = values if by_snr else snr_db
        return ask(lazy(compare_detectors)(signals, levels, held, noise=noise, criterion=criterion.name))

    curves = dict(zip(frozen, along(sweep.values, list(frozen.values())), strict=True))
    exponents = curves[role].exponent.tolist()
    edges = None
    if exponents[sweep.values.index(sweep.current)]:
        edges = _edges(sweep, exponents, lambda x: not along([x], [frozen[role]])[0].exponent[0])
    notes = solving.notes(scenario, *curves.values())
    if controls["drift"] == "correlation" and not family.sweep:
        notes.append(note("This signal has no one measure of correlation, so the SNR moves instead."))
    left, right = mismatch.mismatch_figures(sweep, curves, names, role, scenario.parameter_range)
    return Answer(
        figures={"mismatch-exponents": left, "mismatch-efficiency": right},
        parts={
            "mismatch-sentence": [mismatch.mismatch_sentence(scenario, truth, role, sweep, edges), *notes]
        },
    )


def _sizes(found: ErrorProbabilities) -> Row:
    logs = found.log_false_alarm, found.log_miss, found.log_error
    return [abs(log) if math.isfinite(log) else None for log in logs]


def noise_moves(controls: Controls, token: object) -> Answer:
    """The marked noise comes first, and then the curves, a few points at each step."""
    scenario, alpha, error = controls.scenario(), controls["alpha"], controls["error"]
    if controls["drift"] == "colour":
        sweep = Sweep("tint", "Added noise correlation", _TINTS, controls["tint"])
    else:
        sweep = Sweep("louder", "True noise level (dB above nominal)", _LEVELS, controls["louder"])
    problem, (detectors, names, _) = scenario.problem, _held_detectors(controls, scenario, ratio=True)
    built, criterion = scenario.receiver.noise, Criterion(false_alarm=alpha)
    counts = solving.counts(problem, detectors, error, criterion)
    sized = {name: int(found.value) for name, found in counts.items() if found.value}
    held = {name: detectors[name].frozen_at(problem.signal, problem.snr_db, built) for name in sized}

    def truth(change: float) -> Problem:
        """The call for the problem once the noise has changed, and the signal's power has not."""
        if sweep.setting == "tint":
            return lazy(replace)(problem, noise=lazy(built).tinted(change))
        return lazy(replace)(problem, snr_db=problem.snr_db - change, noise=lazy(built).louder(change))

    def errors(name: str, moved: Problem) -> ErrorProbabilities:
        return moved.performance(held[name], false_alarm=alpha, quick=True).at(sized[name])

    points = {name: ask(errors(name, truth(sweep.current))) for name in sized}
    calls = [errors(*each) for each in product(sized, map(truth, sweep.values))]
    rows = each_in_steps(calls, _sizes, token, width=3, largest=1e300, eager=False)
    whole = len(rows) - len(rows) % len(sweep.values)
    logs = np.array(rows[:whole], float).reshape(-1, len(sweep.values), 3) * (-1, -1, 1)
    curves = dict(zip(sized, logs, strict=False))
    figures = mismatch.noise_figures(sweep, names, curves, points, (alpha, error))
    return Answer(
        figures=dict(zip(("mismatch-alarms", "mismatch-misses"), figures, strict=True)),
        parts={
            "noise-mismatch-sentence": mismatch.noise_sentence(scenario, sweep, points, alpha),
            "noise-mismatch-table": mismatch.noise_table(names, counts, points),
        },
        next=rows if len(rows) < len(calls) else None,
    )
