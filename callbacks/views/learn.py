"""The Learn view: the lesson, the paper's figures and claims, and the sensor chain."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from detection_core import InputError, Simple
from detection_core.studies import paper_claims
from layouts.calls import lazy, named
from layouts.controls.settings import SENSORS
from layouts.plotting import Figure
from layouts.results import Criterion, Scenario
from layouts.views import compare, learn
from layouts.views import lesson as text

from ..dispatch.controls import Controls, correlation_sweep
from ..dispatch.lanes import Answer
from . import samples, solving, stopping
from .asking import ask, run
from .compare import curves, tables

_TARGETS = (1e-2, 1e-4, 1e-8, 1e-16)
_LESSON_SNRS, _WIDEST = (10.0, -10.0), 6
_DRAWN = 200


def _paths(scenario: Scenario, _: Criterion) -> Figure:
    idle, active = run(lazy(scenario.nominal).draw(_DRAWN, seed=1))
    return text.paths_figure(idle.real, active.real, scenario.signal.iq)


def _weights(scenario: Scenario, _: Criterion) -> Figure:
    problem, iq = lazy(scenario.problem), scenario.signal.iq
    weights = {role: ask(problem.lag_weights(each, 16)) for role, each in solving.detectors(scenario).items()}
    drawn = {role: (np.abs(each) if iq else each).tolist() for role, each in weights.items()}
    return text.weights_figure(drawn, scenario.m, iq)


def _counts(scenario: Scenario, criterion: Criterion) -> Figure:
    problem, detectors = scenario.problem, solving.detectors(scenario)
    targets = scenario.grid(_TARGETS, _TARGETS[::2])  # Five detectors leave room for fewer.
    counts = {error: solving.counts(problem, detectors, error, criterion) for error in targets}
    ares = {role: solving.as_built(problem, each, criterion).are for role, each in detectors.items()}
    return text.counts_figure(counts, ares, scenario.m, criterion)


def _neighbours(scenario: Scenario, criterion: Criterion) -> Figure:
    ares = {}
    for snr_db in _LESSON_SNRS:
        problem = replace(scenario, snr_db=snr_db).problem
        banded = ask(lazy(problem).by_bandwidth(_WIDEST, scenario.nonnegative, criterion=criterion.name))
        ares[snr_db] = [solving.scores(problem, Simple(), criterion).are, *banded.are.tolist()]
    return text.neighbours_figure(ares, scenario.lead)


# Each step's figure, and the most stops in one of its tables. The SNR wall's comes in several answers.
_STEPS: tuple[tuple[Callable[[Scenario, Criterion], Figure] | None, int], ...] = (
    (_paths, 128),
    (_weights, 128),
    (samples.decay_figure, 16),
    (_counts, 16),
    (_neighbours, 32),
    (None, 4),
    (lambda scenario, criterion: stopping.beside_fixed(scenario, text.MISS, criterion)[-1], 4),
)


def lesson(controls: Controls, token: object) -> Answer:
    number, scenario, unfinished = controls["step"], controls.scenario(), None
    draw, most = _STEPS[number - 1]
    criterion = controls.criterion() if text.STEPS[number - 1].follows_criterion else text.CRITERION
    if draw:
        figure = draw(scenario, criterion)
    else:
        figure, _, unfinished = samples.wall_plot(scenario, text.MISS, criterion, token)
    # The first step draws records, and uses no detector.
    notes = solving.notes(scenario, solving.design(scenario, scenario.lead)) if number > 1 else []
    return Answer(
        {"lesson": figure},
        {
            "lesson-text": text.step_text(number),
            "lesson-task": [text.step_task(number), *text.step_notes(number, scenario, criterion), *notes],
        },
        next=unfinished,
        # In a worst case, each count of samples is a search.
        tables=scenario.grid(tables(scenario, most), tables(scenario) if most > 16 else {}),
    )


def figures(controls: Controls, token: object) -> Answer:
    _, family, studied, snrs = learn.FIGURES[controls["figure"]]
    scenario = Controls({"signal": family, "snr": 10.0, "m": 1}).scenario()
    sweep = correlation_sweep(scenario, scenario.family.sweep)
    levels = {level: curves(replace(scenario, snr_db=level), sweep, ["optimal", studied]) for level in snrs}
    left = compare.Plotted(scenario, sweep, levels[10.0], paper=True)
    right = replace(left, curves={"optimal": left.curves["optimal"]}, levels=levels)
    return Answer(
        figures={
            "panel-a": compare.exponents_figure(left) | {"title": "(a) Error exponents at 10 dB"},
            "panel-b": compare.efficiency_figure(right) | {"title": "(b) Efficiency at each SNR"},
        },
        parts={"figures-caption": learn.figure_caption(controls["figure"])},
    )


def claims(controls: Controls, _: object) -> Answer:
    return Answer(parts={"claims": learn.claims(ask(lazy(paper_claims)()))})


def chain(controls: Controls, _: object) -> Answer:
    scenario, at, present = controls.scenario(), controls["sensor"], controls["truth"] == "signal"
    problem, seed, role = lazy(scenario.problem), controls["seed"], solving.buildable_role(scenario)
    own = named("detector", problem.realise(solving.design(scenario, role).detector, SENSORS))
    readings = named("readings", problem.draw(_DRAWN, seed, whitened=True)[int(present)][:SENSORS])
    terms, threshold = ask(own.terms(readings)).tolist(), ask(own.threshold)
    try:
        call = problem.sequential_test(scenario.m, text.MISS)
        test = ask(call)
        raw = problem.draw(_DRAWN + test.taps.size - 1, seed)[int(present)]
        sums = run(named("test", call, test).sums(raw))
        early = learn.Stopping(sums[:SENSORS].tolist(), test.lower, test.upper)
    except InputError:  # The cases clash.
        early = None
    row = learn.Chain(terms, threshold, at, role)
    return Answer(
        figures={"chain": learn.chain_figure(row), "chain-early": learn.stopping_figure(row, early)},
        parts={
            "chain-sentence": [
                learn.chain_sentence(row, present),
                *learn.chain_notes(scenario, role),
                *solving.notes(scenario),
            ],
            "chain-sensors": learn.sensor_row(run(readings).tolist(), row, scenario.m),
            "chain-formula": learn.chain_formula(scenario.signal.iq),
        },
    )
