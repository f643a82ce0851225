"""The Samples view for a test of fixed length: its counts, curves, SNR walls, statistic and simulation."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from detection_core import Detector, ErrorProbabilities, Problem
from detection_core.studies import Performance
from layouts.calls import lazy
from layouts.controls.settings import LONGEST_SIMULATED, SIMULATION_BUDGET
from layouts.plotting import Figure, detector_names
from layouts.results import Criterion, Scenario
from layouts.views import samples, statistic
from layouts.views.worst_case import Walls
from layouts.widgets import progress

from ..dispatch.controls import BadInput, Controls
from ..dispatch.lanes import Answer
from . import solving
from .asking import Row, ask, ask_each, each_in_steps, is_ready, mention, one_in_steps

_LONGEST = 10**9
_LOG_POINTS = 28
# The second step's token, unless the curves wait for that step too. It is then their last n.
_REST = "the rest"
_SPAN = (-20.0, 20.0)
# The curves bend most near 0 dB.
_MANY, _FEW = (-20.0, -14.0, -8.0, -3.0, 3.0, 10.0, 20.0), (-20.0, -10.0, -1.0, 8.0, 20.0)
# The count grows as the inverse square of the distance from a wall. A threshold that is set by a prior
# gives out a little above the wall.
_PAST_THE_WALL = {"false_alarm": (0.002, 0.12, 0.8, 2.8), "average": (0.4, 0.9, 1.7, 3.5)}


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
    most = ", the most for this n" if total < controls["trials"] else ""
    return Answer(
        figures={"histograms": statistic.histogram_figure(tally, labels, scenario.signal.iq)},
        overlays=statistic.overlays(tally, labels, lengths),
        parts={
            "simulation-table": statistic.result_table(tally, n, labels, scenario.worst),
            "simulation-progress": progress(f"{tally.done:,} of {total:,} trials{most}", tally.done, total),
        },
        next=None if tally.done == total else tally.progress,
    )


def _levels(scenario: Scenario, edge: float | None, criterion: Criterion) -> list[float]:
    """The SNRs of a curve, which crowd towards its wall, and include the sidebar's."""
    levels, offsets = list(scenario.grid(_MANY, _FEW)), _PAST_THE_WALL[criterion.name]
    if edge is not None and edge + offsets[-1] >= _SPAN[0]:
        near = [round(edge + offset, 4) for offset in offsets]
        levels = near + [level for level in levels if level > near[-1] + 3]
    return sorted({level for level in (*levels, scenario.snr_db) if _SPAN[0] - 2 <= level <= _SPAN[1]})


def wall_plot(
    scenario: Scenario, error: float, criterion: Criterion, token: object
) -> tuple[Figure, Walls, list[Row] | None]:
    """The plot after one more step, the walls, and any next token. The first step counts nothing new."""
    problem, detectors = scenario.problem, solving.detectors(scenario, ratio=True)
    walls = solving.walls(problem, detectors)
    levels = {role: _levels(scenario, edge, criterion) for role, edge in walls.items()}
    places = [(role, level) for role in levels for level in levels[role]]
    calls = [
        lazy(replace)(problem, snr_db=level)
        .performance(detectors[role], **criterion.arguments, quick=True)
        .samples_needed(error)
        for role, level in places
    ]
    rows = each_in_steps(calls, lambda needed: [needed.value], token, 1, 10**9, eager=False)
    counts = {place: count for place, (count,) in zip(places, rows, strict=False)}
    figure = samples.wall_figure(scenario, levels, counts, walls, _SPAN)
    return figure, walls, rows if len(rows) < len(calls) else None


def wall_view(controls: Controls, token: object) -> Answer:
    scenario, error, criterion = controls.scenario(), controls["error"], controls.criterion()
    (figure, walls, rows), parts = wall_plot(scenario, error, criterion, token), {}
    if token is None:
        detectors = {role: scenario.detector(role) for role in walls}
        here, known = (
            solving.counts(each, detectors, error, criterion) for each in (scenario.problem, scenario.nominal)
        )
        parts["wall-reading"] = samples.wall_reading(scenario, here, known, walls, criterion)
    return Answer({"wall": figure}, parts, next=rows)
