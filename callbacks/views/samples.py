"""The Samples view for a test of fixed length: its counts and curves, its statistic, and its simulation."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from detection_core import Detector, ErrorProbabilities, Problem
from detection_core.studies import Performance
from layouts.calls import lazy
from layouts.controls.settings import LONGEST_SIMULATED, SIMULATION_BUDGET
from layouts.plotting import Figure, detector_names
from layouts.results import Criterion, Scenario
from layouts.views import samples, statistic
from layouts.widgets import progress

from ..dispatch.controls import BadInput, Controls
from ..dispatch.lanes import Answer
from . import solving
from .asking import ask, ask_each, is_ready, mention, one_in_steps

_LONGEST = 10**9
_LOG_POINTS = 28
# The second step's token, unless the curves wait for that step too. It is then their last n.
_REST = "the rest"


def _studies(
    problem: Problem, chosen: dict[str, Detector], criterion: Criterion
) -> list[tuple[str, Performance]]:
    return [(role, solving.performance(problem, each, criterion)) for role, each in chosen.items()]


def _drawn(controls: Controls, scenario: Scenario) -> dict[str, Detector]:
    """The ratio detector is always counted. Its curves are slow, so they come only where it is a rival."""
    every = solving.detectors(scenario, ratio=True)
    if every == (usual := solving.detectors(scenario)) or controls["walls"] or controls["use"] == "ratio":
        return every
    rivals = {role: every[role] for role in ("ratio", "banded")}
    ratio, tuned = solving.counts(scenario.problem, rivals, controls["error"], controls.criterion()).values()
    return every if ratio.value and ratio.value <= (tuned.value or math.inf) else usual


def _lengths_to(scenario: Scenario, reach: float, log: bool = False) -> list[int]:
    """The record lengths of a curve, from 1 to a round length at or past `reach`."""
    unit = 10 ** math.floor(math.log10(max(reach, 10)))
    longest = min(next(size * unit for size in (1, 1.5, 2, 3, 4, 5, 7, 10) if size * unit >= reach), _LONGEST)
    if log:  # On this axis a curve bends sharply, so it takes more points.
        grid = np.geomspace(1, longest, _LOG_POINTS)
    else:
        grid = 1 + (longest - 1) * np.linspace(0, 1, scenario.grid(16, 12)) ** 2
    return np.unique(grid.round()).astype(int).tolist()


def decay_figure(scenario: Scenario, criterion: Criterion) -> Figure:
    """Errors against n, as far as the best detector needs to make them rare."""
    problem, detectors = scenario.problem, solving.detectors(scenario)
    point = {role: solving.as_built(problem, each, criterion) for role, each in detectors.items()}
    best = max(each.exponent for each in point.values()) or point["simple"].optimal
    lengths = _lengths_to(scenario, 20 / best)
    curves = {role: ask(each.against(lengths)) for role, each in _studies(problem, detectors, criterion)}
    return samples.errors_figure(scenario, criterion, lengths, curves, point)


def _lowest_false_alarm(errors: Iterable[ErrorProbabilities]) -> float:
    """The ROC reaches a little past the rarest false alarm in use, within reason."""
    rarest = min((each.log_false_alarm for each in errors if each.log_false_alarm > -math.inf), default=0)
    return 10.0 ** max(min(math.floor(rarest / math.log(10)) - 1, -12), -300)


def view(controls: Controls, token: object) -> Answer:
    scenario, criterion = controls.scenario(), controls.criterion()
    n, error, log_n = controls["n"], controls["error"], controls["n_scale"] == "log"
    problem, detectors = scenario.problem, _drawn(controls, scenario)
    studies = _studies(problem, detectors, criterion)
    errors = {role: ask(each.at(n)) for role, each in studies}
    lowest, points = _lowest_false_alarm(errors.values()), scenario.grid(14, 12)
    anywhere = Problem(problem.signal, 0, problem.noise)  # The lowest SNR is cached for every SNR at once.
    rocs = {role: each.roc(n, lowest, points) for role, each in _studies(problem, detectors, Criterion())}
    snrs = {role: each.snr_needed(n, error) for role, each in _studies(anywhere, detectors, criterion)}
    figures, parts, counted = {}, {}, solving.detectors(scenario, ratio=True)
    if token is None:
        needed = solving.counts(problem, counted, error, criterion)
        reach = 1.1 * max(n, *(needed[role].value or 0 for role in detectors))
    else:
        reach = min(max(token, 1), _LONGEST) if type(token) is int else 0
        figures["roc"] = samples.roc_figure(ask_each(rocs), errors, n, scenario.m)
    parts["samples-point"] = samples.point_table(errors, ask_each(snrs) if figures else {}, n, scenario.m)
    if not reach:
        return Answer(figures, parts)

    point = {role: solving.as_built(problem, each, criterion) for role, each in counted.items()}
    lengths = _lengths_to(scenario, reach, log_n)
    calls = {role: each.against(lengths) for role, each in studies}
    # Where each point is a search, the counts go first, with the lines that the exponents give.
    early = token is None and scenario.grid(False, not all(map(is_ready, calls.values())))
    curves = {} if early else ask_each(calls)
    slopes, marked = {role: point[role] for role in detectors}, (error, n, errors)
    figures["errors"] = samples.errors_figure(scenario, criterion, lengths, curves, slopes, log_n, marked)
    if token is not None:
        return Answer(figures, parts)
    mention(*calls.values(), *rocs.values(), *snrs.values())
    headline = samples.sentence(scenario, needed, criterion.goal(error))
    parts["samples-sentence"] = [*headline, *solving.notes(scenario, *point.values())]
    parts["samples-counts"] = samples.count_table(scenario, needed, point, error, criterion)
    return Answer(figures, parts, next=lengths[-1] if early else _REST)


def densities(controls: Controls, _: object) -> Answer:
    """One detector's densities and ROC. Moving the threshold only looks up another point of them."""
    scenario, criterion, n = controls.scenario(), controls.criterion(), controls["n"]
    detectors = solving.detectors(scenario, ratio=True)
    role = controls["studied"] if controls["studied"] in detectors else "banded"
    found = ask(solving.performance(scenario.problem, detectors[role], criterion).densities(n))
    at = int(np.abs(found.statistic - found.threshold - controls["shift"]).argmin())
    return Answer(
        figures={
            "densities": statistic.density_figure(found, at, role),
            "detection": statistic.detection_figure(found, at, role),
        },
        parts={"statistic-sentence": statistic.sentence(scenario, found, at, role, controls["studied"], n)},
    )


def simulate(controls: Controls, token: object) -> Answer:
    n, seed = controls["n"], controls["seed"]
    if n > LONGEST_SIMULATED:
        raise BadInput(f"A simulated record has at most {LONGEST_SIMULATED:,} samples, and n is {n:,}.")
    total = min(controls["trials"], SIMULATION_BUDGET // n)
    scenario, criterion = controls.scenario(), controls.criterion()
    detectors = _drawn(controls, scenario)
    labels = detector_names(scenario.m, detectors)
    lengths = sorted({max(n // share, 1) for share in (1, 2, 4)})
    call = partial(
        lazy(scenario.problem).tally, [*detectors.values()], lengths, total, seed, **criterion.arguments
    )
    tally = one_in_steps(call, token, lambda found: found.done == total)
    rates = {name: (tally.rate(row, -1, 0), tally.rate(row, -1, 1)) for row, name in enumerate(detectors)}
    points = [
        trace
        for row, name in enumerate(detectors)
        for trace in statistic.error_points(
            name, labels[name], lengths, [tally.judged(row, at) for at in range(len(lengths))]
        )
    ]
    most = ", the most for this n" if total < controls["trials"] else ""
    return Answer(
        figures={"histograms": statistic.histogram_figure(tally, labels, scenario.signal.iq)},
        overlays={
            "errors": points,
            "roc": [statistic.roc_point(name, labels[name], *pair) for name, pair in rates.items()],
        },
        parts={
            "simulation-table": statistic.result_table(rates, tally.done, n, labels, scenario.worst),
            "simulation-progress": progress(f"{tally.done:,} of {total:,} trials{most}", tally.done, total),
        },
        next=None if tally.done == total else tally.progress,
    )
